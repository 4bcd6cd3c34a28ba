"""What a sheet holds, and in which columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from iowatch.decode.decoded import KINDS
from iowatch.decode.files.containers import sheets
from iowatch.decode.files.header import Header
from iowatch.decode.files.long_tables import long_series
from iowatch.decode.files.series import Fields, Series, tag_in, with_evident_columns
from iowatch.decode.files.sheets import Job, NoTable, how_to_set
from iowatch.decode.files.time_columns import When, the_one, time_columns, which_column
from iowatch.decode.files.wide_tables import wide_series
from iowatch.decode.measures import fits, in_standard_unit
from iowatch.decode.moments import looks_like_date
from iowatch.decode.numbers import looks_like_number
from iowatch.decode.text import squashed
from iowatch.decode.vocabulary import MEASURES, READING_WORDS, assign, field_of
from iowatch.errors import InputError

_DONE = re.compile(r"done|completed?|closed", re.IGNORECASE)
_SERIAL_DATE = re.compile(r"\d{5,}([.,]\d+)?")
_REQUIRED = {"assays": (), "inspections": ("id", "item"), "thickness": ("item", "cml"), "crudes": ("id",)}


@dataclass
class Layout:
    # One of `KINDS`, or "crudes" for a crude library.
    kind: str
    header: Header
    series: list[Series] = field(default_factory=list)
    # For the other kinds: each field's column, or its value where the whole file has one.
    columns: dict[str, int] = field(default_factory=dict)
    constants: dict[str, str] = field(default_factory=dict)
    times: dict[str, When] = field(default_factory=dict)
    measures: list[tuple[str, int, str | None]] = field(default_factory=list)
    # The value that a column must have for its row to be read.
    wanted: dict[int, str] = field(default_factory=dict)

    @property
    def whens(self) -> list[When]:
        return list(dict.fromkeys([*self.times.values(), *(each.when for each in self.series)]))

    @property
    def number_columns(self) -> list[int]:
        value = [self.columns["value"]] if "value" in self.columns else []
        return [*value, *(each.value for each in self.series), *(column for _, column, _ in self.measures)]

    @property
    def used(self) -> set[int]:
        parts: list[Series | When] = [*self.series, *self.whens]
        return {
            *self.columns.values(),
            *self.number_columns,
            *self.wanted,
            *(c for p in parts for c in p.columns),
        }

    @property
    def unread(self) -> list[int]:
        used = self.used
        return [column for column, name in enumerate(self.header.names) if name and column not in used]

    @property
    def width(self) -> int:
        return max(*self.used, *(column for column, name in enumerate(self.header.as_written) if name)) + 1


def layouts(job: Job) -> Iterator[Layout]:
    """Of each sheet that holds records."""
    skipped, found = [], False
    for sheet in sheets(job):
        try:
            layout = _lay_out(job, Header(sheet, job.catalogue))
        except NoTable as error:
            if sheet.form != "workbook":
                raise
            skipped += [error] if any(map(any, sheet.head)) else []
        else:
            found = True
            yield layout
    if not found and skipped:
        raise InputError("\n".join(map(str, skipped)))
    job.warnings |= dict.fromkeys(f"{str(error).partition(';')[0]}; it was passed over" for error in skipped)


def _lay_out(job: Job, header: Header) -> Layout:
    by_kind = {kind: assign(kind, header.names, job.settings.columns) for kind in (*KINDS, "crudes")}
    kind = _kind(job, header, by_kind)
    wanted = {squashed(name): value for name, value in job.settings.where.items()}
    layout = Layout(kind, header)
    layout.wanted = {
        column: wanted[squashed(name)] for column, name in enumerate(header.names) if squashed(name) in wanted
    }
    if kind == "readings":
        fields = with_evident_columns(job, header, by_kind[kind])
        times = time_columns(job, header, fields)
        layout.series = long_series(job, header, fields, times) or wide_series(job, header, fields, times)
    else:
        _place_fields(job, layout, by_kind[kind])
    return layout


def _kind(job: Job, header: Header, by_kind: dict[str, Fields]) -> str:
    readings, assays, thickness = by_kind["readings"], by_kind["assays"], by_kind["thickness"]
    if "due" in by_kind["inspections"]:
        return "inspections"
    # "Location", "Point" and "Reading" also head columns of readings, so they count only beside an item.
    words = {squashed(name)[:3] for name in header.names}
    sure = words & {"cml", "tml"} or "cml" in job.settings.columns
    if (sure and "cml" in thickness) or (
        "thickness" in thickness and "item" in thickness and "value" not in readings
    ):
        return "thickness"
    if "value" in assays and any(
        (field_of("assays", cell) or ("",))[0] in MEASURES and not job.catalogue.tags.find(cell)
        for column in assays.get("property", [])
        for cell in header.sample(column.position)
    ):
        return "assays"
    is_long = "tag" in readings and "value" in readings
    if assays.keys() & {"sulphur", "tan", "blend"} and not is_long:
        every = range(len(header.names))
        if (
            "time" not in assays
            and "id" in by_kind["crudes"]
            and not any(header.mostly(c, looks_like_date) for c in every)
        ):
            return "crudes"
        if "unit" in assays or not any(tag_in(job, name) for name in header.names if name):
            return "assays"
    return "readings"


def _place_fields(job: Job, layout: Layout, fields: Fields) -> None:
    header, kind, name = layout.header, layout.kind, layout.header.sheet.name
    if fields.keys() & {"sulphur", "tan", "blend", "thickness"}:
        fields = {key: columns for key, columns in fields.items() if key not in ("value", "property")}
    for key, columns in fields.items():
        if key in MEASURES:
            layout.measures += [
                (key, at, note or header.unit(at) or _title_unit(header, key)) for at, note in columns
            ]
        elif key not in ("time", "due", "done", "zone"):
            if len(columns) > 1:
                raise which_column(header, key, [column.position for column in columns])
            layout.columns[key] = columns[0].position
    if "value" in layout.columns:
        column = layout.columns["value"]
        if uom := fields["value"][0].note or header.unit(column):
            layout.constants["value_uom"] = uom
        if kind == "thickness":
            layout.measures = [("thickness", layout.columns.pop("value"), uom or _title_unit(header, kind))]
    for key in _REQUIRED[kind]:
        if key not in layout.columns:
            raise InputError(
                f"{name}: looks like {kind}, but has no column {key!r}; name it with --column {key}=HEADER"
            )
    if kind == "thickness" and not layout.measures:
        raise InputError(f"{name}: has no column of thickness; name it with --column thickness=HEADER")
    for measure, column, uom in layout.measures:
        if uom and not fits(measure, uom):
            raise InputError(
                f"{name}: column {header.label(column)} is in {uom!r}, which is no unit of {measure}"
            )
    if kind == "thickness" and "thickness" not in job.settings.columns:
        _refuse_rival_thickness(layout)
    if kind == "inspections":
        _place_inspection_times(job, layout, fields)
    elif kind != "crudes":
        layout.times["time"] = the_one(header, time_columns(job, header, fields))
    if kind == "thickness" and job.settings.thickness_unit:
        layout.constants["default_uom"] = job.settings.thickness_unit
    if kind == "assays" and "unit" not in layout.columns:
        _place_unit(job, layout)


def _refuse_rival_thickness(layout: Layout) -> None:
    """Beside "Actual", a column called "Thickness" may be the nominal wall, which would never thin."""
    header = layout.header
    columns = [column for _, column, _ in layout.measures]
    sizes = [uom and in_standard_unit("thickness", 1, uom) for _, _, uom in layout.measures]
    rivals = [
        column
        for column in layout.unread
        if squashed(header.names[column]) in READING_WORDS
        and header.mostly(column, looks_like_number)
        and not header.mostly(column, _SERIAL_DATE.fullmatch)
    ]
    if rivals or len(set(sizes)) < len(sizes):
        raise which_column(header, "thickness", columns + rivals)


def _title_unit(header: Header, measure: str) -> str | None:
    """As in "Sulphur in ppm" or "Thickness unit: in"."""
    named = (
        re.search(r"(?:\bin|\bunits?\W+) ?\(?([^\s()]+)\)?$|\(([^()]+)\)$", title) for title in header.titles
    )
    return next((uom for match in named if match and fits(measure, uom := match[1] or match[2])), None)


def _place_inspection_times(job: Job, layout: Layout, fields: Fields) -> None:
    header = layout.header
    found = {when.column: when for when in time_columns(job, header, fields, "due")}
    for key in [key for key in ("due", "done") if key in fields]:
        if len(columns := [column.position for column in fields[key]]) > 1:
            raise which_column(header, key, columns)
        layout.times[key] = found.get(columns[0]) or When(columns[0])
    others = [column for column in found if column not in layout.used]
    others += [column for column in layout.unread if any(map(_DONE.fullmatch, header.sample(column)))]
    if "done" not in fields and others and "done" not in job.settings.columns:
        # Taking every inspection as not done would look plausible, and be wrong.
        raise InputError(
            f"{header.sheet.name}: has no column 'done', though {header.label(others[0])} suggests one;"
            " name it with --column done=HEADER, or say that there is none with --column done="
        )


def _place_unit(job: Job, layout: Layout) -> None:
    header, units = layout.header, job.catalogue.units
    known = [column for column in layout.unread if any(map(units.find, header.sample(column)))]
    stated = job.settings.unit or header.title_value("(?:process )?unit")
    if known and not job.settings.unit:
        layout.columns["unit"] = known[0]
    elif stated or len(units.ids) <= 1:
        layout.constants["unit"] = stated or next(iter(units.ids), "UNIT-1")
    else:
        advice = how_to_set("unit", f"one of {', '.join(list(units.ids)[:10])}")
        raise InputError(f"{header.sheet.name}: does not say which unit its assays are of; {advice}")
