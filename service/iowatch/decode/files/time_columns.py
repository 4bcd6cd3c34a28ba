"""Which columns hold times, and in which zone."""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo

from iowatch.decode.faults import Ambiguous, Unusable
from iowatch.decode.files.header import Header
from iowatch.decode.files.sheets import Job, NoTable, how_to_set
from iowatch.decode.moments import looks_like_date, parse_moment, split_moment
from iowatch.decode.numbers import looks_like_number
from iowatch.decode.text import squashed
from iowatch.decode.vocabulary import Column, field_of, split_unit
from iowatch.decode.zones import abbreviated_zone, named_zone
from iowatch.errors import InputError

# A spreadsheet keeps a bare time of day on its day zero.
DAY_ZERO = r"^(?:1899-12-3[01]|1900-01-0[01]|1904-01-01)[T ]"
MIDNIGHT = r"[T ]0?0:00(?::00(?:\.0+)?)?$"

_CLOCK = re.compile(rf"(?:{DAY_ZERO})?\d\d?(?::\d\d|\.\d\d\.\d\d| ?[ap]m).*", re.IGNORECASE)
_HALF = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
# A zone among other words, as in "Date Time, GMT-06:00" and "logged_utc".
_ZONE_IN_TEXT = re.compile(
    r"(?<![a-z])(?:(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?(?![a-z\d])|(?P<utc>universal time|zulu))"
    r"|\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)(?:/[\w-]+){1,2}",
    re.IGNORECASE,
)
# What surely names a zone, though not which.
_VAGUE_ZONE = re.compile(
    r"[A-Z]{1,3}[SDE]T|MSK|MES?Z|(?i:(?:US[/ ])?(?:eastern|central|mountain|pacific)\b.*"
    # "UTC+01:00 Amsterdam" is how Windows lists a zone, which in summer is an hour off that.
    r"|.*(?:standard|daylight) time|(?:utc|gmt)[+-][\d:]+\)? \w.*)"
)
_NUMERIC_CLOCK = re.compile(r"0|0[.,]\d+|[0-2]\d[0-5]\d[0-5]\d")


@dataclass(frozen=True)
class When:
    """A time in one column, or spread over a date, a time of day, AM or PM, and a zone."""

    column: int
    clock: int | None = None
    zone_column: int | None = None
    # The zone that the header or a title states.
    zone: tzinfo | None = None
    is_named: bool = True
    half: int | None = None

    @property
    def columns(self) -> list[int]:
        return [each for each in (self.column, self.clock, self.half, self.zone_column) if each is not None]


def time_columns(
    job: Job, header: Header, fields: dict[str, list[Column]], field: str = "time"
) -> list[When]:
    """From left to right: the columns that are named as times, and those that look like times."""
    named = {column.position: column.note for column in fields.get(field, [])}
    every = range(len(header.names))
    clocks = [
        column
        for column in every
        if _is_clock(header, column) or (column in named and header.mostly(column, _NUMERIC_CLOCK.fullmatch))
    ]
    dates = [
        column
        for column in every
        if column not in clocks
        and (_holds_times(header, column) if column in named else header.mostly(column, looks_like_date))
    ]
    if not dates:
        raise _no_times(header, [*named, *clocks], field)
    bare = [
        column for column in dates if header.sample(column) and all(map(_is_bare_date, header.sample(column)))
    ]
    for column in named.keys() - {*dates, *clocks}:
        if bare and len(header.names[column]) > 1:
            raise _no_times(header, [column], field)
    zones = [column.position for column in fields.get("zone", [])]
    found = []
    for column in dates:
        clock = (
            min(clocks, key=lambda each: (abs(each - column), -each), default=None)
            if column in bare
            else None
        )
        if clock is not None and abs(clock - column) > 1 and clock not in named and len(dates) > 1:
            clock = None
        zone = _stated_zone(job, header, [each for each in (column, clock) if each is not None])
        after = (column if clock is None else clock) + 1
        half = after if after in every and header.mostly(after, _HALF.fullmatch) else None
        is_named = column in named or clock in named
        found.append(When(column, clock, zones[0] if zones else None, zone, is_named, half))
    return found


