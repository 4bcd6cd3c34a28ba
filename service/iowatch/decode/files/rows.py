"""The rows of a sheet that are meant as records."""

from collections.abc import Iterator

import polars as pl

from iowatch.decode.files.layout import Layout
from iowatch.decode.files.sheets import FAULT, LINE
from iowatch.decode.files.time_columns import DAY_ZERO, MIDNIGHT, When
from iowatch.decode.text import squashed, tidy
from iowatch.errors import InputError

# Headers of a column that tells one stream or asset from another.
_DISTINGUISHING = {
    "name", "grade", "crude", "crudename", "stream", "product", "cut", "location", "samplepoint",
    "sampletype", "asset", "equipment", "element", "item", "source", "description",
}  # fmt: skip
# And of one that tells the points of a CML apart.
_POINTS = {
    "point", "position", "location", "quadrant", "orientation", "direction", "side", "grid", "clockposition",
    "component",
}  # fmt: skip


def data_frames(layout: Layout, *, mixed: bool = False) -> Iterator[pl.DataFrame]:
    """Without blank rows, repeated headers, and rows that `where` leaves out."""
    sheet, width = layout.header.sheet, layout.width
    for frame in sheet.frames(layout.header.start, width + 1):
        frame = _without_strays(layout, frame, width)
        if sheet.separator and frame[str(width)].null_count() < frame.height:
            # Most likely a decimal comma or a separator in a text, which has moved the cells along.
            fault = pl.lit(f"too many cells: the header has {width}")
            frame = frame.with_columns(pl.when(~is_blank(width)).then(fault).otherwise(FAULT).alias(FAULT))
        for column, value in layout.wanted.items():
            frame = frame.filter(cell(column).str.strip_chars().str.to_lowercase() == value.strip().lower())
        if not mixed:
            _refuse_mixture(layout, frame)
        if frame.height:
            yield frame


def cell(column: int) -> pl.Expr:
    return pl.col(str(column))


def is_blank(column: int) -> pl.Expr:
    return cell(column).str.strip_chars().fill_null("") == ""


def time_text(when: When) -> pl.Expr:
    """The parts of a time as one text."""
    text = cell(when.column)
    if when.clock is not None:
        clock = cell(when.clock).str.strip_chars().str.replace(DAY_ZERO, "").replace("", None)
        text = text.str.strip_chars().str.replace(MIDNIGHT, "") + " " + clock
    if when.half is not None:
        text = text.str.strip_chars() + " " + cell(when.half).str.strip_chars()
    if when.zone_column is not None:
        has_own = text.str.contains(r":\d\d(\.\d+)? ?(Z|[+-]\d\d:?\d\d)\s*$|^\s*[\d.]{9,}\s*$")
        clock = pl.when(text.str.contains(":")).then(pl.lit(" ")).otherwise(pl.lit(" 00:00 "))
        zoned = text + clock + cell(when.zone_column)
        text = pl.when(has_own | is_blank(when.zone_column)).then(text).otherwise(zoned)
    return text.alias("time")


def payload(layout: Layout, frame: pl.DataFrame, row: int, columns: list[int] | None = None) -> str:
    """A row as a rejection shows it."""
    names = [str(column) for column in (sorted(columns) if columns else range(min(layout.width + 1, 50)))]
    return (
        (layout.header.sheet.separator or ",").join(frame[row, name] or "" for name in names).rstrip(",;\t")
    )


def _without_strays(layout: Layout, frame: pl.DataFrame, width: int) -> pl.DataFrame:
    header = layout.header
    if any(_all_start_with_digits(frame[str(when.column)]) for when in layout.whens):
        return frame
    dated = [
        cell(when.column).str.contains(r"^\s*\d|\d[-/.:, ]+\d").fill_null(False) for when in layout.whens
    ]
    strays = frame.filter(~pl.any_horizontal(*dated, False) & pl.col(FAULT).is_null())
    if strays.is_empty():
        return frame
    empty = pl.all_horizontal(is_blank(column) for column in range(width + 1))
    is_idle = empty | cell(0).str.starts_with("```").fill_null(False)
    idle = strays.filter(is_idle)[LINE].to_list()
    for row in () if header.sheet.has_keys else strays.filter(~is_idle).head(10_000).iter_rows(named=True):
        cells = [tidy(row[str(column)] or "") for column in range(width)]
        # A page's header may repeat, unless the rows around it may have changed its meaning.
        if cells == header.as_written[:width] and not header.above and not header.below:
            idle.append(row[LINE])
        elif header.is_like_header(cells):
            raise InputError(
                f"{header.sheet.place(row[LINE])}: another table starts here, with a header or units of its"
                " own; save each in a file or sheet of its own"
            )
    return frame.filter(~pl.col(LINE).is_in(idle))


def _all_start_with_digits(cells: pl.Series) -> bool:
    return not cells.null_count() and bool(((cells >= "0") & (cells < ":")).all())


def _refuse_mixture(layout: Layout, frame: pl.DataFrame) -> None:
    """Several crudes, assets or points under one name would pass for corrections of each other."""
    header, is_thickness = layout.header, layout.kind == "thickness"
    if (
        not layout.whens
        or layout.kind == "inspections"
        or any(isinstance(each.tag, int) for each in layout.series)
    ):
        return
    keys = {
        *layout.whens[0].columns,
        *(layout.columns[key] for key in ("unit", "property", "item", "cml") if key in layout.columns),
    }
    for column in layout.unread:
        if squashed(header.names[column]) in (_POINTS if is_thickness else _DISTINGUISHING):
            groups = frame.group_by(map(str, keys), maintain_order=True)
            kinds = groups.agg(cell(column).drop_nulls().unique(maintain_order=True))[str(column)]
            if len(mixed := kinds.filter(kinds.list.len() > 1)):
                first, second = mixed[0][:2]
                wanted = f"{header.names[column]}={first}"
                advice = (
                    "give each point a cml of its own, or keep only each CML's thinnest"
                    if is_thickness
                    else f"choose one with --where {wanted!r} (or where under [files])"
                )
                raise InputError(
                    f"{header.sheet.name}: has rows for one time that differ in {header.label(column)},"
                    f" such as {first!r} and {second!r}; {advice}"
                )
