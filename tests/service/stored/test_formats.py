"""A data folder in each released format must still open, and carry on as if nothing had changed.

`python -m tests.service.stored.test_formats` writes the sample for the current formats. Never rewrite one
that has been released: if this test fails, the change needs a new version and a migration.
"""

import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from iowatch import replay
from iowatch.batch import InspectionRow, ThicknessRow
from iowatch.embedded.database import FILE_NAME
from iowatch.embedded.schema import FORMAT
from iowatch.engine.unit import STATE_FORMAT
from tests.service.engine.rig import batch_of, day, hourly, plant

HERE = Path(__file__).parent
CURRENT = HERE / f"database-{FORMAT}-state-{STATE_FORMAT}.sql.gz"
STRENGTH = {"pressure_mpa": 2, "diameter_mm": 600, "yield_mpa": 240, "tensile_mpa": 415}
ITEM = {
    "nominal_thickness_mm": 10,
    "mechanical": STRENGTH,
    "threat": [{"kind": "mic", "tags": {"temperature": "T"}}],
}
IOW = {"high": 290, "max_count": 2}
PLANT = plant(item=ITEM, iow=IOW)

STORED = [
    *hourly(*(250 + number // 40 % 12 * 4 + number % 2 for number in range(2390))),
    ("U.sulphur", day(0), 1.2),
    InspectionRow("N", "E-8", day(20)),
    ThicknessRow("E-8", "elbow", day(-400), 10),
    ThicknessRow("E-8", "elbow", day(30), 9.6),
]
LATER = [*hourly(295, 250, first=2390), *hourly(400, first=100), ("U.tan", day(10), 2)]


def results(folder, records):
    with replay.opened(PLANT, folder) as embedded:
        embedded.ingest(batch_of(records))
        replay.evaluate(embedded)
        kinds = "assessment", "exceedance", "thickness", "wall", "threat"
        return [
            json.loads(body) | {"revision": 0} for kind in kinds for body in embedded.database.listing(kind)
        ]


def test_the_current_formats_have_a_sample():
    assert CURRENT.exists()


@pytest.mark.parametrize("sample", sorted(HERE.glob("*.sql.gz")), ids=lambda path: path.name)
def test_a_stored_folder_opens_and_takes_late_and_new_records(sample, tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.executescript(gzip.decompress(sample.read_bytes()).decode())
    assert results(tmp_path, LATER) == results(None, STORED + LATER)


if __name__ == "__main__":
    with replay.opened(PLANT, None) as fresh:
        fresh.ingest(batch_of(STORED))
        replay.evaluate(fresh)
        script = "\n".join([*fresh.database.sql.iterdump(), f"PRAGMA user_version = {FORMAT};"])
    with CURRENT.open("xb") as file:
        file.write(gzip.compress(script.encode(), mtime=0))
