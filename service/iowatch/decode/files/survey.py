"""How a file would be read, for `inspect` and `init --from`."""

import re
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from iowatch.batch import BAD, UNCERTAIN, Batch, Rows
from iowatch.decode.catalogue import Catalogue, parse_name
from iowatch.decode.collector import check_assayed
from iowatch.decode.decoded import Tally
from iowatch.decode.faults import Unusable
from iowatch.decode.files.header import Header
from iowatch.decode.files.layout import Layout, layouts
from iowatch.decode.files.reader import Reader, records
from iowatch.decode.files.sheets import Job
from iowatch.decode.files.time_columns import When
from iowatch.errors import InputError
from iowatch.plant import Plant
from iowatch.plant.channels import ANY_MEASUREMENT
from iowatch.plant.sources import FileSettings
from iowatch.units import to_celsius

_STATES_ZONE = re.compile(
    r":\d\d(\.\d+)? ?(Z|[A-Z]{3,4}|[+-]\d\d(:?\d\d)?)$|^\d{9,10}(\.\d+)?$|^\d{13}(\d{3})*$"
)


@dataclass
class Table:
    name: str
    form: str
    kind: str
    layout: str
    header_row: int
    columns: dict[str, str]
    zone: str


@dataclass
class Tag:
    """A tag, an assay series, or an item's thickness. Values are in the tag's own unit."""

    name: str
    kind: str
    count: int = 0
    first_ms: int | None = None
    last_ms: int | None = None
    lowest: float | None = None
    highest: float | None = None
    # Of the first batch, which for most files is all of them.
    median: float | None = None
    step_ms: int | None = None
    bad: int = 0
    uncertain: int = 0
    out_of_range: int = 0
    stated_uoms: list[str] = field(default_factory=list)
    uom: str | None = None


@dataclass
class Survey:
    name: str
    has_plant: bool
    tables: list[Table] = field(default_factory=list)
    tags: dict[str, Tag] = field(default_factory=dict)
    # With a plant file: the names that it does not know with their counts, and its tags that the file lacks.
    unmatched: dict[str, int] = field(default_factory=dict)
    absent: list[str] = field(default_factory=list)
    date_order: str | None = None
    decimal: str | None = None
    crudes: dict[str, dict[str, float]] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)


class _Surveyor(Reader):
    def __init__(self, job: Job, now_ms: int) -> None:
        super().__init__(job, now_ms)
        self.tables: dict[str, Table] = {}

    def seen(self, layout: Layout) -> None:
        super().seen(layout)
        table = _describe(layout, str(self.how.zone))
        self.tables[f"{table.name} {table.kind}"] = table


def survey(path: Path, plant: Plant | None, settings: FileSettings, now_ms: int) -> Survey:
    """Reads the whole file as `read_file` does. With no plant, every name counts as known."""
    catalogue = Catalogue.of(plant) if plant else Catalogue(None)
    settings = plant.files.overridden_by(settings) if plant else settings
    reader = _Surveyor(Job(path, str(path), settings, catalogue, refuse_unmatched=False), now_ms)
    found = Survey(str(path), plant is not None)
    if path.is_file() and any(layout.kind == "crudes" for layout in islice(layouts(reader.job), 1)):
        _read_crudes(reader, found)
        if not found.crudes:
            chosen = " that `where` lets through" if settings.where else ""
            raise InputError(f"{path}: has no crude with sulphur or TAN{chosen}")
    else:
        for decoded in reader:
            _add(found, found.tally.add(decoded).batch, catalogue, set(reader.readings.tags.ids))
    found.tables = list(reader.tables.values())
    found.date_order, found.decimal = reader.how.date_order, reader.how.decimal
    found.unmatched = dict(reader.readings.tags.unknown)
    for name, uoms in reader.readings.uoms.items():
        found.tags.setdefault(name, Tag(name, "readings")).stated_uoms = list(uoms)
    if any(table.kind == "readings" for table in found.tables):
        found.absent = [
            name for name, each in catalogue.channels.items() if not each.is_assay and name not in found.tags
        ]
    return found


