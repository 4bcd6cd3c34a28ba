"""CSV and its relatives: finding the separator, and splitting lines into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np
import polars as pl

from iowatch.decode.files.plain_text import TextFile
from iowatch.decode.files.sheets import FAULT, HEAD_ROWS, LINE, MAX_COLUMNS, Job, Sheet, frame_of
from iowatch.decode.moments import looks_like_date
from iowatch.decode.text import tidy
from iowatch.errors import InputError

# A quote that is not closed within this many lines is taken as a stray one, and spoils only its own line.
MAX_LINES_IN_ROW = 20

# Where two would do, the comma comes last, because it is also a decimal mark.
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_ROWS_AT_ONCE = 200_000
_END: Any = object()


def delimited_sheet(job: Job, text: TextFile) -> Sheet:
    lines = _first_lines(text)
    if sum(line.count("\x00") + line.count("\x01") for line in lines) > sum(map(len, lines)) / 3 or any(
        re.search("[\x01-\x06].*[\x01-\x06]", line[:2000]) for line in lines[:5]
    ):
        raise InputError(f"{job.name}: is not text, nor a workbook or a Parquet file")
    stated = re.fullmatch(r'"?sep=([ -/:-@|\t])"?\s*', lines[0], re.IGNORECASE)
    separator = job.settings.separator or (stated and stated[1].strip('"')) or _find_separator(lines)
    head = list(islice(_rows(lines, separator), HEAD_ROWS))
    if max(len(cells) for _, cells in head) > MAX_COLUMNS:
        raise InputError(f"{job.name}: has more than {MAX_COLUMNS:,} columns")

    def frames(start: int, width: int) -> Iterator[pl.DataFrame]:
        if start < len(head):
            yield from _frames(text, separator, head[start][0], width)

    form = f"{SEPARATORS.get(separator, repr(separator))}-separated text in {text.encoding or 'utf-8'}"
    tidied = [list(map(tidy, cells)) for _, cells in head]
    return Sheet(job.name, form, tidied, frames, separator=separator, is_quoted=lambda: text.has_quotes)


def _first_lines(text: TextFile) -> list[str]:
    lines: list[str] = []
    for block in text.whole_lines(2**18):
        lines += block.decode().split("\n")[:-1]
        if len(lines) >= HEAD_ROWS + MAX_LINES_IN_ROW:
            break
    return lines[: HEAD_ROWS + MAX_LINES_IN_ROW] or [""]


def _find_separator(lines: list[str]) -> str:
    def fit(separator: str) -> tuple[int, int]:
        rows = [cells for _, cells in _rows([line[:2000] for line in lines], separator) if len(cells) > 1]
        dated = sum(any(looks_like_date(tidy(cell)) for cell in cells[:30]) for cells in rows)
        return dated, max(Counter(min(len(cells), 100) for cells in rows).values(), default=0)

    return max(SEPARATORS, key=fit)


def _rows(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, with the index of its first line."""
    index = 0
    while index < len(lines):
        cells, count = lines[index].split(separator), 1
        if '"' in lines[index]:
            cells, count = _quoted_row(lines[index : index + MAX_LINES_IN_ROW], separator) or (cells, 1)
        yield index, cells
        index += count


def _quoted_row(lines: list[str], separator: str) -> tuple[list[str], int] | None:
    # Spaces after a closing quote are the one liberty that strict parsing should allow.
    padding = rf'(?<=") +(?={re.escape(separator)}|$)' if separator != " " else "$^"
    source = (re.sub(padding, "", line) + "\n" for line in lines)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return None


def _frames(text: TextFile, separator: str, skip: int, width: int) -> Iterator[pl.DataFrame]:
    # polars splits the next block, without the interpreter's lock, while this one is decoded.
    with ThreadPoolExecutor(1) as pool:
        started = (
            (block, lines, pool.submit(_split_quickly, block, lines, separator, width))
            for block, lines in _numbered_blocks(text, skip)
        )
        for (block, lines, split), _ in pairwise(chain(started, [_END])):
            frame = split.result()
            yield from _split_carefully(block, lines.start, separator, width) if frame is None else [frame]


def _numbered_blocks(text: TextFile, skip: int) -> Iterator[tuple[bytes, range]]:
    line = 1
    for block in _whole_rows(text):
        if line <= skip:
            *skipped, block = block.split(b"\n", skip - line + 1)
            line += len(skipped)
        if count := _count_lines(block):
            yield block, range(line, line + count)
            line += count


def _count_lines(block: bytes) -> int:
    # Several times as fast as `bytes.count`, in pieces that stay in the processor's cache.
    codes, piece = np.frombuffer(block, np.uint8), 2**18
    return sum(
        int(np.count_nonzero(codes[at : at + piece] == ord("\n"))) for at in range(0, len(codes), piece)
    )


def _whole_rows(text: TextFile) -> Iterator[bytes]:
    """Blocks that do not end inside a quoted cell."""
    rest = b""
    for lines in text.whole_lines():
        block, rest = rest + lines, b""
        if b'"' in block and block.count(b'"') % 2:
            end = len(block)
            for _ in range(MAX_LINES_IN_ROW):
                end = block.rfind(b"\n", 0, max(end - 1, 0)) + 1
                if block.count(b'"', end) % 2:
                    block, rest = block[:end], block[end:]
                    break
        yield block
    yield rest


def _split_quickly(block: bytes, lines: range, separator: str, width: int) -> pl.DataFrame | None:
    """With polars, where each line is one row and any quotes are plain ones."""
    is_quoted = b'"' in block
    if is_quoted:
        mark = re.escape(separator) if separator != " " else " "
        cell = rf'(?:"[^"\n]*"|[^"\n{mark}]*)'
        if (
            not pl.Series([block], dtype=pl.Binary)
            .cast(pl.String)
            .str.contains(rf"\A(?:{cell}[{mark}\n])*\z")[0]
        ):
            return None
    read = partial(
        pl.read_csv, block, has_header=False, separator=separator, quote_char='"' if is_quoted else None
    )
    names = list(map(str, range(width)))
    try:
        try:
            # Usually no row reaches the last column, and polars is slow to fill out every row.
            frame = read(schema=dict.fromkeys(names[:-1], pl.String))
            frame = frame.with_columns(pl.lit(None, pl.String).alias(names[-1]))
        except pl.exceptions.PolarsError:
            schema = dict.fromkeys(names, pl.String)
            frame = read(
                schema=schema, truncate_ragged_lines=True, missing_columns="insert", extra_columns="ignore"
            )
    except (pl.exceptions.PolarsError, OSError):
        return None
    # polars takes text that starts with "x^" for a compressed stream, and may find no rows in it.
    if frame.height != len(lines):
        return None
    numbers = pl.int_range(lines.start, lines.stop, dtype=pl.Int64).alias(LINE)
    return frame.with_columns(numbers, pl.lit(None, pl.String).alias(FAULT))


def _split_carefully(block: bytes, line: int, separator: str, width: int) -> Iterator[pl.DataFrame]:
    rows = _rows(block.decode().split("\n")[:-1], separator)
    while part := list(islice(rows, _ROWS_AT_ONCE)):
        yield frame_of([cells for _, cells in part], [line + index for index, _ in part], width)
