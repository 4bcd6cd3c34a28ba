"""From what a local clock showed to an instant, across the changes for daylight saving."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from iowatch.decode.faults import Unusable
from iowatch.times import from_ms, to_ms

NO_ORDER = "repeated local time: the clocks went back, and the order of the rows does not place this one"


def wall_clock(local_ms: int) -> datetime:
    return from_ms(local_ms).replace(tzinfo=None)


def both_instants(local_ms: int, zone: tzinfo) -> tuple[int, int]:
    """Equal on most days. The first is the earlier in a repeated hour, and the later in a skipped one."""
    if zone is UTC:
        return local_ms, local_ms
    clock = wall_clock(local_ms)
    return to_ms(clock, zone), to_ms(clock.replace(fold=1), zone)


def localise(local_ms: int, zone: tzinfo) -> tuple[int, int]:
    """The first and last instant at which clocks in `zone` showed this time."""
    first, last = both_instants(local_ms, zone)
    if first > last:
        raise Unusable(f"local time does not exist: clocks in {zone} skipped {wall_clock(local_ms)}")
    return first, last


@lru_cache(maxsize=256)
def named_zone(text: str) -> tzinfo | None:
    """The zone that "Z", "UTC+2", "-05:00" or "Europe/Rome" names. Not "CST", which names several."""
    if text.upper() in ("Z", "UTC", "GMT"):
        return UTC
    if match := re.fullmatch(r"(?i:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?", text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset) if offset <= timedelta(hours=14) else None
    if re.fullmatch(r"[A-Za-z]+(/[\w+-]+){1,2}", text, re.ASCII):
        try:
            return ZoneInfo(text)
        except (KeyError, ValueError, OSError):
            return None
    return None


def abbreviated_zone(text: str, zone: tzinfo, year: int) -> tzinfo | None:
    """The fixed offset that `zone` calls `text`, such as "CDT", in that year."""
    for month in (1, 7):
        moment = datetime(year, month, 15, tzinfo=zone)
        if moment.tzname() == text.upper():
            return timezone(moment.utcoffset() or timedelta())
    return None


def second_pass(times: Sequence[int], newest_first: bool) -> list[bool] | None:
    """Which of a tag's rows in a repeated hour came after the clocks went back. None if order cannot tell.

    >>> second_pass([10, 50, 5, 40], newest_first=False)
    [False, False, True, True]
    """
    if newest_first:
        later = second_pass(times[::-1], newest_first=False)
        return later and later[::-1]
    if max(Counter(times).values()) > 2:
        return None
    steps_back = [index for index, (a, b) in enumerate(pairwise(times), 1) if b < a]
    repeats = [index for index, (a, b) in enumerate(pairwise(times), 1) if b == a]
    if len(turns := steps_back + repeats) <= 1:
        return [bool(turns) and index >= turns[0] for index in range(len(times))]
    if not steps_back:
        # Sorted by local time, so the two passes alternate.
        return [index > 0 and time == times[index - 1] for index, time in enumerate(times)]
    return None
