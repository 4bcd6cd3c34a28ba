"""Instants are whole milliseconds since 1970 in UTC, and durations whole milliseconds."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

SECOND_MS = 1000
MINUTE_MS = 60 * SECOND_MS
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS

# Every stored instant lies in [EARLIEST_MS, LATEST_MS): 2 January 1970 to the year 2200.
EARLIEST_MS = DAY_MS
LATEST_MS = 7_258_118_400_000

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_UNITS_MS = {
    "ms": 1, "s": SECOND_MS, "min": MINUTE_MS, "m": MINUTE_MS, "h": HOUR_MS, "d": DAY_MS, "w": 7 * DAY_MS,
}  # fmt: skip
_TERM = rf"(\d{{1,12}}(?:\.\d+)?) ?({'|'.join(_UNITS_MS)}) ?"


def to_ms(moment: datetime, zone: tzinfo = UTC) -> int:
    """The instant of `moment`, which is read in `zone` if it has none of its own."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    return (aware - _EPOCH) // _MILLISECOND


def from_ms(time_ms: int) -> datetime:
    return _EPOCH + _MILLISECOND * time_ms


def parse_duration(text: str) -> int:
    """Milliseconds, from text such as "35d", "90s" or "1h30m"."""
    if not re.fullmatch(f"(?:{_TERM})+", text.strip()):
        raise ValueError(f'{text!r} is not a duration; write it like "90s", "15m", "2h" or "35d"')
    return round(sum(float(count) * _UNITS_MS[unit] for count, unit in re.findall(_TERM, text)))


def spoken_duration(duration_ms: int) -> str:
    for unit, from_count in (("d", 2), ("h", 1), ("min", 1)):
        if duration_ms >= from_count * _UNITS_MS[unit]:
            return f"{round(duration_ms / _UNITS_MS[unit], 1):g} {unit}"
    return f"{duration_ms / SECOND_MS:g} s"


def spoken_time(time_ms: int, zone: tzinfo) -> str:
    return from_ms(time_ms).astimezone(zone).strftime("%Y-%m-%d %H:%M %Z")
