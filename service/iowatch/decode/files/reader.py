"""Reads one file from end to end."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl

from iowatch.batch import Batch
from iowatch.decode.collector import Collector, Record
from iowatch.decode.decoded import Decoded
from iowatch.decode.faults import Ambiguous, Rejections, Unknown, Unusable
from iowatch.decode.files.doubts import FileSpelling
from iowatch.decode.files.layout import Layout, layouts
from iowatch.decode.files.plausibility import Plausibility
from iowatch.decode.files.readings import Readings
from iowatch.decode.files.rows import data_frames, payload, time_text
from iowatch.decode.files.sheets import FAULT, LINE, Job, how_to_set
from iowatch.errors import InputError

READINGS_AT_ONCE = 2_200_000


class Reader:
    def __init__(self, job: Job, now_ms: int) -> None:
        self.job = job
        self.how = FileSpelling(job)
        self.collector = Collector(job.catalogue, now_ms)
        self._rejections = Rejections()
        self._plausibility = Plausibility(job)
        self.readings = Readings(job, self.how, self._rejections, self.collector.latest_ms)

    def __iter__(self) -> Iterator[Decoded]:
        """Each batch waits for the next, so that a fault found at the end of a small file comes before it."""
        last = Decoded()
        for decoded in self._batches():
            if last.taken and decoded.taken:
                yield last
            elif last.taken:
                decoded = Decoded(last.batch, last.rejected + decoded.rejected, taken=last.taken)
            else:
                decoded.rejected[:0] = last.rejected
            last = decoded
        yield self._finish(last)

    def _batches(self) -> Iterator[Decoded]:
        sheet = None
        for layout, frame in self.frames():
            if layout.kind == "crudes":
                raise InputError(
                    f"{layout.header.sheet.name}: has crudes but no dates, so it is a crude library and"
                    " not assays; `iowatch init --from` turns it into [[crude]] tables"
                )
            is_full = self.readings.waiting + frame.height * len(layout.series) > READINGS_AT_ONCE
            if is_full or sheet != (layout.header.sheet.name, layout.kind):
                yield self._take_readings()
            sheet = layout.header.sheet.name, layout.kind
            if layout.kind == "readings":
                self.readings.add(layout, frame)
            else:
                yield self._decode_records(layout, frame)
        if sheet is None:
            self.job.warn(
                "has no records" + (" that `where` lets through" if self.job.settings.where else "")
            )
        yield self._take_readings()

    def frames(self) -> Iterator[tuple[Layout, pl.DataFrame]]:
        with self._rereadable():
            try:
                for layout in layouts(self.job):
                    self.seen(layout)
                    for frame in data_frames(layout):
                        self.how.look_at(layout, frame)
                        yield layout, frame
            except OSError as error:
                raise InputError(f"{self.job.name}: cannot be read: {error.strerror or error}") from None

    def seen(self, layout: Layout) -> None:
        if unread := [layout.header.label(column) for column in layout.unread]:
            more = f" and {len(unread) - 12} more" if len(unread) > 12 else ""
            self.job.warn(f"columns that were not read: {', '.join(unread[:12])}{more}")

    @contextmanager
    def _rereadable(self) -> Iterator[None]:
        """A pipe can be read only once, and a file is looked at more often than that."""
        if not (self.job.path.is_fifo() or self.job.path.is_char_device()):
            yield
            return
        with tempfile.NamedTemporaryFile() as copy, self.job.path.open("rb") as pipe:
            shutil.copyfileobj(pipe, copy)
            copy.flush()
            self.job.path = Path(copy.name)
            yield

    def _take_readings(self) -> Decoded:
        batch = Batch(self.readings.take())
        self._plausibility.check_readings(batch.samples)
        return Decoded(batch, self._rejections.take_listed(), taken=len(batch))

    def _decode_records(self, layout: Layout, frame: pl.DataFrame) -> Decoded:
        for row, line, fault, record in records(layout, frame):
            try:
                if fault:
                    raise Unusable(fault)
                self.collector.take(layout.kind, record, self.how)
            except Ambiguous as doubt:
                advice = how_to_set(doubt.setting, doubt.choices)
                raise InputError(f"{layout.header.sheet.place(line)}: {doubt.fault}; {advice}") from None
            except Unusable as error:
                reject = self._rejections.count if isinstance(error, Unknown) else self._rejections.add
                reject(str(error), layout.header.sheet.place(line), payload(layout, frame, row))
        batch, taken = self.collector.finish()
        self._plausibility.check_records(batch)
        return Decoded(batch, self._rejections.take_listed(), taken=taken)

    def _finish(self, last: Decoded) -> Decoded:
        readings, job = self.readings, self.job
        if readings.tags.unknown and not readings.tags.any_known and job.refuse_unmatched:
            names = ", ".join(map(repr, list(readings.tags.unknown)[:5])) + (
                ", …" if len(readings.tags.unknown) > 5 else ""
            )
            raise InputError(
                f"{job.name}: none of its tags ({names}) is in the plant file; list a tag's other names under"
                " aliases in its [[tag]] table"
            )
        for tag, rows in readings.finish().items():
            last.batch.samples[tag] = np.concatenate([last.batch.samples.get(tag, rows[:0]), rows])
            last.taken += len(rows)
        for note, count in self.collector.notes.items():
            job.warn(f"{note} ({count:,} records)")
        last.rejected += self._rejections.take_listed() + self._rejections.take_counted()
        last.warnings = list(job.warnings)
        job.progress(1.0)
        return last


def records(layout: Layout, frame: pl.DataFrame) -> Iterator[tuple[int, int, str | None, Record]]:
    """Each row's index, its line, any fault in splitting it, and its cells under iowatch's names."""
    zones = {field: when.zone for field, when in layout.times.items()}
    timed = frame.with_columns(time_text(when).alias(f"@{field}") for field, when in layout.times.items())
    for index, row in enumerate(timed.iter_rows(named=True)):
        fields = {field: row[str(column)] for field, column in layout.columns.items()}
        fields |= {field: row[f"@{field}"] for field in layout.times} | layout.constants
        measures = [(measure, row[str(column)], uom) for measure, column, uom in layout.measures]
        yield index, row[LINE], row[FAULT], Record(fields, measures, zones)
