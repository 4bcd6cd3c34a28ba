"""`iowatch replay` of a fleet's history, beside pandas merely loading it."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.fleet import Fleet
from benchmarks.processes import IOWATCH, Usage, measured
from benchmarks.results import Comparison, Figure

REPEATS = 3
LOAD = """
import sys, pandas
frame = pandas.read_csv(sys.argv[1], parse_dates=["time"])
assert frame["time"].dtype.kind == "M" and len(frame) == 8_760_000
"""


def run(scratch: Path) -> Iterator[Comparison | Figure]:
    fleet = Fleet()
    exceedances = fleet.write(scratch, 365)
    pairs = [
        (
            _replay(scratch, fleet, 365, exceedances),
            measured(sys.executable, "-c", LOAD, scratch / "readings.csv", output=scratch / "out"),
        )
        for _ in range(REPEATS)
    ]
    year, peer = (sorted(side)[REPEATS // 2] for side in zip(*pairs, strict=True))
    work = "`replay`, 1,000 items × 1 year hourly"
    yield Comparison(work, "`pandas.read_csv` with dates", year.seconds, peer.seconds, "s", at_most=2)
    yield Figure(f"{work}, peak memory", year.megabytes, "MB", at_most=1500)

    decade = _replay(scratch, fleet, 3650, fleet.write(scratch, 3650))
    yield Comparison("`replay`, 10 years", "itself at 1 year", decade.seconds, year.seconds, "s", at_most=11)
    yield Comparison(
        "The same, peak memory", "itself at 1 year", decade.megabytes, year.megabytes, "MB", at_most=1.5
    )


def _replay(folder: Path, fleet: Fleet, days: int, exceedances: int) -> Usage:
    files = (folder / name for name in ("plant.toml", "readings.csv", "assays.csv"))
    usage = measured(IOWATCH, "replay", *files, "--json", output=folder / "out")
    found = json.loads((folder / "out").read_bytes())
    assert (found["rejected"], len(found["exceedances"])) == (0, exceedances)
    assert all(each["coverage"] == each["assay_coverage"] == 1 for each in found["assessments"])
    assert abs(sum(each["days"] for each in found["assessments"]) - fleet.items * (days - 1 / 24)) < 1e-3
    return usage
