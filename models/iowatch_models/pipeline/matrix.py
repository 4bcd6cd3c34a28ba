"""The paper's classes and risk matrix (its Figure 1 and Tables 1 and 3)."""

from dataclasses import dataclass

INDEX_EDGES_PERCENT = (10, 20, 50, 70)
PRESSURE_RATIO_EDGES_PERCENT = (20, 50, 70, 80)


@dataclass(frozen=True)
class Band:
    name: str
    highest_score: int
    supervision: str
    pigging_interval_years: int


BANDS = (
    Band("very low", 3, "no action", 8),
    Band("low", 8, "basic", 6),
    Band("medium", 12, "detective", 4),
    Band("high", 19, "preventive", 3),
    Band("very high", 25, "predictive", 2),
)


def class_of(percent: float, edges: tuple[int, ...]) -> int:
    """Table 1. An edge belongs to the class below it, whatever binary fractions make of it.

    >>> class_of(100 * 640 / 2700, PRESSURE_RATIO_EDGES_PERCENT)
    2
    >>> class_of(100 * (4.9 / 7), PRESSURE_RATIO_EDGES_PERCENT)
    3
    """
    return 1 + sum(round(percent, 9) > edge for edge in edges)


def risk_band(score: int) -> Band:
    """Table 3, for a score of probability class × consequence class.

    >>> risk_band(4).pigging_interval_years
    6
    """
    if not 1 <= score <= BANDS[-1].highest_score:
        raise ValueError(f"a risk score runs from 1 to 25, not {score}")
    return next(band for band in BANDS if score <= band.highest_score)
