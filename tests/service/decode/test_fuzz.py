"""Seeded fuzzing: whatever comes in, only sound records, rejections or a clear refusal come out.

Set IOWATCH_FUZZ to a larger factor for a longer run.
"""

import io
import json
import os
import random

import numpy as np
import openpyxl
import polars as pl
import pytest

from iowatch.batch import BAD
from iowatch.errors import InputError
from iowatch.times import EARLIEST_MS, HOUR_MS
from tests.service.decode.rig import NOW_MS, plant, read, receive
from tests.service.decode.test_layouts import RECORDS, SAME
from tests.service.decode.test_messages import CLEAN, GATEWAYS

FACTOR = int(os.environ.get("IOWATCH_FUZZ", "1"))
SITE = plant("America/Chicago")
ODD = [
    None, True, "", " ", 0, -1, 1.5, 1e308, -1e308, 10**30, 10**400, float("nan"), float("inf"), [], {}, [[]],
    "\ud800", "\x00", "²", "٣", "1,819", "03/04/2023", "2024-11-03 01:30", "0001-01-01T00:00:00+14:00",
    "9999-12-31T23:59:59-14:00", "2024-01-01 10:00 A/B", "°F", "TI101", "0x", "{", "1e308 K", "x" * 300,
    {"Code": "x"}, {"Body": {}}, {"Value": [1]}, {"Sweet": 1e308, "NoTan": 1e308}, "null",
]  # fmt: skip
OTHERS = {
    "readings": CLEAN | {"quality": "good", "uom": "K", "tz": "UTC"},
    "assays": {"unit": "CDU", "time": "2024-01-13", "sulphur": 1, "blend": {"Sweet": 1}},
    "inspections": {"id": "1", "item": "E-8", "due": "2024-01-13", "done": "2024-01-13"},
    "thickness": {"item": "E-8", "cml": "1", "time": "2024-01-13", "thickness_in": 1, "replaced": False},
}
MAPPED = {
    "format": "mapped",
    "fields": {"records": "a", "time": "$.t", "tag": "n.0", "value": "v", "uom": "u"},
}
MESSAGES = [
    *(
        ({"format": form}, each)
        for form, many in GATEWAYS.items()
        for each in many
        if not isinstance(each, bytes)
    ),
    *OTHERS.items(),
    *((kind, [record, record]) for kind, record in OTHERS.items()),
    (MAPPED, {"t": "2024-01-13", "a": [{"n": ["TI101"], "v": 1, "u": "K"}]}),
]
PIECES = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\r",
    b"\t",
    b"\x00",
    b"\xff",
    b"[",
    b"{",
    b"}",
    b"-",
    b".",
    b"(",
    b"9" * 25,
]


def with_odd_values(rng, node):
    if rng.random() < 0.06:
        return rng.choice(ODD)
    if isinstance(node, dict):
        return {key: with_odd_values(rng, each) for key, each in node.items() if rng.random() > 0.03}
    return [with_odd_values(rng, each) for each in node] if isinstance(node, list) else node


def with_odd_bytes(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randint(0, len(content)), rng.randint(0, len(content))
        odd = str(rng.choice(ODD)).encode(errors="replace")
        content[at : at + rng.choice([0, 0, 1, 9])] = rng.choice(
            [*PIECES, b"", odd, odd, content[other : other + 20]]
        )
    return bytes(content)


def check(decoded):
    for name, rows in decoded.batch.samples.items():
        assert name in SITE.channels and len(rows)
        assert ((rows["time_ms"] >= EARLIEST_MS) & (rows["time_ms"] <= NOW_MS + HOUR_MS)).all()
        assert (np.isfinite(rows["value"]) | (np.isnan(rows["value"]) & (rows["quality"] == BAD))).all()
    assert all(row.item in SITE.items for row in decoded.batch.inspections + decoded.batch.thickness)
    assert all(0 < row.thickness_mm < 1e4 for row in decoded.batch.thickness)
    for each in decoded.rejected:
        assert each.reason and not each.reason.startswith("internal error"), each
        each.model_dump_json()


@pytest.mark.filterwarnings("error")
def test_messages():
    rng, taken, rejected = random.Random(1), 0, 0
    for _ in range(6000 * FACTOR):
        source, message = rng.choice(MESSAGES)
        payload = json.dumps(with_odd_values(rng, message)).encode()
        decoded = receive(with_odd_bytes(rng, payload) if rng.random() < 0.3 else payload, source, SITE)
        check(decoded)
        taken, rejected = taken + decoded.taken, rejected + decoded.rejected_count
    assert min(taken, rejected) > 1000


def binary_files():
    book, workbook, parquet = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (RECORDS[0], *(each.values() for each in RECORDS)):
        book.active.append(list(row))
    book.save(workbook)
    pl.DataFrame(RECORDS).write_parquet(parquet)
    return workbook.getvalue(), parquet.getvalue()


@pytest.mark.filterwarnings("error")
def test_files(tmp_path):
    rng, outcomes = random.Random(2), []
    seeds = [each if isinstance(each, bytes) else each.encode() for each in SAME.values()]
    tables = [[list(record), map(str, record.values())] for record in OTHERS.values()]
    seeds += ["\n".join(map(";".join, table)).encode() for table in tables] * 4 + [*binary_files()] * 2
    for _ in range(700 * FACTOR):
        if rng.random() < 0.3:
            content = json.dumps(with_odd_values(rng, rng.choice(MESSAGES)[1])).encode()
        else:
            content = with_odd_bytes(rng, rng.choice(seeds))
        try:
            check(read(tmp_path, content, site=SITE))
            outcomes.append("read")
        except InputError as error:
            assert str(error).startswith("data.csv"), content
            outcomes.append("refused")
    assert outcomes.count("read") > outcomes.count("refused") > 50
