"""Thinning damage factor and probability of failure, after API RP 581, 3rd edition, Part 2, section 4.

The constants are the standard's as public implementations give them, not checked against a licensed copy.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, TypeVar

from iowatch_models import checks as check

Shape = Literal["cylinder", "sphere", "head"]
Confidence = Literal["low", "medium", "high"]
Triple = tuple[float, float, float]
T = TypeVar("T")

# The true loss is 1, 2 or 4 times the estimate. Each triple below follows this order.
DAMAGE_STATES: Triple = (1.0, 2.0, 4.0)
PRIORS: Mapping[str, Triple] = {"low": (0.5, 0.3, 0.2), "medium": (0.7, 0.2, 0.1), "high": (0.8, 0.15, 0.05)}
LIKELIHOODS: Mapping[str, Triple] = {
    "A": (0.9, 0.09, 0.01),
    "B": (0.7, 0.2, 0.1),
    "C": (0.5, 0.3, 0.2),
    "D": (0.4, 0.33, 0.27),
    "E": (1.0, 1.0, 1.0),
}
SHAPE_FACTORS: Mapping[str, float] = {"cylinder": 2.0, "sphere": 4.0, "head": 1.13}
COV_LOSS, COV_FLOW_STRESS, COV_PRESSURE = 0.2, 0.2, 0.05
REFERENCE_PROBABILITY = 1.56e-4
MINIMUM_DAMAGE_FACTOR = 0.1
INJECTION_POINT_FACTOR = DEAD_LEG_FACTOR = 3.0
GENERIC_FAILURES_PER_YEAR = 3.06e-5
CATEGORY_BOUNDS = (1.0, 10.0, 100.0, 1000.0)


@dataclass(frozen=True, slots=True)
class Thinning:
    """The result, with each step that leads to it."""

    art: float
    strength_ratio: float
    posterior: Triple
    beta: Triple
    base_damage_factor: float
    damage_factor: float
    pof_per_year: float
    category: int


def flow_stress_mpa(yield_mpa: float, tensile_mpa: float, weld_efficiency: float = 1.0) -> float:
    """FS = 1.1 × E × (yield + tensile) / 2.

    >>> round(flow_stress_mpa(240, 415), 2)
    360.25
    """
    check.positive(yield_mpa=yield_mpa, tensile_mpa=tensile_mpa)
    check.fraction(weld_efficiency=weld_efficiency)
    if yield_mpa > tensile_mpa:
        raise ValueError(f"yield_mpa ({yield_mpa}) cannot be above tensile_mpa ({tensile_mpa})")
    return 1.1 * weld_efficiency * (yield_mpa + tensile_mpa) / 2


def strength_ratio(
    *,
    pressure_mpa: float,
    diameter_mm: float,
    thickness_mm: float,
    flow_stress_mpa: float,
    shape: Shape = "cylinder",
) -> float:
    """SR = P × D / (α × FS × t), where t is the last trusted reading.

    >>> strength_ratio(pressure_mpa=1, diameter_mm=1000, thickness_mm=20, flow_stress_mpa=200)
    0.125
    """
    check.not_negative(pressure_mpa=pressure_mpa)
    check.positive(diameter_mm=diameter_mm, thickness_mm=thickness_mm, flow_stress_mpa=flow_stress_mpa)
    return (
        pressure_mpa * diameter_mm / (_pick("shape", SHAPE_FACTORS, shape) * flow_stress_mpa * thickness_mm)
    )


def strength_ratio_from_minimum(
    *,
    allowable_mpa: float,
    minimum_mm: float,
    thickness_mm: float,
    flow_stress_mpa: float,
    weld_efficiency: float = 1.0,
) -> float:
    """SR = (S × E / FS) × (minimum / t), with the greater of the pressure and structural minimum walls.

    >>> strength_ratio_from_minimum(allowable_mpa=100, minimum_mm=5, thickness_mm=20, flow_stress_mpa=200)
    0.125
    """
    check.positive(allowable_mpa=allowable_mpa, minimum_mm=minimum_mm)
    check.positive(thickness_mm=thickness_mm, flow_stress_mpa=flow_stress_mpa)
    check.fraction(weld_efficiency=weld_efficiency)
    return allowable_mpa * weld_efficiency / flow_stress_mpa * minimum_mm / thickness_mm


def state_posterior(confidence: Confidence = "low", inspections: Mapping[str, int] | None = None) -> Triple:
    """The damage states' probabilities, after so many inspections of each effectiveness (A to E).

    >>> [round(p, 4) for p in state_posterior("low", {"A": 1})]
    [0.9395, 0.0564, 0.0042]
    """
    weights = _pick("confidence", PRIORS, confidence)
    for grade, count in (inspections or {}).items():
        check.not_negative(inspection_count=count)
        first, second, third = _pick("inspection effectiveness", LIKELIHOODS, grade)
        # Ratios to the first state, so that a long history cannot underflow all three.
        weights = (weights[0], weights[1] * (second / first) ** count, weights[2] * (third / first) ** count)
    total = sum(weights)
    return weights[0] / total, weights[1] / total, weights[2] / total


def reliability_index(art: float, strength_ratio: float, state: float = 1.0) -> float:
    """β = (1 − d·Art − SR) / √((0.2·d·Art)² + (0.2·(1 − d·Art))² + (0.05·SR)²), for damage state d."""
    lost = state * art
    spread = math.hypot(COV_LOSS * lost, COV_FLOW_STRESS * (1 - lost), COV_PRESSURE * strength_ratio)
    return (1 - lost - strength_ratio) / spread


def probability_of_failure(damage_factor: float, management_factor: float = 1.0) -> float:
    """Failures per year = 3.06e-5 × DF × the management factor."""
    check.positive(damage_factor=damage_factor, management_factor=management_factor)
    return GENERIC_FAILURES_PER_YEAR * damage_factor * management_factor


def category(damage_factor: float, bounds: Sequence[float] = CATEGORY_BOUNDS) -> int:
    """The probability category, 1 to 5. Each includes its upper bound.

    >>> category(1.0), category(1.01), category(5000)
    (1, 2, 5)
    """
    check.positive(damage_factor=damage_factor)
    if len(bounds) != len(CATEGORY_BOUNDS) or not all(a < b for a, b in pairwise((0.0, *bounds))):
        raise ValueError(f"the category bounds must be four rising damage factors, not {list(bounds)}")
    return 1 + bisect_left(bounds, damage_factor)


def thinning(
    *,
    wall_loss_mm: float,
    thickness_mm: float,
    strength_ratio: float,
    confidence: Confidence = "low",
    inspections: Mapping[str, int] | None = None,
    injection_point: bool = False,
    dead_leg: bool = False,
    online_monitoring_factor: float = 1.0,
    management_factor: float = 1.0,
    category_bounds: Sequence[float] = CATEGORY_BOUNDS,
) -> Thinning:
    """The damage factor of a wall that has lost `wall_loss_mm` since it measured `thickness_mm`.

        Art = loss / thickness
        DF  = max(0.1, Σ posterior(d) × Φ(−β(d)) / 1.56e-4 × F_IP × F_DL / F_OM)

    >>> result = thinning(wall_loss_mm=2.5, thickness_mm=12.7, strength_ratio=0.21857)
    >>> round(result.damage_factor, 1), round(result.pof_per_year, 4), result.category
    (667.6, 0.0204, 4)
    """
    check.not_negative(wall_loss_mm=wall_loss_mm, strength_ratio=strength_ratio)
    check.positive(thickness_mm=thickness_mm, online_monitoring_factor=online_monitoring_factor)
    art = wall_loss_mm / thickness_mm
    posterior = state_posterior(confidence, inspections)
    first, second, third = (reliability_index(art, strength_ratio, state) for state in DAMAGE_STATES)
    beta = (first, second, third)
    failing = sum(p * math.erfc(b / math.sqrt(2)) / 2 for p, b in zip(posterior, beta, strict=True))
    base = failing / REFERENCE_PROBABILITY
    adjustment = (INJECTION_POINT_FACTOR if injection_point else 1) * (DEAD_LEG_FACTOR if dead_leg else 1)
    factor = max(MINIMUM_DAMAGE_FACTOR, base * adjustment / online_monitoring_factor)
    return Thinning(
        art=art,
        strength_ratio=strength_ratio,
        posterior=posterior,
        beta=beta,
        base_damage_factor=base,
        damage_factor=factor,
        pof_per_year=probability_of_failure(factor, management_factor),
        category=category(factor, category_bounds),
    )


def _pick(name: str, table: Mapping[str, T], key: str) -> T:
    check.one_of(name, key, table)
    return table[key]
