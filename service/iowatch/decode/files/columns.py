"""Whole columns at once. Plain cells are parsed by polars; each distinct other cell by the scalar parsers."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from iowatch.decode.faults import Unusable
from iowatch.decode.files.doubts import FileSpelling
from iowatch.decode.numbers import TWO_MEANINGS
from iowatch.decode.text import tidy
from iowatch.decode.zones import both_instants, named_zone
from iowatch.times import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS

Array = NDArray[Any]

_PLAIN_TIME = (
    r"^(?P<date>[0-9A-Za-z./-]{6,11})[ T](?P<h>[01]?[0-9]|2[0-3]):(?P<m>[0-5][0-9])"
    r"(?::(?P<s>[0-5][0-9])(?:\.(?P<f>[0-9]{1,6}))?)?(?P<zone>Z|[+-][0-9]{2}:[0-9]{2})?$"
)
_UNPARSED = np.iinfo(np.int64).min


class Faults:
    """The first fault of each row: `codes` indexes `reasons`, and 0 is none."""

    def __init__(self, count: int) -> None:
        self.codes = np.zeros(count, np.int32)
        self.reasons = [""]

    def mark(self, rows: Array | int, reason: str) -> None:
        self.codes[rows] = np.where(self.codes[rows] == 0, len(self.reasons), self.codes[rows])
        self.reasons.append(reason)

    def include(self, other: "Faults", rows: Array | slice = slice(None)) -> None:
        """`rows` says which of the other's rows stands for each of these."""
        if len(other.reasons) > 1:
            theirs = other.codes[rows]
            self.codes = np.where(
                (self.codes == 0) & (theirs > 0), theirs + len(self.reasons) - 1, self.codes
            )
            self.reasons += other.reasons[1:]


def distinct(cells: pl.Series) -> tuple[pl.Series, Array]:
    """The different cells in order of first use, with "" for a blank, and each row's index in them."""
    cells = cells.fill_null("") if cells.null_count() else cells
    if has_runs(cells):
        lengths, values = cells.rle().struct.unnest()
        different, codes = _distinct(values)
        return different, codes.astype(np.intp).repeat(lengths.to_numpy())
    return _distinct(cells)


def has_runs(cells: pl.Series) -> bool:
    """Rows mostly come in runs of one time or one tag, and runs are cheaper to find than hashes."""
    return len(cells) > 1000 and (cells[1:1000] != cells[:999]).sum() < 250


def _distinct(cells: pl.Series) -> tuple[pl.Series, Array]:
    different = cells.unique(maintain_order=True)
    if len(different) == len(cells):
        return different, np.arange(len(cells))
    return different, cells.cast(pl.Enum(different)).to_physical().to_numpy()


def by_key(keys: Array) -> tuple[Array, list[int]]:
    """The rows in a stable order of their keys, which are from 0 up, and where each key's rows end in it."""
    # numpy sorts 16-bit integers by radix.
    keys = keys.astype(np.uint16) if keys.max() < 2**16 else keys
    order = np.argsort(keys, kind="stable")
    in_order = keys.take(order)
    return order, [*(np.flatnonzero(in_order[1:] != in_order[:-1]) + 1).tolist(), len(keys)]


def groups(keys: Array) -> Iterator[tuple[int, Array]]:
    """Each key, and its rows in their order."""
    if len(keys):
        order, ends = by_key(keys)
        for rows in np.split(order, ends[:-1]):
            yield int(keys[rows[0]]), rows


def each_distinct(cells: pl.Series, parse: Callable[[str], int], faults: Faults) -> Array:
    """`parse` of each cell, or 0 with a fault."""
    different, codes = distinct(cells)
    results, own = np.zeros(len(different), np.int32), Faults(len(different))
    for index, text in enumerate(different):
        try:
            results[index] = parse(text)
        except Unusable as fault:
            own.mark(index, str(fault))
    faults.include(own, codes)
    return results[codes]


class Times(NamedTuple):
    first_ms: Array
    # How much later the same local time came again, or None if none did.
    again_ms: Array | None
    faults: Faults


def parse_times(cells: pl.Series, how: FileSpelling, zone: tzinfo) -> Times:
    different, codes = distinct(cells)
    first = _plain_times(different, how, zone)
    again, own = np.zeros(len(different), np.int64), Faults(len(different))
    others = np.flatnonzero(first == _UNPARSED)
    first[others] = 0
    for index, text in zip(others.tolist(), different.gather(others).to_list(), strict=True):
        try:
            first[index], last = how.moment(text, zone)
            again[index] = last - first[index]
        except Unusable as fault:
            own.mark(index, str(fault))
    faults = Faults(len(cells))
    faults.include(own, codes)
    return Times(first.take(codes), again.take(codes) if again.any() else None, faults)


