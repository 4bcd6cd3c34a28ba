"""The Bayesian thinning rate of an exchanger, and the pressure it allows. The readings are invented."""

from iowatch_models.thickness.polarisation import polarisation_rate_mm_y
from iowatch_models.thickness.pressure import maop_head_mpa, maop_shell_mpa
from iowatch_models.thickness.velazquez import projected_thickness_mm, rate_sd_mm_y, thinning_rate

# One rate per CML, from two surveys four years apart. One CML seems to have grown.
rates_mm_y = [0.21, 0.08, 0.35, 0.15, -0.03, 0.52, 0.19, 0.27]
result = thinning_rate(rates_mm_y, error_sd_mm_y=rate_sd_mm_y(gauge_sd_mm=0.1, years=4))
print(f"80th percentile {result.p80_mm_y:.2f} mm/y, 90th {result.p90_mm_y:.2f} mm/y")

shell_mm = projected_thickness_mm(32.18, result.p80_mm_y, years=5)
head_mm = projected_thickness_mm(27.71, result.p80_mm_y, years=5)
shell_mpa = maop_shell_mpa(thickness_mm=shell_mm, inside_diameter_mm=889, allowable_mpa=91)
head_mpa = maop_head_mpa(thickness_mm=head_mm, inside_diameter_mm=889, allowable_mpa=91, head_factor=0.66)
print(f"in 5 years: shell {shell_mm:.1f} mm, {shell_mpa:.2f} MPa; head {head_mm:.1f} mm, {head_mpa:.2f} MPa")

probe = polarisation_rate_mm_y(resistance_ohm_cm2=2273, anodic_slope_v=0.1, cathodic_slope_v=0.12)
print(f"a polarisation probe gives {probe:.3f} mm/y")
