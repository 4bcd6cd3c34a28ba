"""Velázquez et al. (2018): percentiles of the printed distributions, and results whose inputs it prints."""

from iowatch_models.thickness.gev import Gev
from iowatch_models.thickness.polarisation import polarisation_rate_mm_y
from iowatch_models.thickness.pressure import maop_head_mpa, maop_shell_mpa
from iowatch_models.validation.figure import Figure

_PAPER = "Velázquez et al. (2018)"
# Each exchanger's predictive distribution, with its 80th and 90th percentiles in mm/y.
_TABLE_2 = {
    "he_a": (Gev(0.235, 0.321, 0.999), {80: 1.351, 90: 2.956}),
    "he_b": (Gev(0.252, 0.264, 0.381), {80: 0.786, 90: 1.192}),
}


def figures() -> list[Figure]:
    found = [
        Figure(
            f"velazquez.{name}.p{percent}",
            f"{_PAPER}, Table 2",
            published,
            distribution.quantile(percent / 100),
            tolerance=0.001,
            reason="From the printed GEV parameters. The posterior behind them cannot be recomputed, because "
            "the paper prints no raw readings.",
        )
        for name, (distribution, percentiles) in _TABLE_2.items()
        for percent, published in percentiles.items()
    ]
    unprinted = {
        "maop_shell_mpa": maop_shell_mpa(thickness_mm=32.18, inside_diameter_mm=889, allowable_mpa=91),
        "maop_head_mpa": maop_head_mpa(
            thickness_mm=27.71, inside_diameter_mm=889, allowable_mpa=91, head_factor=0.66
        ),
        "lpr_mm_y": polarisation_rate_mm_y(
            resistance_ohm_cm2=2273, anodic_slope_v=0.1, cathodic_slope_v=0.12
        ),
    }
    reason = "The paper prints the equation and its inputs, but not the result."
    return found + [
        Figure(f"velazquez.{name}", f"{_PAPER}, Eqs 9, 13 and 14", None, value, reason=reason)
        for name, value in unprinted.items()
    ]
