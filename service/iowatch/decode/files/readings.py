"""Frames of readings into samples."""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np
import polars as pl

from iowatch.batch import BAD, GOOD, Rows, samples
from iowatch.decode.catalogue import Catalogue
from iowatch.decode.collector import time_fault
from iowatch.decode.faults import Ambiguous, Rejections, Unusable, kind_of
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
from iowatch.decode.files.gathering import Gathering, Part
from iowatch.decode.files.layout import Layout
from iowatch.decode.files.repeated_hours import RepeatedHours
from iowatch.decode.files.rows import is_blank, payload, time_text
from iowatch.decode.files.series import Series
from iowatch.decode.files.sheets import FAULT, LINE, Job, how_to_set
from iowatch.decode.files.tags import FAULTY, MARKER, UNKNOWN, TagCodes
from iowatch.decode.files.time_columns import When
from iowatch.decode.measures import is_unit, scale_in
from iowatch.decode.quality import convention_in_force, parse_quality
from iowatch.decode.text import tidy
from iowatch.decode.zones import NO_ORDER
from iowatch.errors import InputError
from iowatch.times import EARLIEST_MS, from_ms

_MAX_WORDS_KEPT = 1000


class Readings:
    """Frames are small enough to stay in the processor's cache, so several go to one batch."""

    def __init__(self, job: Job, how: FileSpelling, rejections: Rejections, latest_ms: int) -> None:
        self._job, self._how, self._rejections, self._latest_ms = job, how, rejections, latest_ms
        self._hours = RepeatedHours(self._reject_unplaced)
        self._place: Callable[[int], str] = str
        self._gathering = Gathering()
        self._words: Counter[str] = Counter()
        self._markers = 0
        self.tags = TagCodes(job.catalogue.tags)
        self.uoms: defaultdict[str, dict[str, None]] = defaultdict(dict)

    @property
    def waiting(self) -> int:
        return self._gathering.count

    def add(self, layout: Layout, frame: pl.DataFrame) -> None:
        self._place = layout.header.sheet.place
        broken = Faults(frame.height)
        if frame[FAULT].null_count() < frame.height:
            each_distinct(frame[FAULT], _raise_if_any, broken)
        times = {when: self._times(frame, when) for when in layout.whens}
        lines = frame[LINE].to_numpy()
        for series in layout.series:
            self._add_series(layout, frame, series, times[series.when], broken, lines)

    def take(self) -> dict[str, Rows]:
        """The samples that are waiting, by tag."""
        gathering, self._gathering = self._gathering, Gathering()
        by_tag = {self.tags.ids[code]: own for code, own in gathering}
        if not (self._hours.is_holding or gathering.has_repeated_hour):
            return {tag: own.rows() for tag, own in by_tag.items()}
        placed = {
            tag: self._hours.place(tag, own.rows(), own.again_ms(), own.lines())
            for tag, own in by_tag.items()
        }
        return {tag: rows for tag, rows in placed.items() if len(rows)}

    def finish(self) -> dict[str, Rows]:
        """The rows that were held back."""
        held = {tag: rows for tag, rows in self._hours.remaining() if len(rows)}
        if count := self._hours.assumed_first:
            self._job.warn(
                f"{count:,} readings in an hour that the clocks repeated were taken as its first pass"
            )
        if self._words:
            listed = ", ".join(f"{word!r} ({count:,})" for word, count in self._words.most_common(5))
            self._job.warn(f"{self._words.total():,} values are words, and count as bad readings: {listed}")
        if self._markers:
            self._job.warn(f"{self._markers:,} marker rows such as $RT_OFF$ were passed over")
        return held

    def _times(self, frame: pl.DataFrame, when: When) -> Times:
        is_whole = len(when.columns) == 1
        cells = frame[str(when.column)] if is_whole else frame.select(time_text(when)).to_series()
        times = parse_times(cells, self._how, when.zone or self._how.zone)
        faults = times.faults
        if times.first_ms.min() >= EARLIEST_MS and times.first_ms.max() <= self._latest_ms:
            return times
        outside = np.flatnonzero(
            ((times.first_ms < EARLIEST_MS) | (times.first_ms > self._latest_ms)) & (faults.codes == 0)
        )
        for _, among in groups(np.unique(times.first_ms[outside], return_inverse=True)[1]):
            faults.mark(
                outside[among], time_fault(int(times.first_ms[outside[among[0]]]), self._latest_ms) or ""
            )
        return times

    def _add_series(
        self, layout: Layout, frame: pl.DataFrame, series: Series, times: Times, broken: Faults, lines: Array
    ) -> None:
        faults = Faults(frame.height)
        faults.include(broken)
        codes = self._codes(layout, frame, series, faults)
        if isinstance(series.tag, str) and codes[0] == UNKNOWN:
            return
        faults.include(times.faults)
        numbers = parse_numbers(frame[str(series.value)], self._how)
        quality = self._quality(layout, frame, series, codes, faults)
        self._convert(layout, frame, series, codes, numbers)
        if len(numbers.faults.reasons) > 1:
            # Where the source has said that a value is not to be used, it need not be a number.
            numbers.values[numbers.faults.codes > 0] = np.nan
            numbers.faults.codes[quality == BAD] = 0
            faults.include(numbers.faults)
        if isinstance(series.tag, str):
            # In a wide table a blank only means that another tag had a reading then.
            present = ~numbers.blank | ((quality != GOOD) & (times.faults.codes == 0)) | (broken.codes > 0)
        else:
            present = (codes > MARKER) | (codes == FAULTY) | (broken.codes > 0)
            if len(layout.series) > 1:
                present &= (
                    ~frame.select(pl.all_horizontal(map(is_blank, series.columns))).to_series().to_numpy()
                )
        if len(self._words) < _MAX_WORDS_KEPT:
            self._words += numbers.words
        if len(faults.reasons) > 1:
            self._reject(layout, frame, series, faults, np.flatnonzero(present & (faults.codes > 0)))
            present &= faults.codes == 0
        quality[np.isnan(numbers.values)] = BAD
        part = Part(codes, samples(times.first_ms, numbers.values, quality), lines, times.again_ms)
        if not present.all():
            part = Part._make(None if column is None else column[present] for column in part)
        if len(part.codes):
            self._gathering.add(part)

    def _codes(self, layout: Layout, frame: pl.DataFrame, series: Series, faults: Faults) -> Array:
        """Each row's tag. Those of an unknown tag are rejected here, all under one count."""
        if isinstance(series.tag, int):
            names = frame[str(series.tag)]
            codes = self.tags.of_column(names, faults)
            if codes.min() > MARKER:
                return codes
            rows = np.flatnonzero((codes == UNKNOWN) & (faults.codes == 0))
            names = names.gather(rows)
        else:
            codes = np.full(frame.height, FAULTY, np.int32)
            try:
                codes[:] = self.tags.of_name(series.tag)
            except Unusable as fault:
                faults.mark(np.arange(frame.height), str(fault))
            if codes[0] != UNKNOWN:
                return codes
            rows = np.flatnonzero(~frame.select(is_blank(series.value)).to_series().to_numpy())
            names = pl.repeat(series.tag, len(rows), eager=True)
        self._markers += int((codes == MARKER).sum())
        for reason, own in self.tags.count_unknown(names, rows):
            text = payload(layout, frame, int(own[0]), series.columns)
            self._rejections.count(reason, self._place(frame[int(own[0]), LINE]), text, len(own))
        return codes

    def _quality(
        self, layout: Layout, frame: pl.DataFrame, series: Series, codes: Array, faults: Faults
    ) -> Array:
        quality = np.zeros(frame.height, np.uint8)
        for column, own in series.qualities:
            convention = convention_in_force(own, self._job.settings.quality)
            cells = frame.select(
                pl.when(pl.Series((codes > MARKER) & (faults.codes == 0))).then(pl.col(str(column)))
            ).to_series()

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
        if series.description_column is not None and not series.uom:
            cells = frame[str(series.description_column)]
            scales = {text: scale for text in cells.unique() if text and (scale := scale_in(text))}
            if scales:
                stated.append(cells.replace_strict(scales, default=None, return_dtype=pl.String))
        title_scale = layout.header.title_scale
        if not stated and not series.uom and not title_scale:
            return
        uoms, uom_codes = (
            distinct(pl.select(pl.coalesce(stated)).to_series()) if stated else (pl.Series([""]), 0)
        )
        catalogue, values = self._job.catalogue, numbers.values
        measured = np.flatnonzero((codes > MARKER) & ~np.isnan(values))
        for key, among in groups((codes.astype(np.int64) * len(uoms) + uom_codes)[measured]):
            tag, uom, rows = (
                self.tags.ids[key // len(uoms)],
                tidy(uoms[key % len(uoms)]) or series.uom,
                measured[among],
            )
            own_scale = catalogue.channels[tag].scale if tag in catalogue.channels else None
            if not uom and title_scale and own_scale not in (None, title_scale):
                uom = title_scale
                self._job.warn(
                    f"temperatures without a unit of their own were read as {uom}, as the title says"
                )
            elif not uom and title_scale not in (None, "degC") and _lacks_uom(catalogue, tag):
                self._job.warn(
                    f"{tag!r} was not converted from the {title_scale} of the title; if it is a temperature,"
                    ' set uom = "degC" in its [[tag]] table'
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

    def _reject_unplaced(self, tag: str, rows: Rows) -> None:
        for time_ms, value, line in rows[["time_ms", "value", "line"]].tolist():
            local = from_ms(time_ms).astimezone(self._how.zone)
            self._rejections.add(NO_ORDER, self._place(line), f"{local:%Y-%m-%d %H:%M:%S},{tag},{value}")


def _lacks_uom(catalogue: Catalogue, tag: str) -> bool:
    return tag in catalogue.channels and not catalogue.channels[tag].uom


def _raise_if_any(reason: str) -> int:
    if reason:
        raise Unusable(reason)
    return 0
