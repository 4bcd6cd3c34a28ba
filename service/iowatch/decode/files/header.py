"""Finds the header among title, description and unit rows, and what those rows say of each column."""

import re
from collections.abc import Callable
from functools import cached_property
from itertools import islice

from iowatch.decode.catalogue import Catalogue
from iowatch.decode.decoded import KINDS
from iowatch.decode.files.sheets import NoTable, Sheet
from iowatch.decode.measures import is_unit, scale_in, scale_of
from iowatch.decode.moments import looks_like_date
from iowatch.decode.numbers import looks_like_number
from iowatch.decode.vocabulary import field_of, split_unit

MAX_TITLE_ROWS = 100
MAX_ROWS_BELOW = 10

_SAMPLE_CELLS = 40
_UNNAMED = re.compile(r"Unnamed: \d+|__index_level_\d+__|(?i:index|row|no\.?|#|№)")
_UNIT_LABEL = re.compile(r"(?i:(eng(ineering|\.)? ?)?units?( of measure)?|uom|einheit):?")
# Rows of a historian's tag attributes, which have numbers but no time.
_ATTRIBUTE = re.compile(
    r"(?i:zero|span|typical ?value|point ?id|(low?|high|hi|min|max)(imum)?( (limit|eu|range))?):?"
)


class Header:
    def __init__(self, sheet: Sheet, catalogue: Catalogue) -> None:
        self.sheet, self._catalogue = sheet, catalogue
        width = max(map(len, sheet.head), default=0)
        rows = [row + [""] * (width - len(row)) for row in sheet.head]
        self.row = 0 if sheet.has_keys else self._find_row(rows)
        self.as_written = rows[self.row]
        self.names = ["" if _UNNAMED.fullmatch(name) else name.removeprefix("# ") for name in rows[self.row]]
        self.start = self.row + 1
        self.above = [row for row in rows[: self.row] if any(row)]
        self.below: list[list[str]] = []
        while not sheet.has_keys and self.start < len(rows) - 1 and self._describes(rows[self.start]):
            self.below += [rows[self.start]] if any(rows[self.start]) else []
            self.start += 1
        self._data = rows[self.start :]
        self._samples: dict[int, list[str]] = {}

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that are not blank."""
        if column not in self._samples:
            cells = (row[column] for row in self._data if row[column])
            self._samples[column] = list(islice(cells, _SAMPLE_CELLS))
        return self._samples[column]

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        cells = self.sample(column)
        return bool(cells) and sum(bool(test(cell)) for cell in cells) * 2 >= len(cells)

    def around(self, column: int) -> list[str]:
        """What stands in this column in the rows around the header, nearest first."""
        return [row[column] for row in (*self.below, *self.above[::-1]) if row[column]]

    def label(self, column: int) -> str:
        return repr(self.names[column]) if self.names[column] else f"number {column + 1}"

    def unit(self, column: int) -> str | None:
        """The unit of measure that a units row or a description gives this column."""
        for row in self._unit_rows:
            if row[column].strip(" -–()[]"):
                return row[column]
        for row in (*self.below, *self.above):
            uom = split_unit(row[column])[1]
            uom = scale_in(row[column]) or (uom if uom and len(uom) > 1 and is_unit(uom) else None)
            if uom and (_filled(row) > 1 or (column and row in self.below)):
                return uom
        return None

    @cached_property
    def titles(self) -> list[str]:
        """The rows around the header that speak of the whole table: one text, or a label and its value."""
        rows = (*self.above, *self.below)
        return [
            " ".join(filter(None, row)) for row in rows if _filled(row) == 1 or (_filled(row) == 2 and row[0])
        ]

    @cached_property
    def title_scale(self) -> str | None:
        scales = set(filter(None, map(scale_in, self.titles)))
        return scales.pop() if len(scales) == 1 else None

    def title_value(self, label: str) -> str | None:
        """What follows a label, as in "Tag: TI101"."""
        matches = (
            re.fullmatch(rf"[# ]*(?:{label})[ :=]+(.+)", title, re.IGNORECASE) for title in self.titles
        )
        return next((match[1] for match in matches if match), None)

    def is_like_header(self, cells: list[str]) -> bool:
        """For a row in the data that has no time: does another table start here?"""
        fields = {found[0] for cell in cells for kind in KINDS if (found := field_of(kind, cell))}
        tags = [index for index, cell in enumerate(cells) if self._is_tag(cell)]
        is_wide = not any(self.mostly(index, self._catalogue.tags.find) for index in tags)
        has_units = any(
            len(cell) > 1 and scale_of(cell) and not self.mostly(i, is_unit) for i, cell in enumerate(cells)
        )
        return (
            (bool(fields & {"time", "due"}) and _filled(cells) > 1) or (bool(tags) and is_wide) or has_units
        )

    @cached_property
    def _unit_rows(self) -> list[list[str]]:
        def is_labelled(row: list[str]) -> bool:
            return bool(_UNIT_LABEL.fullmatch(next(filter(None, row))))

        below = [row for row in self.below if is_labelled(row) or any(map(is_unit, row))]
        # Above the header, the C of "Shift, C" is no unit.
        above = [
            row for row in self.above if any(is_unit(c) and (len(c) > 1 or is_labelled(row)) for c in row)
        ]
        return [["" if _UNIT_LABEL.fullmatch(cell) else cell for cell in row] for row in below + above]

    def _find_row(self, rows: list[list[str]]) -> int:
        scores = {}
        for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
            words = [(column, cell) for column, cell in enumerate(row) if cell and not _is_figure(cell)]
            if not words or any(looks_like_date(cell) for _, cell in words):
                continue
            fields = [
                {found[0] for kind in KINDS if (found := field_of(kind, cell))} for _, cell in words[:50]
            ]
            times = [
                column for (column, _), each in zip(words, fields, strict=False) if each & {"time", "due"}
            ]
            known = sum(map(bool, fields)) + sum(self._is_tag(cell) for _, cell in words)
            scores[index] = known + 2 * bool(times), len(words), -index
            if index + 1 < len(rows) and any(looks_like_date(rows[index + 1][column]) for column in times):
                break
        if not scores:
            raise NoTable(
                f"{self.sheet.name}: has no header; the columns need names, such as time, tag and value"
            )
        return max(scores, key=scores.__getitem__)

    def _describes(self, row: list[str]) -> bool:
        known = self._catalogue
        is_record = any(
            looks_like_date(cell)
            or looks_like_number(cell)
            or known.items.find(cell)
            or known.units.find(cell)
            for cell in filter(None, row)
        )
        is_attribute = _ATTRIBUTE.fullmatch(row[0]) and not any(map(looks_like_date, row))
        return bool(is_attribute or not is_record) and len(self.below) < MAX_ROWS_BELOW

    def _is_tag(self, cell: str) -> bool:
        return bool(
            cell and (self._catalogue.tags.find(cell) or self._catalogue.tags.find(split_unit(cell)[0]))
        )


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_figure(cell: str) -> bool:
    return not cell.strip("0123456789.,+-eE") and not looks_like_date(cell)
