"""Calendar quarters in a plant's time zone."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from iowatch.times import from_ms, to_ms


@dataclass(frozen=True)
class Quarter:
    name: str
    # The start of each local day, then the quarter's end.
    midnights_ms: tuple[int, ...]

    @property
    def start_ms(self) -> int:
        return self.midnights_ms[0]

    @property
    def end_ms(self) -> int:
        return self.midnights_ms[-1]

    def day(self, time_ms: int) -> int:
        return bisect_right(self.midnights_ms, time_ms) - 1


class Window(NamedTuple):
    """The part of a quarter between the start of monitoring and the clock."""

    quarter: Quarter
    start_ms: int
    end_ms: int

    @property
    def name(self) -> str:
        return self.quarter.name

    @property
    def closed(self) -> bool:
        return self.end_ms == self.quarter.end_ms

    @property
    def days(self) -> range:
        """The numbers, within the quarter, of the days that it touches."""
        return range(self.quarter.day(self.start_ms), self.quarter.day(self.end_ms - 1) + 1)


def quarter_at(time_ms: int, zone: tzinfo) -> Quarter:
    local = from_ms(time_ms).astimezone(zone)
    number = local.year * 4 + (local.month - 1) // 3
    quarter = _quarter(number, zone)
    # Where clocks go back just after midnight, a local date can lie before a quarter that has begun.
    return _quarter(number + 1, zone) if time_ms >= quarter.end_ms else quarter


def windows(start_ms: int, end_ms: int, zone: tzinfo) -> Iterator[Window]:
    while start_ms < end_ms:
        quarter = quarter_at(start_ms, zone)
        yield Window(quarter, start_ms, min(quarter.end_ms, end_ms))
        start_ms = quarter.end_ms


@lru_cache(maxsize=1024)
def _quarter(number: int, zone: tzinfo) -> Quarter:
    first, following = (date(each // 4, each % 4 * 3 + 1, 1) for each in (number, number + 1))
    days = (first + timedelta(days=day) for day in range((following - first).days + 1))
    midnights_ms = tuple(to_ms(datetime.combine(day, time()), zone) for day in days)
    return Quarter(f"{number // 4}-Q{number % 4 + 1}", midnights_ms)
