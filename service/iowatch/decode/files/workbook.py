"""Spreadsheets: xlsx, xls, xlsb and ods."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, time, timedelta
from functools import partial
from typing import Any

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook

from iowatch.decode.files.sheets import CELLS_AT_ONCE, HEAD_ROWS, Job, Sheet, frame_of
from iowatch.decode.moments import date_meanings, split_moment
from iowatch.decode.text import tidy
from iowatch.errors import InputError, suggestion

# A sheet is held in memory whole.
MAX_UNPACKED_BYTES = 2**29
MAX_CELLS = 30_000_000

_NUMBER_CELL = re.compile(
    rb'<c( [^>]*?\bs="(\d+)"[^>]*)>((?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?)<v>([-+.\dEe]+)</v>'
)


def workbook_sheets(job: Job) -> Iterator[Sheet]:
    try:
        book = CalamineWorkbook.from_filelike(_as_shown(job))
        names = book.sheet_names
        if (wanted := job.settings.sheet) is not None:
            if wanted not in names:
                raise InputError(f"{job.name}: has no sheet {wanted!r}{suggestion(wanted, names)}")
            names = [wanted]
        for index, name in enumerate(names):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            _look_for_swapped_dates(job, name, rows)
            head = [[tidy(_text(cell)) for cell in row] for row in rows[:HEAD_ROWS]]
            yield Sheet(f"{job.name} sheet {name!r}", "workbook", head, partial(_frames, rows), "row")
            job.progress((index + 1) / len(names))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{job.name}: cannot be read as a workbook: {error}") from None


def _frames(rows: list[list[Any]], start: int, width: int) -> Iterator[pl.DataFrame]:
    step = max(CELLS_AT_ONCE // width, 1)
    for first in range(start, len(rows), step):
        part = [[_text(cell) for cell in row[:width]] for row in rows[first : first + step]]
        yield frame_of(part, range(first + 1, first + 1 + len(part)), width)


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, timedelta):
        return f"{cell.days * 24 + cell.seconds // 3600}:{cell.seconds // 60 % 60:02}:{cell.seconds % 60:02}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def _as_shown(job: Job) -> io.BytesIO:
    """The workbook, with its errors and percentages turned into the text that a person sees.

    calamine gives #N/A as an empty cell, and 2.05% as 0.0205, which would pass for a sweet crude.
    """
    if job.path.stat().st_size > MAX_UNPACKED_BYTES:
        raise _too_large(job)
    if not zipfile.is_zipfile(job.path):
        return io.BytesIO(job.path.read_bytes())
    patched = io.BytesIO()
    with zipfile.ZipFile(job.path) as source, zipfile.ZipFile(patched, "w") as target:
        if sum(member.file_size for member in source.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large(job)
        names = dict.fromkeys(source.namelist())
        percent = _percent_styles(source.read("xl/styles.xml")) if "xl/styles.xml" in names else set()
        for name in names:
            content = source.read(name)
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                if _cells_spanned(content) > MAX_CELLS:
                    raise _too_large(job)
                content = re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', content)
                if percent:
                    content = _NUMBER_CELL.sub(partial(_as_percentage, percent), content)
            target.writestr(name, content)
    patched.seek(0)
    return patched


def _percent_styles(styles: bytes) -> set[bytes]:
    formats = {b"9", b"10"}
    for element in re.findall(rb"<numFmt [^>]*>", styles):
        number, code = re.search(rb'numFmtId="(\d+)"', element), re.search(rb'formatCode="([^"]*)"', element)
        # A per cent sign in quotes or after a backslash is only a label.
        if number and code and b"%" in re.sub(rb"&quot;.*?&quot;|\\.", b"", code[1]):
            formats.add(number[1])
    elements = re.findall(rb"<xf\b[^>]*>", styles.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0])
    used = [re.search(rb'numFmtId="(\d+)"', element) for element in elements]
    return {b"%d" % index for index, number in enumerate(used) if number and number[1] in formats}


def _as_percentage(styles: set[bytes], cell: re.Match[bytes]) -> bytes:
    attributes = cell[1].replace(b' t="n"', b"")
    if cell[2] not in styles or b' t="' in attributes:
        return cell[0]
    return b'<c%s t="str"><v>%.12g %%</v>' % (attributes, float(cell[4]) * 100)


def _cells_spanned(sheet: bytes) -> int:
    """From A1 to the last row and column that hold anything, all of which calamine would allocate."""
    rows = columns = 0
    for letters in set(re.findall(rb'<c r="([A-Z]{1,3})\d+"[^>/]*>', sheet)):
        columns = max(columns, sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])))
    if last := re.match(rb'(?s).*<c r="[A-Z]{1,3}(\d{1,9})"[^>/]*>', sheet):
        rows = int(last[1])
    return rows * columns


def _too_large(job: Job) -> InputError:
    limits = f"{MAX_UNPACKED_BYTES // 2**20} MiB unpacked, and {MAX_CELLS:,} cells in a sheet"
    return InputError(f"{job.name}: is too large for a workbook (the limits are {limits}); save it as CSV")


def _look_for_swapped_dates(job: Job, name: str, rows: list[list[Any]]) -> None:
    """A spreadsheet that expects the other order turns 03/04 into a wrong date, and leaves 13/04 as text."""
    for column in zip(*rows[:5000], strict=False):
        dates = [cell for cell in column if isinstance(cell, date)]
        if dates and all(cell.day <= 12 for cell in dates):
            texts = (split_moment(cell)[0] for cell in column if isinstance(cell, str) and len(cell) < 40)
            if example := next((text for text in texts if date_meanings(text).keys() & {"dmy", "mdy"}), None):
                job.warn(
                    f"sheet {name!r} mixes real dates with text such as {example!r}, as happens when a"
                    " spreadsheet swaps day and month on opening a file; check them against the original"
                )
