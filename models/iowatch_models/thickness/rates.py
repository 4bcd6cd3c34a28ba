"""Corrosion rates, remaining life and the next measurement at one condition monitoring location (CML).

The rules are those of API 570 and API 510 as secondary sources give them, so each limit is an argument.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from types import MappingProxyType

from iowatch_models import checks as check

DAYS_PER_YEAR = 365.25
# Readings this close are repeats in one survey: their difference is gauge error, and gives no rate.
SAME_SURVEY_YEARS = 0.5 / DAYS_PER_YEAR

CLASS_LIMIT_YEARS: Mapping[str, float] = MappingProxyType(
    {"piping_1": 5.0, "piping_2": 10.0, "piping_3": 10.0, "vessel": 10.0}
)


@dataclass(frozen=True, slots=True)
class Reading:
    """A measured wall. `time_years` counts from any fixed origin; `replaced` marks the first on new metal."""

    time_years: float
    thickness_mm: float
    replaced: bool = False

    def __post_init__(self) -> None:
        check.finite(time_years=self.time_years)
        check.positive(thickness_mm=self.thickness_mm)


@dataclass(frozen=True, slots=True)
class CmlRates:
    """What a CML's readings since its last replacement show. Life and interval count from `latest`."""

    first: Reading
    latest: Reading
    count: int
    long_term_mm_y: float | None  # Negative where the wall seems to have grown; None with one survey.
    short_term_mm_y: float | None
    remaining_life_years: float | None  # Negative below the minimum; None with no minimum or no loss.
    interval_years: float
    below_minimum: bool
    apparent_growth: bool  # The latest reading is thicker than the one before it.

    @property
    def next_due_years(self) -> float:
        """When the next measurement is due, on the readings' time scale."""
        return self.latest.time_years + self.interval_years


def cml_rates(
    readings: Iterable[Reading],
    minimum_mm: float | None = None,
    *,
    limit_years: float = 10.0,
    life_fraction: float = 0.5,
) -> CmlRates:
    """Rates and remaining life from one CML's readings, in any order.

        long-term rate  = (first − latest) / years between
        short-term rate = (previous − latest) / years between
        remaining life  = (latest − minimum) / the larger rate
        interval        = min(life_fraction × remaining life, limit_years), and 0 below the minimum

    >>> rates = cml_rates([Reading(0, 10.0), Reading(8, 9.0), Reading(10, 8.0)], minimum_mm=5.0)
    >>> rates.long_term_mm_y, rates.short_term_mm_y, rates.remaining_life_years, rates.next_due_years
    (0.2, 0.5, 6.0, 13.0)
    """
    check.positive(limit_years=limit_years)
    check.fraction(life_fraction=life_fraction)
    if minimum_mm is not None:
        check.not_negative(minimum_mm=minimum_mm)
    series = _since_replacement(readings)
    first, latest = series[0], series[-1]

    long_term = short_term = life = None
    if earlier := [each for each in series if latest.time_years - each.time_years >= SAME_SURVEY_YEARS]:
        long_term, short_term = _rate_mm_y(first, latest), _rate_mm_y(earlier[-1], latest)
        if minimum_mm is not None and (rate := max(long_term, short_term)) > 0:
            life = (latest.thickness_mm - minimum_mm) / rate

    below_minimum = minimum_mm is not None and latest.thickness_mm < minimum_mm
    interval = limit_years if life is None else min(limit_years, life_fraction * life)
    return CmlRates(
        first=first,
        latest=latest,
        count=len(series),
        long_term_mm_y=long_term,
        short_term_mm_y=short_term,
        remaining_life_years=life,
        interval_years=0.0 if below_minimum else interval,
        below_minimum=below_minimum,
        apparent_growth=len(series) > 1 and latest.thickness_mm > series[-2].thickness_mm,
    )


def _rate_mm_y(earlier: Reading, later: Reading) -> float:
    return (earlier.thickness_mm - later.thickness_mm) / (later.time_years - earlier.time_years)


def _since_replacement(readings: Iterable[Reading]) -> list[Reading]:
    series = sorted(readings, key=lambda reading: reading.time_years)
    if not series:
        raise ValueError("a CML needs at least one reading")
    for earlier, later in pairwise(series):
        if earlier.time_years == later.time_years:
            raise ValueError(f"a CML has two readings at the same time ({later.time_years} years)")
    start = max((index for index, reading in enumerate(series) if reading.replaced), default=0)
    return series[start:]
