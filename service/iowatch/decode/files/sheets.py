"""What every container is turned into: tables of text cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from iowatch.decode.catalogue import Catalogue
from iowatch.errors import InputError
from iowatch.plant.sources import FileSettings

HEAD_ROWS = 200
MAX_COLUMNS = 20_000
CELLS_AT_ONCE = 1_000_000

# A frame has a text column for each cell, named "0", "1" and so on, and these two.
LINE = "line"
FAULT = "fault"  # null, or why the row could not be split into cells


@dataclass
class Job:
    """One reading of one file."""

    path: Path
    name: str
    settings: FileSettings
    catalogue: Catalogue
    progress: Callable[[float], object] = lambda fraction: None
    warnings: dict[str, None] = field(default_factory=dict)
    # False for `inspect`, which shows the tags instead.
    refuse_unmatched: bool = True

    def warn(self, text: str) -> None:
        self.warnings[f"{self.name}: {text}"] = None


@dataclass
class Sheet:
    name: str
    form: str
    head: list[list[str]]
    # The rows from this index in `head` to the end of the sheet, cut or padded to this many cells.
    frames: Callable[[int, int], Iterator[pl.DataFrame]]
    row_word: str = "line"
    # None where a program wrote each number, so that its point is surely decimal.
    separator: str | None = None
    has_keys: bool = False
    # Whether any cell so far is in quotes, and so may hold the separator.
    is_quoted: Callable[[], bool] = lambda: False

    def place(self, line: int) -> str:
        return f"{self.name} {self.row_word} {line}"


class NoTable(InputError):
    """Nothing here looks like records, which in a workbook only rules out one sheet."""


def frame_of(
    rows: Sequence[Sequence[str | None]], lines: Sequence[int], width: int, faults: Sequence[str | None] = ()
) -> pl.DataFrame:
    columns = [
        pl.Series(str(index), [(row[index] or None) if index < len(row) else None for row in rows], pl.String)
        for index in range(width)
    ]
    fault = pl.Series(FAULT, faults or [None] * len(rows), pl.String)
    return pl.DataFrame([*columns, pl.Series(LINE, lines, pl.Int64), fault])


def how_to_set(setting: str, choices: str) -> str:
    return f"set --{setting.replace('_', '-')} (or {setting} under [files]) to {choices}"
