"""Warns of records that were read as they were written, but are unlikely to mean that."""

from collections.abc import Hashable, Iterable

import numpy as np

from iowatch.batch import GOOD, Batch, Rows
from iowatch.decode.files.sheets import Job
from iowatch.plant.tables import HotItem
from iowatch.units import to_celsius

# Sulphur this many times off the unit's nominal value is more likely in another unit of measure.
SULPHUR_RATIO = 30
# Inches written as mm are 25 times too thin, mils 39 times too thick, and a lost decimal mark 10 times.
WALL_RATIOS = (1 / 12, 4)
# A temperature is suspect if it is this far from nominal in its tag's scale, and this near in another.
FAR_C, NEAR_C = 100, 70

_READINGS_SAMPLED = 64
_RECORDS_KEPT = 200_000


class Plausibility:
    def __init__(self, job: Job) -> None:
        self._job = job
        items = job.catalogue.equipment.values()
        self._unjudged_c = {
            item.temperature_tag: item.nominal_temperature for item in items if isinstance(item, HotItem)
        }
        self._records: dict[Hashable, object] = {}
        self._warned: set[str] = set()

    def check_readings(self, samples: dict[str, Rows]) -> None:
        for tag in self._unjudged_c.keys() & samples.keys():
            rows = samples[tag][:: len(samples[tag]) // _READINGS_SAMPLED + 1]
            if values := sorted(rows["value"][rows["quality"] == GOOD].tolist()):
                self._check_scale(tag, values[len(values) // 2], self._unjudged_c.pop(tag))

    def check_records(self, batch: Batch) -> None:
        for channel, rows in batch.samples.items():
            self._check_sulphur(channel, rows)
        for row in batch.thickness:
            item = self._job.catalogue.equipment.get(row.item)
            nominal_mm = item.nominal_thickness_mm if item else None
            if nominal_mm and not WALL_RATIOS[0] < row.thickness_mm / nominal_mm < WALL_RATIOS[1]:
                self._warn_once(
                    "wall",
                    f"CML {row.cml!r} measures {row.thickness_mm:g} mm, where {row.item!r} is nominally"
                    f" {nominal_mm:g} mm; check the unit of measure and the decimal mark",
                )
        if repeated := self._first_changed(
            ((row.item, row.cml, row.time_ms), row) for row in batch.thickness
        ):
            self._warn_once(
                "cml",
                f"rows that differ share a CML and a time, first {repeated[1]!r} of {repeated[0]!r}, and only"
                " the last counts; if they are different points, give each its own cml",
            )
        if repeated := self._first_changed(((row.id,), row) for row in batch.inspections):
            self._warn_once(
                "id",
                f"rows that differ share an inspection id, first {repeated[0]!r}, and only the last counts;"
                " if they are different inspections, give each its own id",
            )

    def _check_scale(self, tag: str, median: float, nominal_c: float) -> None:
        own = self._job.catalogue.channels[tag].scale or "degC"
        off_c = {scale: abs(to_celsius(median, scale) - nominal_c) for scale in (own, "degC", "degF", "K")}
        likely = min(off_c, key=off_c.__getitem__)
        if off_c[own] > FAR_C and off_c[likely] < NEAR_C:
            self._job.warn(
                f"{tag!r} is about {median:g}, which was read as {own} but fits its nominal {nominal_c:g} °C"
                f' only as {likely}; if so, set uom = "{likely}" in its [[tag]] table'
            )

    def _check_sulphur(self, channel: str, rows: Rows) -> None:
        unit, _, assayed = channel.rpartition(".")
        nominal = self._job.catalogue.nominal_sulphur.get(unit) if assayed == "sulphur" else None
        median = float(np.median(rows["value"]))
        if nominal and not 1 / SULPHUR_RATIO < median / nominal < SULPHUR_RATIO:
            self._job.warn(
                f"sulphur is about {median:g} wt%, where {unit!r} is nominally {nominal:g};"
                " check that the column is in wt% and not a fraction or ppm"
            )

    def _first_changed(self, rows: Iterable[tuple[tuple[object, ...], object]]) -> tuple[object, ...] | None:
        """Of (identity, row): the first identity that an earlier row had too, with other content."""
        if len(self._records) > _RECORDS_KEPT:
            self._records.clear()
        changed = [key for key, row in rows if self._records.setdefault(key, row) != row]
        return changed[0] if changed else None

    def _warn_once(self, about: str, text: str) -> None:
        if about not in self._warned:
            self._warned.add(about)
            self._job.warn(text)
