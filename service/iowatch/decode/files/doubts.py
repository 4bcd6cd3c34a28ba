"""Settles what one cell leaves open, from the rest of its file: the order of a date, and the decimal mark."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from zoneinfo import ZoneInfo

import polars as pl

from iowatch.decode.collector import Spelling
from iowatch.decode.faults import Ambiguous
from iowatch.decode.files.layout import Layout, layouts
from iowatch.decode.files.rows import cell, data_frames
from iowatch.decode.files.sheets import LINE, Job, how_to_set
from iowatch.decode.moments import ORDERS, date_meanings, parse_date
from iowatch.decode.numbers import TWO_MEANINGS, decimal_mark, parse_number
from iowatch.errors import InputError

_NUMERIC_DATE = r"(?:^|\s)(\d\d?(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?)(?:\d{4}|\d\d))(?:\D|$)"


class FileSpelling(Spelling):
    """Reads the file again when a cell is ambiguous, so that a clean file pays nothing."""

    def __init__(self, job: Job) -> None:
        settings = job.settings
        zone = ZoneInfo(settings.timezone) if settings.timezone else job.catalogue.zone
        super().__init__(zone, settings.date_order, settings.decimal)
        self._job = job
        self._is_typed = self._commas_are_near = self._points_stand = False

    def look_at(self, layout: Layout, frame: pl.DataFrame) -> None:
        """Tell it which cells come next."""
        separator = layout.header.sheet.separator
        self._is_typed = separator is None
        self._commas_are_near = separator not in (None, ",") or (
            separator == ","
            and layout.header.sheet.is_quoted()
            and any(frame[str(each)].str.contains(",", literal=True).any() for each in layout.number_columns)
        )

    @property
    def points_are_decimal(self) -> bool:
        """Whether 1.819 can be taken as it stands."""
        if self._is_typed or self.decimal:
            return self._is_typed or self.decimal == "point"
        return self._points_stand or not self._commas_are_near

    def moment(self, given: object, zone: tzinfo | None = None) -> tuple[int, int]:
        try:
            return super().moment(given, zone)
        except Ambiguous:
            self.date_order = self._find_date_order()
            return super().moment(given, zone)

    def midnight(self, text: str) -> int:
        try:
            return parse_date(text, self.date_order)
        except Ambiguous:
            self.date_order = self._find_date_order()
            return parse_date(text, self.date_order)

    def number(self, given: object) -> tuple[float, str | None]:
        if not isinstance(given, str) or ("," not in given and self.points_are_decimal):
            return parse_number(given, "point")
        if self.decimal is None and decimal_mark(given) == "either":
            self._find_decimal(given)
        return super().number(given)

    def _again(self) -> Iterator[tuple[Layout, pl.DataFrame]]:
        for layout in layouts(replace(self._job, progress=lambda fraction: None, warnings={})):
            # Rows that are left out were written by the same program, so they are evidence too.
            for frame in data_frames(replace(layout, wanted={}), mixed=True):
                yield layout, frame

    def _find_date_order(self) -> str:
        places: dict[str, str] = {}
        for layout, frame in self._again():
            for when in layout.whens:
                dates = frame.select(
                    cell(when.column).str.extract(_NUMERIC_DATE).alias("date"), LINE
                ).drop_nulls()
                for text, line in dates.unique("date", keep="first", maintain_order=True).iter_rows():
                    if date_meanings(text):
                        places.setdefault(text, layout.header.sheet.place(line))
        orders = set(ORDERS)
        narrowed_by = ""
        for text, place in places.items():
            if not orders & date_meanings(text).keys():
                raise InputError(
                    f"{place}: {text!r} is not in the same order as {narrowed_by!r} ({places[narrowed_by]});"
                    f" correct it, or {how_to_set('date_order', 'dmy or mdy')}"
                )
            if not orders <= date_meanings(text).keys():
                orders, narrowed_by = orders & date_meanings(text).keys(), text
        parts = [re.findall(r"\d+", text) for text in places]
        is_dotted = all("." in text for text in places)
        if len(orders) > 1 and (
            is_dotted or len({each[0] for each in parts}) > len({each[2] for each in parts})
        ):
            # Of two-digit ends, the year is the one that changes less.
            orders.discard("ymd")
        if len(orders) == 1:
            return orders.pop()
        doubtful = [text for text in places if len({date_meanings(text)[order] for order in orders}) > 1]
        if places and not doubtful:
            return min(orders)
        advice = how_to_set("date_order", " or ".join(sorted(orders)))
        if places and is_dotted:
            self._job.warn(
                f"dates with dots, such as {doubtful[0]!r}, were read day first; if that is wrong, {advice}"
            )
            return "dmy"
        where, text = (places[doubtful[0]], repr(doubtful[0])) if doubtful else (self._job.name, "a date")
        raise InputError(
            f"{where}: {text} can be read in more than one order, and no row settles it; {advice}"
        )

    def _find_decimal(self, given: str) -> None:
        marks: set[str | None] = set()
        where, has_integers, separator = self._job.name, False, None
        for layout, frame in self._again():
            separator = layout.header.sheet.separator
            for column in layout.number_columns:
                cells = frame[str(column)].str.strip_chars()
                if where == self._job.name and len(lines := frame[LINE].filter(cells == given.strip())):
                    where = layout.header.sheet.place(lines[0])
                has_integers |= bool(cells.str.contains(r"^-?[1-9]\d{0,2}$").any())
                cells = cells.filter(~cells.str.contains(f"^{TWO_MEANINGS}$"))
                # A typed cell's point says nothing of the commas that a person wrote.
                for mark in ",." if separator else ",":
                    marked = cells.filter(cells.str.contains(mark, literal=True))
                    marks |= set(map(decimal_mark, marked.unique(maintain_order=True).head(100)))
            marks &= {"point", "comma"}
            if len(marks) == 1:
                break
        advice = how_to_set("decimal", "point or comma")
        if len(marks) == 1:
            self.decimal = marks.pop()
        elif "," in given or (not marks and separator == ";" and has_integers):
            why = "other rows use both marks" if marks else "no other row settles it"
            raise InputError(
                f"{where}: the mark in {given!r} may be decimal or may separate thousands,"
                f" and {why}; {advice}"
            )
        else:
            self._points_stand = True
            if separator == ";":
                self._job.warn(
                    f"the point in numbers such as {given!r} was read as decimal; if that is wrong, {advice}"
                )
