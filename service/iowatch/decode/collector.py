"""Checks records one at a time, and gathers those that pass into a batch."""

import math
import re
import struct
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

import numpy as np

from iowatch.batch import BAD, GOOD, SAMPLE, Batch, InspectionRow, ThicknessRow
from iowatch.decode.blends import blend_properties
from iowatch.decode.catalogue import Catalogue, parse_name
from iowatch.decode.faults import Ambiguous, Unusable, shown
from iowatch.decode.measures import fits, in_standard_unit
from iowatch.decode.moments import parse_moment
from iowatch.decode.numbers import parse_number
from iowatch.decode.text import squashed
from iowatch.decode.vocabulary import field_of
from iowatch.plant.channels import assay_channel
from iowatch.plant.fields import MAX_SULPHUR_WT_PCT, MAX_TAN_MG_KOH_G
from iowatch.times import EARLIEST_MS, HOUR_MS, LATEST_MS, from_ms

MAX_THICKNESS_MM = 1000.0
# Two columns for one measure, such as mm and inches, agree if they differ by no more than rounding.
AGREEMENT = 0.02

_MAXIMA = {"sulphur": (MAX_SULPHUR_WT_PCT, "wt%"), "tan": (MAX_TAN_MG_KOH_G, "mg KOH/g")}
_NOTHING = {"", "null", "none", "na", "nan", "nat"}
_NOT_DONE = _NOTHING | {"no", "notdone", "open", "pending", "overdue", "tbd"}
# What a lab calls a result that it has taken back.
_VOID = re.compile(r"(reject|cancel|void|invalid|bad|supersed|withdrawn|deleted).*")
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "x"), True) | dict.fromkeys(
    (*_NOTHING, "false", "no", "n", "0"), False
)

# A time, a value and a quality as one `SAMPLE` row. Bytes cost less to gather than tuples, and to keep.
packed_sample = struct.Struct("<qdB").pack

# Its name, its value and its unit of measure.
Measure = tuple[str, Any, str | None]


class Spelling:
    """How one source writes its dates and numbers."""

    def __init__(self, zone: tzinfo, date_order: str | None = None, decimal: str | None = None) -> None:
        self.zone, self.date_order, self.decimal = zone, date_order, decimal

    def moment(self, given: object, zone: tzinfo | None = None) -> tuple[int, int]:
        return parse_moment(given, zone or self.zone, self.date_order)

    def number(self, given: object) -> tuple[float, str | None]:
        return parse_number(given, self.decimal)


@dataclass
class Record:
    """An assay, an inspection or a thickness as it was written, under iowatch's field names."""

    fields: dict[str, Any] = field(default_factory=dict)
    # A measure may come twice, in different units.
    measures: list[Measure] = field(default_factory=list)
    zones: dict[str, tzinfo | None] = field(default_factory=dict)


def time_fault(time_ms: int, latest_ms: int) -> str | None:
    if not EARLIEST_MS <= time_ms < LATEST_MS:
        return f"time out of range: {from_ms(time_ms).date()} is not from 2 January 1970 to 2199"
    if time_ms > latest_ms:
        return f"time is in the future: {from_ms(time_ms):%Y-%m-%d %H:%M} UTC is more than an hour from now"
    return None