def _plain_times(cells: pl.Series, how: FileSpelling, zone: tzinfo) -> Array:
    """Epoch times, and dates with a 24-hour clock, but for those within a day of a change of the clocks."""
    parts = cells.str.extract_groups(_PLAIN_TIME).struct.unnest()
    number = {name: pl.col(name).cast(pl.Int64).fill_null(0) for name in "hms"}
    fraction = pl.col("f").str.pad_end(3, "0").str.slice(0, 3).cast(pl.Int64).fill_null(0)
    clock_ms = number["h"] * HOUR_MS + number["m"] * MINUTE_MS + number["s"] * SECOND_MS + fraction
    dates, date_codes = distinct(parts["date"])
    zones, zone_codes = distinct(parts["zone"])
    midnight = np.array([_midnight(how, text) for text in dates], np.int64)[date_codes]
    instants = np.full(len(cells), _UNPARSED)
    dated = np.flatnonzero(midnight != _UNPARSED)
    local = midnight + parts.select(clock_ms).to_series().to_numpy()
    for code, among in groups(zone_codes[dated]):
        rows = dated[among]
        if own_zone := named_zone(zones[code]) if zones[code] else zone:
            days, day_codes = np.unique(midnight[rows], return_inverse=True)
            offsets = np.array([_steady_offset(day, own_zone) for day in days.tolist()], np.int64)[day_codes]
            instants[rows] = np.where(offsets == _UNPARSED, _UNPARSED, local[rows] - offsets)
    if len(dated) < len(cells):
        # From 2001 to 2160, in seconds or milliseconds.
        is_epoch = cells.str.contains(r"^[1-5][0-9]{9}([0-9]{3})?$").to_numpy()
        epoch = cells.filter(is_epoch).cast(pl.Int64).to_numpy()
        instants[is_epoch] = np.where(epoch < 10**10, epoch * SECOND_MS, epoch)
    return instants


def _midnight(how: FileSpelling, text: str) -> int:
    try:
        return how.midnight(text)
    except Unusable:
        return _UNPARSED


def _steady_offset(midnight_ms: int, zone: tzinfo) -> int:
    if zone is UTC:
        return 0
    ends = midnight_ms, midnight_ms + DAY_MS
    offsets = {local - instant for local in ends for instant in both_instants(local, zone)}
    return offsets.pop() if len(offsets) == 1 else _UNPARSED


class Numbers(NamedTuple):
    # NaN for a blank or a word.
    values: Array
    blank: Array
    # The unit of measure that each cell has after its number, or None if none has.
    uoms: pl.Series | None
    faults: Faults
    words: Counter[str]


def parse_numbers(cells: pl.Series, how: FileSpelling) -> Numbers:
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.null_count() > cells.null_count():
        cells = cells.str.strip_chars().replace("", None)
        numbers = cells.str.replace(r"^(-?[0-9]+),([0-9]{1,2}|[0-9]{4,})$", "$1.$2").cast(
            pl.Float64, strict=False
        )
    values, blank = numbers.to_numpy(writable=True), cells.is_null().to_numpy()
    is_other = ~np.isfinite(values) & ~blank
    if not how.points_are_decimal:
        doubtful = cells.str.contains(f"^{TWO_MEANINGS}$").fill_null(False)
        if doubtful.any():
            # The first one settles it for the file.
            how.number(cells.filter(doubtful)[0])
        if not how.points_are_decimal:
            is_other |= doubtful.to_numpy()
    parsed = Numbers(values, blank, None, Faults(len(cells)), Counter())
    return _parse_others(cells, np.flatnonzero(is_other), parsed, how) if is_other.any() else parsed


def _parse_others(cells: pl.Series, rows: Array, parsed: Numbers, how: FileSpelling) -> Numbers:
    different, codes = distinct(cells.gather(rows))
    values, own = np.full(len(different), np.nan), Faults(len(different) + 1)
    uoms: list[str | None] = [None] * (len(different) + 1)
    for index, (text, count) in enumerate(zip(different, np.bincount(codes).tolist(), strict=True)):
        try:
            values[index], uoms[index] = how.number(text)
        except Unusable as fault:
            own.mark(index, str(fault))
        else:
            if np.isnan(values[index]):
                parsed.words[tidy(text[:60])] += count
    parsed.values[rows] = values[codes]
    every_code = np.full(len(cells), len(different))
    every_code[rows] = codes
    parsed.faults.include(own, every_code)
    return parsed._replace(uoms=pl.Series(uoms, dtype=pl.String).gather(every_code) if any(uoms) else None)
