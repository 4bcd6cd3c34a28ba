"""Frames of readings into samples."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import polars as pl

from iowatch.batch import BAD, GOOD, Rows, samples
from iowatch.decode.collector import time_fault
from iowatch.decode.faults import Ambiguous, Rejections, Unknown, Unusable, kind_of
from iowatch.decode.files.columns import (
    Array,
    Faults,
    Numbers,
    Times,
    distinct,
    each_distinct,
    groups,
    parse_numbers,
    parse_times,
)
from iowatch.decode.files.doubts import FileSpelling
from iowatch.decode.files.layout import Layout
from iowatch.decode.files.repeated_hours import RepeatedHours
from iowatch.decode.files.rows import is_blank, payload, time_text
from iowatch.decode.files.series import Series
from iowatch.decode.files.sheets import FAULT, LINE, Job, how_to_set
from iowatch.decode.files.time_columns import When
from iowatch.decode.measures import is_unit
from iowatch.decode.quality import DOUBT_FLAG, parse_quality
from iowatch.decode.text import tidy
from iowatch.decode.zones import NO_ORDER
from iowatch.errors import InputError, suggestion
from iowatch.times import EARLIEST_MS, from_ms

MAX_NAMES_KEPT = 20_000
_MAX_SUGGESTIONS = 20
# What WinCC writes in place of a tag when its runtime stops or a log ends.
_MARKERS = {"$RT_OFF$", "$RT_ON$", "$RT_COUNT$", "$RT_DIS$", "$RT_ERR$"}
_NO_TAG, _MARKER = 0, 1


class Readings:
    """Keeps, across a file's frames, what is reported at its end."""

    def __init__(self, job: Job, how: FileSpelling, rejections: Rejections, latest_ms: int) -> None:
        self._job, self._how, self._rejections, self._latest_ms = job, how, rejections, latest_ms
        self._hours = RepeatedHours(self._reject_unplaced)
        self._place: Callable[[int], str] = str
        self.any_known = False
        self.unknown: Counter[str] = Counter()
        self.words: Counter[str] = Counter()
        self.uoms: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._markers = 0

    def decode(self, layout: Layout, frame: pl.DataFrame) -> dict[str, Rows]:
        self._place = layout.header.sheet.place
        times = {when: self._times(frame, when) for when in layout.whens}
        parts: defaultdict[str, list[Rows]] = defaultdict(list)
        for series in layout.series:
            for tag, rows in self._series(layout, frame, series, times[series.when]):
                if len(rows):
                    parts[tag].append(rows)
        return {tag: each[0] if len(each) == 1 else np.concatenate(each) for tag, each in parts.items()}

    def finish(self) -> dict[str, Rows]:
        """The rows that were held back."""
        held = {tag: rows for tag, rows in self._hours.remaining() if len(rows)}
        if count := self._hours.assumed_first:
            self._job.warn(
                f"{count:,} readings in an hour that the clocks repeated were taken as its first pass"
            )
        if self.words:
            listed = ", ".join(f"{word!r} ({count:,})" for word, count in self.words.most_common(5))
            self._job.warn(f"{self.words.total():,} values are words, and count as bad readings: {listed}")
        if self._markers:
            self._job.warn(f"{self._markers:,} marker rows such as $RT_OFF$ were passed over")
        return held

    def _times(self, frame: pl.DataFrame, when: When) -> Times:
        times = parse_times(frame.select(time_text(when)).to_series(), self._how, when.zone or self._how.zone)
        faults = Faults(frame.height)
        if frame[FAULT].null_count() < frame.height:
            each_distinct(frame[FAULT], _raise_if_any, faults)
        faults.include(times.faults)
        outside = np.flatnonzero(
            ((times.first_ms < EARLIEST_MS) | (times.first_ms > self._latest_ms)) & (faults.codes == 0)
        )
        for _, among in groups(np.unique(times.first_ms[outside], return_inverse=True)[1]):
            faults.mark(
                outside[among], time_fault(int(times.first_ms[outside[among[0]]]), self._latest_ms) or ""
            )
        return times._replace(faults=faults)

    def _series(
        self, layout: Layout, frame: pl.DataFrame, series: Series, times: Times
    ) -> Iterator[tuple[str, Rows]]:
        tags, codes, faults = self._tags(layout, frame, series)
        is_long = isinstance(series.tag, int)
        if not is_long and len(tags) == 2:
            return
        faults.include(times.faults)
        numbers = parse_numbers(frame[str(series.value)], self._how)
        values = numbers.values
        quality = self._quality(layout, frame, series, (codes > _MARKER) & (faults.codes == 0), faults)
        self._convert(layout, frame, series, tags, codes, numbers)
        # Where the source has said that a value is not to be used, it need not be a number.
        values[numbers.faults.codes > 0] = np.nan
        numbers.faults.codes[quality == BAD] = 0
        faults.include(numbers.faults)
        # In a wide table a blank only means that another tag had a reading then.
        present = (
            codes != _MARKER if is_long else ~numbers.blank | ((quality != GOOD) & (times.faults.codes == 0))
        )
        if is_long and len(layout.series) > 1:
            present &= ~frame.select(pl.all_horizontal(map(is_blank, series.columns))).to_series().to_numpy()
        if len(self.words) < MAX_NAMES_KEPT:
            self.words += numbers.words
        self._reject(layout, frame, series, faults, np.flatnonzero(present & (faults.codes > 0)))
        quality[np.isnan(values)] = BAD
        codes = np.where(present & (faults.codes == 0), codes, _NO_TAG)
        every, lines = samples(times.first_ms, values, quality), frame[LINE].to_numpy()
        for code, rows in groups(codes):
            if code != _NO_TAG:
                again_ms = None if times.again_ms is None else times.again_ms[rows]
                own = every.take(rows)
                if again_ms is not None or self._hours.holds(tags[code]):
                    own = self._hours.place(tags[code], own, again_ms, lines[rows])
                yield tags[code], own

    def _tags(self, layout: Layout, frame: pl.DataFrame, series: Series) -> tuple[list[str], Array, Faults]:
        """Each row's index in a list of tags. Rows of an unknown tag are counted here, and set aside."""
        faults, indexes = Faults(frame.height), {"": _NO_TAG, "$": _MARKER}
        if isinstance(series.tag, int):
            names, codes = distinct(frame[str(series.tag)])
            counted = frame[FAULT].is_null().to_numpy()
        else:
            names, codes = pl.Series([series.tag]), np.zeros(frame.height, np.uint8)
            counted = None
        results, own = np.zeros(len(names), np.int32), Faults(len(names))
        unknown = {}
        for index, name in enumerate(names):
            try:
                if name.strip() in _MARKERS:
                    results[index] = _MARKER
                    self._markers += int((codes == index).sum())
                else:
                    results[index] = indexes.setdefault(self._job.catalogue.tags.require(name), len(indexes))
                    self.any_known = True
            except Unknown as fault:
                unknown[index] = fault
            except Unusable as fault:
                own.mark(index, str(fault))
        if counted is not None and not counted.all():
            each_distinct(frame[FAULT], _raise_if_any, faults)
        faults.include(own, codes)
        tag_codes = results[codes]
        if unknown:
            if counted is None:
                counted = ~frame.select(is_blank(series.value)).to_series().to_numpy()
            rows = np.flatnonzero(np.isin(codes, list(unknown)) & counted)
            tag_codes[rows] = _MARKER
            for index, among in groups(codes[rows]):
                self._reject_unknown(layout, frame, series, unknown[index], rows[among])
        return list(indexes), tag_codes, faults

    def _quality(
        self, layout: Layout, frame: pl.DataFrame, series: Series, matters: Array, faults: Faults
    ) -> Array:
        quality = np.zeros(frame.height, np.uint8)
        for column, own in series.qualities:
            convention = own if own in ("boolean", DOUBT_FLAG) else self._job.settings.quality or own
            cells = frame.select(pl.when(pl.Series(matters)).then(pl.col(str(column)))).to_series()

            def parse(text: str, cells: pl.Series = cells, convention: str | None = convention) -> int:
                try:
                    return parse_quality(text, convention)
                except Ambiguous as doubt:
                    place = layout.header.sheet.place(frame[LINE].filter(cells == text)[0])
                    raise InputError(
                        f"{place}: {doubt.fault}; {how_to_set(doubt.setting, doubt.choices)}"
                    ) from None

            quality = np.maximum(quality, each_distinct(cells, parse, faults).astype(np.uint8))
        return quality

    def _convert(
        self,
        layout: Layout,
        frame: pl.DataFrame,
        series: Series,
        tags: list[str],
        codes: Array,
        numbers: Numbers,
    ) -> None:
        """Bring values into each tag's own unit, from the one that is stated nearest to them."""
        stated = [] if numbers.uoms is None else [numbers.uoms]
        if series.uom_column is not None:
            stated.append(frame[str(series.uom_column)].str.strip_chars().replace("", None))
        if series.loose_uom_column is not None:
            cells = frame[str(series.loose_uom_column)]
            stated.append(
                cells.set(~cells.is_in([each for each in cells.unique() if each and is_unit(each)]), None)
            )
        title_scale = layout.header.title_scale
        if not stated and not series.uom and not title_scale:
            return
        uoms, uom_codes = (
            distinct(pl.select(pl.coalesce(stated)).to_series()) if stated else (pl.Series([""]), 0)
        )
        catalogue, values = self._job.catalogue, numbers.values
        measured = np.flatnonzero((codes > _MARKER) & ~np.isnan(values))
        for key, among in groups((codes.astype(np.int64) * len(uoms) + uom_codes)[measured]):
            tag, uom, rows = (
                tags[key // len(uoms)],
                tidy(uoms[key % len(uoms)]) or series.uom,
                measured[among],
            )
            own_scale = catalogue.channels[tag].scale if tag in catalogue.channels else None
            if not uom and title_scale and own_scale not in (None, title_scale):
                uom = title_scale
                self._job.warn(
                    f"temperatures without a unit of their own were read as {uom}, as the title says"
                )
            try:
                if convert := catalogue.conversion(tag, uom):
                    with np.errstate(all="ignore"):
                        values[rows] = convert(values[rows])
                    numbers.faults.mark(
                        rows[~np.isfinite(values[rows])], "not a finite number once converted"
                    )
            except Unusable as fault:
                numbers.faults.mark(rows, str(fault))
            if uom and len(self.uoms[tag]) < 10:
                self.uoms[tag][uom] = None

    def _reject(
        self, layout: Layout, frame: pl.DataFrame, series: Series, faults: Faults, rows: Array
    ) -> None:
        shown = series.columns if len(layout.series) > 1 else None
        place, rejections = layout.header.sheet.place, self._rejections
        listed, rest = rows[: rejections.room], rows[rejections.room :]
        for row in listed.tolist():
            rejections.add(
                faults.reasons[faults.codes[row]], place(frame[row, LINE]), payload(layout, frame, row, shown)
            )
        if len(rest):
            kinds: dict[str, int] = {}
            kind_codes = np.array(
                [kinds.setdefault(kind_of(reason), len(kinds)) for reason in faults.reasons]
            )
            for _, among in groups(kind_codes[faults.codes[rest]]):
                row = int(rest[among[0]])
                text = payload(layout, frame, row, shown)
                rejections.count(faults.reasons[faults.codes[row]], place(frame[row, LINE]), text, len(among))

    def _reject_unknown(
        self, layout: Layout, frame: pl.DataFrame, series: Series, fault: Unknown, rows: Array
    ) -> None:
        name, row = str(fault.name), int(rows[0])
        is_among_first = (
            name in islice(self.unknown, _MAX_SUGGESTIONS) or len(self.unknown) < _MAX_SUGGESTIONS
        )
        hint = suggestion(name, self._job.catalogue.tags.ids) if is_among_first else ""
        if name in self.unknown or len(self.unknown) < MAX_NAMES_KEPT:
            self.unknown[name] += len(rows)
        place = layout.header.sheet.place(frame[row, LINE])
        reason = f"{fault}{hint if hint.endswith('?') else ''}"
        self._rejections.count(reason, place, payload(layout, frame, row, series.columns), len(rows))

    def _reject_unplaced(self, tag: str, rows: Rows) -> None:
        for time_ms, value, line in rows[["time_ms", "value", "line"]].tolist():
            local = from_ms(time_ms).astimezone(self._how.zone)
            self._rejections.add(NO_ORDER, self._place(line), f"{local:%Y-%m-%d %H:%M:%S},{tag},{value}")


def _raise_if_any(reason: str) -> int:
    if reason:
        raise Unusable(reason)
    return 0
