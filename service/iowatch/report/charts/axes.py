"""A plot area: where values fall on it, and its labelled axes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from markupsafe import Markup

from iowatch.report.charts.svg import line, text
from iowatch.times import DAY_MS, HOUR_MS, MINUTE_MS, from_ms, to_ms

LEFT, RIGHT, TOP, BOTTOM = 46, 14, 25, 24
_STEPS_MS = [
    *(count * MINUTE_MS for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR_MS for count in (1, 2, 3, 6, 12)),
    *(count * DAY_MS for count in (1, 2, 7, 14)),
]
_STEPS_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200)


@dataclass(frozen=True)
class Area:
    width: float
    height: float
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    @classmethod
    def around(cls, width: float, height: float, x_range: tuple[float, float], values: list[float]) -> "Area":
        """With a little room above and below the values. Zero stays the floor where it is the lowest."""
        low, high = min(values, default=0), max(values, default=1)
        room = 0.08 * (high - low) or 0.05 * abs(high) or 1
        return cls(width, height, x_range, (max(low - room, 0) if low >= 0 else low - room, high + room))

    @property
    def right(self) -> float:
        return self.width - RIGHT

    @property
    def bottom(self) -> float:
        return self.height - BOTTOM

    def x(self, value: float) -> float:
        """Held within the area."""
        low, high = self.x_range
        return LEFT + (self.right - LEFT) * min(max((value - low) / (high - low or 1), 0), 1)

    def y(self, value: float) -> float:
        low, high = self.y_range
        return self.bottom - (self.bottom - TOP) * (value - low) / (high - low)

    def value_axis(self, title: str) -> Iterator[Markup]:
        low, high = self.y_range
        rough = (high - low) / max((self.bottom - TOP) / 30, 2)
        power = 10.0 ** math.floor(math.log10(rough))
        step = min(each * power for each in (1, 2, 5, 10, 20) if each * power >= rough)
        for number in range(math.ceil(low / step), math.floor(high / step) + 1):
            y = self.y(number * step)
            yield line("grid", LEFT, y, self.right, y)
            yield text("tick end", LEFT - 6, y + 4, f"{number * step:,.7g}".replace("-", "−"))
        yield text("tick", 0, 10, title)
        yield line("axis", LEFT, self.bottom, self.right, self.bottom)

    def time_axis(self, zone: tzinfo) -> Iterator[Markup]:
        start_ms, end_ms = map(int, self.x_range)
        for moment, form in _time_ticks(start_ms, end_ms, zone, self.width / 85):
            if start_ms <= (time_ms := to_ms(moment, zone)) <= end_ms:
                x = self.x(time_ms)
                yield line("axis", x, self.bottom, x, self.bottom + 4)
                yield text("tick middle", x, self.bottom + 17, moment.strftime(form))


def _time_ticks(start_ms: int, end_ms: int, zone: tzinfo, most: float) -> Iterator[tuple[datetime, str]]:
    """Round local times, each with its format."""
    first, last = (from_ms(each).astimezone(zone).replace(tzinfo=None) for each in (start_ms, end_ms))
    rough_ms = (end_ms - start_ms) / most
    moment = first.replace(hour=0, minute=0, second=0, microsecond=0)
    if step_ms := next((each for each in _STEPS_MS if each >= rough_ms), None):
        while moment <= last:
            yield moment, "%H:%M" if moment.hour or moment.minute else "%d %b"
            moment += timedelta(milliseconds=step_ms)
        return
    months = next((each for each in _STEPS_MONTHS if each * 31 * DAY_MS >= rough_ms), _STEPS_MONTHS[-1])
    for number in range(first.year * 12 // months * months, last.year * 12 + last.month, months):
        yield moment.replace(number // 12, number % 12 + 1, 1), "%b %Y" if months < 12 else "%Y"