class Collector:
    """Each method takes its record whole, or raises `Unusable` and takes none of it."""

    def __init__(self, catalogue: Catalogue, now_ms: int) -> None:
        self.catalogue = catalogue
        self.latest_ms = min(now_ms + HOUR_MS, LATEST_MS - 1)
        self.samples: defaultdict[str, list[bytes]] = defaultdict(list)
        self.taken = 0
        self.notes: Counter[str] = Counter()
        self._batch = Batch()

    def finish(self) -> tuple[Batch, int]:
        """What has been gathered since the last call, and how many records that was."""
        batch, taken = self._batch, self.taken
        batch.samples = {name: np.frombuffer(b"".join(rows), SAMPLE) for name, rows in self.samples.items()}
        self._batch, self.taken = Batch(), 0
        self.samples.clear()
        return batch, taken

    def reading(
        self, tag: str, time_ms: int, given: object, quality: int, uom: str | None, how: Spelling
    ) -> None:
        self._check(time_ms, self.latest_ms)
        try:
            value, own_uom = how.number(given)
            if not math.isnan(value) and (convert := self.catalogue.conversion(tag, own_uom or uom)):
                value = parse_number(float(convert(value)))[0]
        except Unusable:
            # The source has said that the value is not to be used, and the gap is worth keeping.
            if quality != BAD:
                raise
            value = math.nan
        self.samples[tag].append(packed_sample(time_ms, value, BAD if math.isnan(value) else quality))
        self.taken += 1

    def take(self, kind: str, record: Record, how: Spelling) -> None:
        {"assays": self._assay, "inspections": self._inspection, "thickness": self._thickness}[kind](
            record, how
        )
        self.taken += 1

    def _assay(self, record: Record, how: Spelling) -> None:
        fields = record.fields
        unit = self.catalogue.units.require(fields.get("unit"))
        if "status" in fields and _VOID.fullmatch(squashed(str(fields["status"])[:100])):
            raise Unusable(f"assay is marked as not to be used: {shown(fields['status'])}")
        time_ms = self._instant(record, "time", how, self.latest_ms)
        measures = _with_row_unit(record.measures or _named_measure(fields), fields.get("uom"))
        values = self.measured(measures, how)
        if not _is_among(fields.get("blend"), _NOTHING) and len(values) < len(_MAXIMA):
            values = blend_properties(fields["blend"], self.catalogue) | values
            for assayed in _MAXIMA.keys() - values.keys():
                self.notes[
                    f"{assayed} is left as it was, since a crude in the blend has none in the library"
                ] += 1
        if not values and self.catalogue.has_plant:
            raise Unusable("assay gives neither sulphur nor TAN")
        for assayed, value in values.items():
            check_assayed(assayed, value)
        for assayed, value in values.items():
            self.samples[assay_channel(unit, assayed)].append(packed_sample(time_ms, value, GOOD))

    def _inspection(self, record: Record, how: Spelling) -> None:
        item = self.catalogue.items.require(record.fields.get("item"))
        name = parse_name(record.fields.get("id"), "id")
        due_ms = self._instant(record, "due", how, LATEST_MS)
        is_open = _is_among(record.fields.get("done"), _NOT_DONE)
        done_ms = None if is_open else self._instant(record, "done", how, self.latest_ms)
        self._batch.inspections.append(InspectionRow(name, item, due_ms, done_ms))

    def _thickness(self, record: Record, how: Spelling) -> None:
        fields = record.fields
        item = self.catalogue.items.require(fields.get("item"))
        cml = parse_name(fields.get("cml"), "cml")
        time_ms = self._instant(record, "time", how, self.latest_ms)
        # "Unit" may also name the process unit.
        unit = fields.get("unit")
        row_uom = fields.get("uom") or (unit if isinstance(unit, str) and fits("thickness", unit) else None)
        measures = _with_row_unit(
            record.measures or [("thickness", fields.get("value"), fields.get("value_uom"))], row_uom
        )
        measures = [(name, given, uom or fields.get("default_uom")) for name, given, uom in measures]
        thickness_mm = self.measured(measures, how).get("thickness")
        if thickness_mm is None:
            raise Unusable("thickness is missing")
        if not 0 < thickness_mm <= MAX_THICKNESS_MM:
            raise Unusable(
                f"thickness out of range: {thickness_mm:g} mm is not above 0 and up to {MAX_THICKNESS_MM:g}"
            )
        flag = fields.get("replaced")
        replaced = _FLAGS.get(str(flag).strip().lower().removesuffix(".0").replace("/", "").strip("-"))
        if replaced is None:
            raise Unusable(f"replaced is neither true nor false: {shown(flag)}")
        self._batch.thickness.append(ThicknessRow(item, cml, time_ms, thickness_mm, replaced))

    def measured(self, measures: list[Measure], how: Spelling) -> dict[str, float]:
        """Each measure that has a value, in iowatch's unit for it."""
        values: dict[str, float] = {}
        for name, given, stated_uom in measures:
            value, uom = how.number(given)
            if math.isnan(value):
                if not _is_among(given, _NOTHING):
                    self.notes[f"{name} is a word, not a number, and is taken as not measured"] += 1
                continue
            if uom := uom or stated_uom:
                value = in_standard_unit(name, value, str(uom))
            elif name == "thickness":
                raise Ambiguous(
                    f"thickness has no unit: {value:g} may be mm or inches", "thickness_unit", "mm or in"
                )
            if not math.isclose(values.setdefault(name, value), value, rel_tol=AGREEMENT):
                raise Unusable(f"{name} is given twice: as {values[name]:g} and as {value:g}")
        return values

    def _instant(self, record: Record, name: str, how: Spelling, latest_ms: int) -> int:
        if _is_among(record.fields.get(name), {"", "null"}):
            raise Unusable(f"{name} is missing")
        # These records are days apart, so of a repeated hour the first will do.
        time_ms = how.moment(record.fields[name], record.zones.get(name))[0]
        self._check(time_ms, latest_ms)
        return time_ms

    @staticmethod
    def _check(time_ms: int, latest_ms: int) -> None:
        if fault := time_fault(time_ms, latest_ms):
            raise Unusable(fault)


def check_assayed(assayed: str, value: float) -> None:
    most, uom = _MAXIMA[assayed]
    if not 0 <= value <= most:
        raise Unusable(f"{assayed} out of range: {value:g} is not from 0 to {most:g} {uom}")


def _with_row_unit(measures: list[Measure], uom: object) -> list[Measure]:
    """A row's own unit of measure goes to each measure that it fits, and must fit one."""
    if _is_among(uom, _NOTHING):
        return measures
    fitting = [(name, stated) for name, _, stated in measures if fits(name, str(uom))]
    if measures and not fitting:
        raise Unusable(f"wrong unit of measure: {shown(uom)} is no unit of {measures[0][0]}")
    for name, stated in fitting:
        if (
            stated
            and in_standard_unit(name, 1, stated) != in_standard_unit(name, 1, str(uom))
            and len(fitting) == 1
        ):
            raise Unusable(
                f"wrong unit of measure: {name} is said to be in both {shown(stated)} and {shown(uom)}"
            )
    return [
        (name, given, stated or (str(uom) if fits(name, str(uom)) else None))
        for name, given, stated in measures
    ]


def _named_measure(fields: dict[str, Any]) -> list[Measure]:
    """The one result in a lab's row of (property, value, unit of measure)."""
    if fields.get("property") is None:
        return []
    name = parse_name(fields["property"], "property")
    measure, _, uom = field_of("assays", name) or ("", 0, None)
    if measure not in _MAXIMA:
        raise Unusable(f"property is neither sulphur nor TAN: {shown(name)}")
    return [(measure, fields.get("value"), uom or fields.get("value_uom"))]


def _is_among(given: object, words: set[str]) -> bool:
    if not isinstance(given, str):
        return given is None
    if given[:1].isdecimal():
        return False
    # A tick has no letters either, but it is not a blank.
    return not given.strip(" -–—.\t\u00a0") or (squashed(given[:100]) or given) in words
