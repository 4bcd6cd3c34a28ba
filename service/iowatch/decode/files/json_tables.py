"""Flat JSON records as a sheet, with a column for each key."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from iowatch.decode.decoded import KINDS
from iowatch.decode.faults import Unusable
from iowatch.decode.files.sheets import FAULT, HEAD_ROWS, LINE, Job, Sheet
from iowatch.decode.json_text import as_text
from iowatch.decode.text import tidy
from iowatch.decode.vocabulary import MEASURES, field_of
from iowatch.errors import InputError

# Its line or its number, and the record or why there is none.
Entry = tuple[int, dict[str, Any] | Unusable]


class Broken(Unusable):
    """A line that is not JSON."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(reason)
        self.text = text


def fields_of(key: str) -> set[str]:
    return {found[0] for kind in KINDS if (found := field_of(kind, key))}


def records_sheet(job: Job, form: str, word: str, keys: list[str], entries: list[Entry]) -> Sheet:
    if not keys:
        raise InputError(f"{job.name} {word} {entries[0][0]}: {entries[0][1] or 'holds no records'}")
    records = [record if isinstance(record, dict) else {} for _, record in entries]
    faults = [None if isinstance(record, dict) else _text(str(record)) for _, record in entries]
    is_record = pl.Series([fault is None for fault in faults])
    columns: list[pl.Series] = []
    for key in keys:
        fields, cells = fields_of(key), [record.get(key) for record in records]
        if not fields:
            # Under a tag's own name, null is a bad reading; under a field's name it is a blank.
            cells = ["null" if record.get(key, 0) is None else record.get(key) for record in records]
        if fields & {"value", *MEASURES}:
            faults = [
                fault if cell == cell else "not a finite number: NaN"
                for cell, fault in zip(cells, faults, strict=True)
            ]
        columns.append(_column(cells).alias(str(len(columns))))
    if "value" in keys and "tag" in keys:
        for index, record in enumerate(records):
            if "value" not in record and "quality" not in record:
                faults[index] = faults[index] or "value is missing"
    rows = pl.DataFrame(columns).filter(is_record).head(HEAD_ROWS).rows()
    head = [[tidy(_text(cell) or "") for cell in row] for row in (keys, *rows)]
    if broken := {index: each.text for index, (_, each) in enumerate(entries) if isinstance(each, Broken)}:
        columns[0] = columns[0].scatter(list(broken), [text[:1000] for text in broken.values()])
    frame = pl.DataFrame(
        [*columns, pl.Series(LINE, [line for line, _ in entries]), pl.Series(FAULT, faults, pl.String)]
    )

    def frames(start: int, width: int) -> Iterator[pl.DataFrame]:
        yield frame.with_columns(pl.lit(None, pl.String).alias(str(each)) for each in range(len(keys), width))

    return Sheet(job.name, form, head, frames, word, has_keys=True)


def _column(cells: list[Any]) -> pl.Series:
    if set(map(type, cells)) <= {float, type(None)}:
        return pl.Series(cells, dtype=pl.Float64).cast(pl.String).str.strip_suffix(".0")
    texts = [cell if type(cell) is str and cell.isascii() else _text(cell) for cell in cells]
    return pl.Series(texts, dtype=pl.String).replace("", None)


def _text(value: Any) -> str | None:
    if isinstance(value, str):
        # JSON can spell half of a character, which UTF-8 cannot.
        return value if value.isascii() else value.encode(errors="replace").decode()
    if value is None:
        return None
    if isinstance(value, float):
        # So that 7.0 and 7 name the same CML.
        return str(value).removesuffix(".0")
    if isinstance(value, dict) and "IsSystem" in value:
        return f"Bad: {_text(value.get('Name'))}"
    return _text(as_text(value)) if isinstance(value, list | dict) else str(value)
