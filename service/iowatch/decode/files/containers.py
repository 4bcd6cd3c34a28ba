"""Tells the containers apart by their content, whatever the file is called."""

from collections.abc import Iterator
from contextlib import closing

from iowatch.decode.files.delimited import delimited_sheet
from iowatch.decode.files.json_files import json_sheets, json_style
from iowatch.decode.files.parquet import parquet_sheet
from iowatch.decode.files.plain_text import TextFile
from iowatch.decode.files.sheets import Job, Sheet
from iowatch.decode.files.workbook import workbook_sheets
from iowatch.errors import InputError

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def sheets(job: Job) -> Iterator[Sheet]:
    with job.path.open("rb") as file:
        magic = file.read(4)
    if magic in (_ZIP, _OLE):
        yield from workbook_sheets(job)
    elif magic == b"PAR1":
        yield parquet_sheet(job)
    else:
        text = TextFile(job)
        with closing(text.blocks(2**18)) as blocks:
            start = next(blocks, b"")
        if not start.strip():
            raise InputError(f"{job.name}: is empty")
        if style := json_style(start):
            yield from json_sheets(job, text, style)
        else:
            yield delimited_sheet(job, text)