def the_one(header: Header, found: list[When], field: str = "time") -> When:
    """Of several times in one row: the one that is named as such, and then the one whose zone is sure."""
    named = [when for when in found if when.is_named] or found
    zoned = [
        when for when in named if when.zone or header.mostly(when.column, lambda cell: split_moment(cell)[2])
    ]
    if len(best := zoned if len(zoned) == 1 else named) > 1:
        raise which_column(header, field, [when.column for when in best])
    return best[0]


def which_column(header: Header, field: str, columns: list[int]) -> InputError:
    labels = " or ".join(header.label(column) for column in columns[:8])
    return InputError(
        f"{header.sheet.name}: {field} could be in column {labels};"
        f" choose with --column {field}=HEADER (or columns under [files])"
    )


def _is_clock(header: Header, column: int) -> bool:
    is_span = re.search(r"duration|elapsed|downtime|runtime|interval", squashed(header.names[column]))
    return (
        not is_span and header.mostly(column, _CLOCK.fullmatch) and not header.mostly(column, _has_own_date)
    )


def _has_own_date(cell: str) -> bool:
    return looks_like_date(cell) and not re.match(DAY_ZERO, cell)


def _is_bare_date(cell: str) -> bool:
    return split_moment(re.sub(MIDNIGHT, "", cell))[1] is None and not re.fullmatch(
        r"\d{9,}|\d+[.,]\d+", cell
    )


def _holds_times(header: Header, column: int) -> bool:
    return not header.sample(column) or any(map(_is_time, header.sample(column)))


def _is_time(cell: str) -> bool:
    try:
        parse_moment(cell, UTC)
    except Unusable as fault:
        return isinstance(fault, Ambiguous) or looks_like_date(cell)
    return True


def _no_times(header: Header, columns: list[int], field: str) -> InputError:
    name, advice = header.sheet.name, f"name the right one with --column {field}=HEADER"
    if not columns:
        listed = ", ".join(map(repr, filter(None, header.names[:12])))
        return NoTable(f"{name}: none of its columns ({listed}) holds dates; {advice}")
    cells = ", ".join(cell[:40] for cell in header.sample(columns[0])[:3])
    if header.mostly(columns[0], _CLOCK.fullmatch):
        what = "times of day without their dates"
    elif header.mostly(columns[0], re.compile(r"[\d.,]+[eE]\+\d+").fullmatch):
        what = "times that a spreadsheet has rounded"
    elif header.mostly(columns[0], looks_like_number):
        what = "a row counter or an elapsed time, not dates"
    else:
        what = "no dates that iowatch can read"
    return InputError(f"{name}: column {header.label(columns[0])} holds {what} ({cells}); {advice}")


def _stated_zone(job: Job, header: Header, columns: list[int]) -> tzinfo | None:
    notes = []
    for column in columns:
        name = header.names[column]
        named = field_of("readings", name) or field_of("inspections", name)
        notes += [
            named[2] if named else split_unit(name)[1],
            _zone_in(name),
            *(row[column].strip("()[]") for row in header.below),
        ]
    title = header.title_value(r"time ?zone|(?:all )?(?:times|timestamps)(?: are)? in")
    for note in filter(None, (*notes, title)):
        if zone := named_zone(note):
            return zone
        is_zone = note is title or _VAGUE_ZONE.fullmatch(note)
        is_own = note.casefold().startswith("local") or abbreviated_zone(note, job.catalogue.zone, 2020)
        if is_zone and not is_own and not job.settings.timezone:
            advice = how_to_set("timezone", "its name, such as America/Chicago")
            raise InputError(
                f"{header.sheet.name}: its times are in {note!r}, which is not clear enough; {advice}"
            )
        if is_zone or is_own:
            return None
    if not job.settings.timezone and not header.mostly(columns[-1], lambda cell: split_moment(cell)[2]):
        _warn_of_zone_in_title(job, header)
    return None


def _zone_in(text: str) -> str | None:
    """The one zone that a text names."""
    found = {"UTC" if match["utc"] else match[0] for match in _ZONE_IN_TEXT.finditer(text[:200])}
    return found.pop() if len(found) == 1 else None


def _warn_of_zone_in_title(job: Job, header: Header) -> None:
    """In "Exported 09:00 UTC" it may be the zone of the rows, or only of the export."""
    for name in filter(None, map(_zone_in, header.titles)):
        if named_zone(name) not in (None, job.catalogue.zone):
            job.warn(
                f"a title mentions {name}, but times without a zone were read as {job.catalogue.zone};"
                f" if that is wrong, {how_to_set('timezone', 'their zone')}"
            )