def _add(found: Survey, batch: Batch, catalogue: Catalogue, readings: set[str]) -> None:
    for name, rows in batch.samples.items():
        tag = found.tags.setdefault(name, Tag(name, "readings" if name in readings else "assays"))
        values = rows["value"]
        channel = catalogue.channels.get(name)
        tag.uom = (channel.scale or channel.uom or None) if channel else None
        low, high = channel.valid_range if channel else ANY_MEASUREMENT
        compared = to_celsius(values, channel.scale) if channel and channel.scale else values
        is_valid = (
            (compared >= low) & (compared <= high) & ~np.isin(values, channel.bad_values if channel else ())
        )
        tag.bad += int((rows["quality"] == BAD).sum())
        tag.uncertain += int((rows["quality"] == UNCERTAIN).sum())
        tag.out_of_range += int((~is_valid & (rows["quality"] != BAD)).sum())
        _extend(tag, rows["time_ms"], values[is_valid & (rows["quality"] != BAD)])
    for row in batch.thickness:
        tag = found.tags.setdefault(row.item, Tag(row.item, "thickness", uom="mm"))
        _extend(tag, np.array([row.time_ms]), np.array([row.thickness_mm]))
    for each in batch.inspections:
        _extend(
            found.tags.setdefault(f"{each.item} (due)", Tag(each.item, "inspections")),
            np.array([each.due_ms]),
            np.array([]),
        )


def _extend(tag: Tag, times: Rows, values: Rows) -> None:
    tag.count += len(times)
    tag.first_ms = min(int(times.min()), tag.first_ms or int(times[0]))
    tag.last_ms = max(int(times.max()), tag.last_ms or 0)
    if tag.step_ms is None and len(steps := np.diff(np.unique(times))):
        tag.step_ms = int(np.median(steps))
    if len(values):
        known = [each for each in (tag.lowest, tag.highest) if each is not None]
        tag.lowest, tag.highest = min([float(values.min()), *known]), max([float(values.max()), *known])
        tag.median = float(np.median(values)) if tag.median is None else tag.median


def _read_crudes(reader: Reader, found: Survey) -> None:
    for layout, frame in reader.frames():
        for _, line, fault, record in records(layout, frame) if layout.kind == "crudes" else ():
            place = layout.header.sheet.place(line)
            try:
                if fault:
                    raise Unusable(fault)
                name = parse_name(record.fields["id"], "crude")
                properties = reader.collector.measured(record.measures, reader.how)
                for assayed, value in properties.items():
                    check_assayed(assayed, value)
            except Unusable as error:
                raise InputError(f"{place}: {error}") from None
            if properties and found.crudes.setdefault(name, properties) != properties:
                raise InputError(
                    f"{place}: {name!r} has more than one row; choose among them with --where HEADER=VALUE"
                )


def _describe(layout: Layout, default_zone: str) -> Table:
    header, whens = layout.header, layout.whens

    def labels(columns: list[int]) -> str:
        return " + ".join(map(header.label, dict.fromkeys(columns)))

    columns = {field: labels(when.columns) for field, when in layout.times.items()}
    columns |= {field: labels([column]) for field, column in layout.columns.items()}
    columns |= {
        measure: f"{labels([column])}{f' in {uom}' if uom else ''}"
        for measure, column, uom in layout.measures
    }
    shape = "a record in each row"
    if layout.series:
        first = layout.series[0]
        columns["time"] = ", ".join(labels(when.columns) for when in whens[:4]) + (
            ", …" if len(whens) > 4 else ""
        )
        if isinstance(first.tag, int):
            shape = "long"
            columns |= {"tag": labels([first.tag]), "value": labels([first.value])}
        else:
            shape = "wide" if len(whens) == 1 else f"wide, in {len(whens)} tables side by side"
        if first.qualities:
            columns["quality"] = labels([column for column, _ in first.qualities])
        if first.uom_column is not None:
            columns["uom"] = labels([first.uom_column])
    zones = dict.fromkeys(_zone(header, when, default_zone) for when in whens)
    return Table(
        header.sheet.name, header.sheet.form, layout.kind, shape, header.row + 1, columns, "; ".join(zones)
    )


def _zone(header: Header, when: When, default_zone: str) -> str:
    cells = header.sample(when.column if when.clock is None else when.clock)
    if when.zone_column is not None or (cells and all(map(_STATES_ZONE.search, cells))):
        return "each time states its own"
    return f"{when.zone}, as the file states" if when.zone else f"{default_zone}, since the file states none"
