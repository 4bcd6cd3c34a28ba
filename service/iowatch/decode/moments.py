"""Dates and times, in every spelling that has one meaning."""

import math
import re
from datetime import date, tzinfo
from functools import lru_cache

from iowatch.decode.faults import Ambiguous, Unusable, shown
from iowatch.decode.text import tidy
from iowatch.decode.zones import abbreviated_zone, both_instants, localise, named_zone, wall_clock
from iowatch.times import DAY_MS, HOUR_MS, LATEST_MS, MINUTE_MS, SECOND_MS

ORDERS = ("dmy", "mdy", "ymd")

# A number is a time only from 1980 on. That keeps the scales apart, and a row counter out of all of them.
_EPOCH_MS = (315_532_800_000, LATEST_MS)
_SERIAL_DAYS = (29_221, 99_999)
_SERIAL_OF_1970 = 25_569

# English, German, French and Spanish.
_MONTHS = {
    word: month
    for month, words in enumerate(
        (
            "jan january januar jän janv janvier ene enero",
            "feb february februar fév févr février febrero",
            "mar march mär mrz märz mars marzo",
            "apr april avr avril abr abril",
            "may mai mayo",
            "jun june juni juin junio",
            "jul july juli juil juillet julio",
            "aug august août ago agosto",
            "sep sept september septembre septiembre",
            "oct october okt oktober octobre octubre",
            "nov november novembre noviembre",
            "dec december dez dezember déc décembre dic diciembre",
        ),
        1,
    )
    for word in words.split()
}
_WORD = r"[^\W\d_]{3,10}"
_NUMERIC_DATE = re.compile(r"(\d{1,4})(?:[-/]|\. ?|年)(\d\d?)(?:[-/]|\. ?|月)(\d{1,4})[.日]?")
_MONTH_SECOND = re.compile(rf"(\d{{1,4}})(?:st|nd|rd|th)?[-/. ]{{0,2}}({_WORD})[-/., ]{{0,2}}(\d{{1,4}})")
_MONTH_FIRST = re.compile(rf"({_WORD})[-/. ]{{1,2}}(\d\d?)(?:st|nd|rd|th)?[-/, ]{{1,2}}(\d{{4}}|\d\d)")
_WEEKDAY = re.compile(r"(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
CLOCK = re.compile(
    r"(?P<h>\d\d?)(?:(?P<mark>[:.])(?P<m>\d\d)(?:(?P=mark)(?P<s>\d\d)(?:[.,](?P<f>\d{1,9}))?)?)?"
    r" ?(?P<half>[ap]\.?m\.?)?",
    re.IGNORECASE,
)
_MOMENT = re.compile(
    r"(?P<date>.{5,30}?)(?:T|_|,? (?:at |- )?)"
    r"(?P<clock>\d\d?(?::\d\d|\.\d\d\.)[\d:.,]*(?: ?[ap]\.?m\.?)?|\d\d? ?[ap]\.?m\.?|\d{6}|0[.,]\d+|0)"
    r" ?(?P<zone>[a-z+-][\w/:+ -]*)?(?:\[[\w/+-]+\])?",
    re.IGNORECASE,
)
_CLOCK_FIRST = re.compile(r"(\d\d?:\d\d[\d:.]*(?: ?[ap]m)?),? (.+)", re.IGNORECASE)
_NUMBER = re.compile(r"(\d+)(?:[.,](\d*))?([eE]\+?\d\d?)?")


def parse_moment(given: object, zone: tzinfo, order: str | None = None) -> tuple[int, int]:
    """The first and last instant that `given` can mean; they differ only in an hour that clocks repeat.

    `zone` is for a time that names none, and `order` for a date such as 03/04/2023.
    """
    if given is None or (isinstance(given, str) and not given.strip()):
        raise Unusable("time is missing")
    if isinstance(given, bool) or not isinstance(given, str | int | float) or len(text := str(given)) > 80:
        raise _not_a_time(given)
    text = tidy(text)
    if number := _NUMBER.fullmatch(text):
        return _numeric_moment(number, zone, typed=not isinstance(given, str))
    day, clock, zone_name = split_moment(text)
    local_ms = parse_date(day, order)
    if clock is None:
        # In a few zones the clocks skip midnight, but the day still begins.
        first = both_instants(local_ms, zone)[0]
        return first, first
    local_ms += _clock_ms(clock, text)
    if zone_name:
        stated = named_zone(zone_name) or abbreviated_zone(zone_name, zone, wall_clock(local_ms).year)
        if stated is None:
            raise Unusable(f"time zone not understood: {shown(zone_name)} is no offset, nor a name of {zone}")
        zone = stated
    return localise(local_ms, zone)


def split_moment(text: str) -> tuple[str, str | None, str | None]:
    """The date, the time of day and the zone, as they are written."""
    if swapped := _CLOCK_FIRST.fullmatch(text):
        return swapped[2], swapped[1], None
    if match := _MOMENT.fullmatch(text):
        return match["date"], match["clock"], match["zone"]
    return text, None, None


def looks_like_date(text: str) -> bool:
    """True for a date in words or with separators, whatever its order. A bare number could be anything."""
    if not 6 <= len(text) <= 80 or _NUMBER.fullmatch(text):
        return False
    return bool(date_meanings(split_moment(text)[0]))


def parse_date(text: str, order: str | None) -> int:
    """The local midnight that begins this day, as milliseconds on a local clock."""
    meanings = date_meanings(text)
    if not meanings:
        raise _not_a_time(text)
    if None in meanings:
        return meanings[order if order in meanings else None]
    if order in meanings:
        return meanings[order]
    if order in ("dmy", "mdy"):
        raise Unusable(f"date does not fit the order {order}: {shown(text)}")
    if len(days := set(meanings.values())) > 1:
        choices = " or ".join(each for each in ORDERS if each in meanings)
        raise Ambiguous(
            f"ambiguous date: {shown(text)} can be read in more than one order", "date_order", choices
        )
    return days.pop()


@lru_cache(maxsize=16_384)
def date_meanings(text: str) -> dict[str | None, int]:
    """The day under each order in which `text` is a date, or under None if its spelling fixes the order."""
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    readings: dict[str | None, tuple[str, str | int, str]] = {}
    if match := _NUMERIC_DATE.fullmatch(text):
        a, b, c = match.groups()
        readings = (
            {None: (a, b, c)} if len(a) == 4 else {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        )
    elif match := _MONTH_SECOND.fullmatch(text):
        a, month, c = match[1], _MONTHS.get(match[2].lower(), 0), match[3]
        readings = {None: (a, month, c)} if len(a) == 4 else {None: (c, month, a), "ymd": (a, month, c)}
    elif match := _MONTH_FIRST.fullmatch(text):
        readings = {None: (match[3], _MONTHS.get(match[1].lower(), 0), match[2])}
    elif re.fullmatch(r"\d{8}", text):
        readings = {None: (text[:4], text[4:6], text[6:])}
    elif re.fullmatch(r"\d{5}", text) and int(text) >= _SERIAL_DAYS[0]:
        return {None: (int(text) - _SERIAL_OF_1970) * DAY_MS}
    days = {order: _midnight_ms(*parts) for order, parts in readings.items()}
    if None in days and days[None] is None:
        return {}
    return {order: day for order, day in days.items() if day is not None}


def _midnight_ms(year: str, month: str | int, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        days = (date(full_year, int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return None
    # No offset can carry a day in these years out of what `datetime` holds.
    return days * DAY_MS if 1000 <= full_year <= 9000 else None


def _clock_ms(clock: str, whole: str) -> int:
    if re.fullmatch(r"0|0[.,]\d+", clock):
        return round(float(clock.replace(",", ".")) * 86_400) * SECOND_MS
    match = CLOCK.fullmatch(re.sub(r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3", clock))
    if not match:
        raise _not_a_time(whole)
    hour, minute, second = (int(match[part] or 0) for part in "hms")
    if match["half"]:
        if not 1 <= hour <= 12:
            raise _not_a_time(whole)
        hour = hour % 12 + (12 if match["half"][0] in "pP" else 0)
    # To the nearest microsecond and then down to the millisecond, as msgspec and `to_ms` do between them.
    fraction_ms = (int((match["f"] or "").ljust(9, "0")) + 500) // 1_000_000
    clock_ms = hour * HOUR_MS + minute * MINUTE_MS + second * SECOND_MS + fraction_ms
    if minute > 59 or second > 59 or clock_ms > DAY_MS:
        raise _not_a_time(whole)
    return clock_ms


def epoch_ms(number: float) -> int | None:
    """The instant of epoch seconds, milliseconds, microseconds or nanoseconds, told apart by their size."""
    earliest, latest = _EPOCH_MS
    if earliest <= number * 1000 < latest:
        return round(number * 1_000_000) // 1000
    for per_ms in (1, 1000, 1_000_000):
        if earliest * per_ms <= number < latest * per_ms:
            return math.floor(number) // per_ms
    return None


def _numeric_moment(match: re.Match[str], zone: tzinfo, typed: bool) -> tuple[int, int]:
    whole, decimals, exponent = match[1], match[2] or "", match[3]
    if exponent and not typed and len(whole + decimals) < 10:
        raise Unusable(f"time has lost its digits: a spreadsheet rounded it to {shown(match[0])}")
    number = float(match[0].replace(",", ".")) if decimals.strip("0") or exponent else int(whole)
    if (instant := epoch_ms(number)) is not None:
        return instant, instant
    if _SERIAL_DAYS[0] <= number <= _SERIAL_DAYS[1]:
        # With fewer than nine decimals, a day's fraction is not exact to the millisecond.
        step_ms = 1 if len(decimals) >= 9 else SECOND_MS
        return localise(round((number - _SERIAL_OF_1970) * DAY_MS / step_ms) * step_ms, zone)
    if isinstance(number, int) and len(whole) in (8, 12, 14) and whole[:2] in ("19", "20", "21"):
        return localise(parse_date(whole[:8], None) + _clock_ms(whole[8:].ljust(6, "0"), whole), zone)
    raise Unusable(
        f"not a time: the number {shown(match[0])} is neither an epoch time nor a spreadsheet date"
    )


def _not_a_time(given: object) -> Unusable:
    return Unusable(f"not a time: {shown(given)}")
