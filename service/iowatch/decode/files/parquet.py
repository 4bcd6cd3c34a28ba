"""Parquet files."""

from collections.abc import Iterator

import polars as pl

from iowatch.decode.files.sheets import CELLS_AT_ONCE, FAULT, HEAD_ROWS, LINE, Job, Sheet
from iowatch.decode.text import tidy
from iowatch.errors import InputError


def parquet_sheet(job: Job) -> Sheet:
    scan = pl.scan_parquet(job.path.resolve(), glob=False, hive_partitioning=False)

    def collect(query: pl.LazyFrame) -> pl.DataFrame:
        try:
            return query.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise InputError(f"{job.name}: cannot be read as Parquet: {str(error).splitlines()[0]}") from None

    schema = collect(scan.head(0)).schema
    cells = scan.select(
        _as_text(pl.nth(index), kind).alias(str(index)) for index, kind in enumerate(schema.dtypes())
    )

    def frames(start: int, width: int) -> Iterator[pl.DataFrame]:
        total, step = collect(scan.select(pl.len())).item(), max(CELLS_AT_ONCE // max(len(schema), 3), 1)
        for first in range(start - 1, total, step):
            frame = collect(cells.slice(first, step))
            lines = pl.int_range(first + 1, first + 1 + frame.height, dtype=pl.Int64).alias(LINE)
            padding = [
                pl.lit(None, pl.String).alias(name) for name in (*map(str, range(len(schema), width)), FAULT)
            ]
            yield frame.with_columns(lines, *padding)
            job.progress(min((first + step) / total, 1.0))

    head = [
        [tidy(cell or "") for cell in row] for row in (schema.names(), *collect(cells.head(HEAD_ROWS)).rows())
    ]
    return Sheet(job.name, "Parquet", head, frames, "row", has_keys=True)


def _as_text(column: pl.Expr, kind: pl.DataType) -> pl.Expr:
    """Times and numbers in spellings that read back exactly."""
    if isinstance(kind, pl.Datetime) and kind.time_zone:
        return column.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%dT%H:%M:%S%.3fZ")
    if isinstance(kind, pl.Datetime):
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.3f")
    if isinstance(kind, pl.Struct):
        return pl.when(column.is_not_null()).then(column.struct.json_encode())
    if kind.is_nested() or isinstance(kind, pl.Duration):
        return pl.when(column.is_not_null()).then(pl.lit(f"a value of type {kind}"))
    return column.cast(pl.String)
