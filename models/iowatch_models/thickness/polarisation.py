"""Corrosion rate from a linear polarisation resistance probe: Velázquez et al. (2018), Eq. 9."""

from iowatch_models import checks as check

FARADAY_MM_G_PER_UA_CM_Y = 3.27e-3


def polarisation_rate_mm_y(
    *,
    resistance_ohm_cm2: float,
    anodic_slope_v: float,
    cathodic_slope_v: float,
    equivalent_weight_g: float = 27.92,
    density_g_cm3: float = 7.86,
) -> float:
    """The rate from the Stern–Geary current. Tafel slopes are in volts per decade; defaults are carbon steel.

        j = βa·βc / (2.303·(βa + βc)·Rp)        rate = 3.27e-3 × j [µA/cm²] × EW / ρ

    >>> round(polarisation_rate_mm_y(resistance_ohm_cm2=2273, anodic_slope_v=0.1, cathodic_slope_v=0.12), 4)
    0.121
    """
    check.positive(resistance_ohm_cm2=resistance_ohm_cm2)
    check.positive(anodic_slope_v=anodic_slope_v, cathodic_slope_v=cathodic_slope_v)
    check.positive(equivalent_weight_g=equivalent_weight_g, density_g_cm3=density_g_cm3)
    stern_geary_v = anodic_slope_v * cathodic_slope_v / (2.303 * (anodic_slope_v + cathodic_slope_v))
    current_ua_cm2 = 1e6 * stern_geary_v / resistance_ohm_cm2
    return FARADAY_MM_G_PER_UA_CM_Y * current_ua_cm2 * equivalent_weight_g / density_g_cm3
