"""`iowatch replay` of a fleet's history, beside pandas merely loading it."""

import json
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.fleet import Fleet
from benchmarks.processes import IOWATCH, Usage, measured
from benchmarks.results import Comparison, Figure

REPEATS = 7
LOAD = """
import sys, pandas
frame = pandas.read_csv(sys.argv[1], parse_dates=["time"])
assert frame["time"].dtype.kind == "M" and len(frame) == 8_760_000
"""


def run(scratch: Path) -> Iterator[Comparison | Figure]:
    fleet = Fleet()
    exceedances = fleet.write(scratch, 365)
    year = partial(_replay, scratch, fleet, 365, exceedances)
    load = partial(measured, sys.executable, "-c", LOAD, scratch / "readings.csv", output=scratch / "out")
    kept = scratch / "kept"
    # By turns, because the machine's speed drifts.
    rounds = []
    for _ in range(REPEATS):
        rounds.append((year(), load(), year("--processes", "1"), year("--data", kept)))
        shutil.rmtree(kept)
    ours, theirs, alone, stored = (
        Usage(*map(median, zip(*side, strict=True))) for side in zip(*rounds, strict=True)
    )
    work, peer = "`replay`, 1,000 items × 1 year hourly", "`pandas.read_csv` with dates"
    yield Comparison(work, peer, ours.seconds, theirs.seconds, "s", at_most=2)
    yield Comparison("The same, CPU time", peer, ours.cpu_seconds, theirs.cpu_seconds, "s")
    yield Comparison("The same, with `--processes 1`", peer, alone.seconds, theirs.seconds, "s")
    yield Comparison("The same, with `--data`", peer, stored.seconds, theirs.seconds, "s")
    yield Figure(f"{work}, peak memory", ours.megabytes, "MB", at_most=1500)

    decade, peer = _replay(scratch, fleet, 3650, fleet.write(scratch, 3650)), "itself at 1 year"
    yield Comparison("`replay`, 10 years", peer, decade.seconds, ours.seconds, "s", at_most=11)
    yield Comparison("The same, peak memory", peer, decade.megabytes, ours.megabytes, "MB", at_most=1.5)


def _replay(folder: Path, fleet: Fleet, days: int, exceedances: int, *options: str | Path) -> Usage:
    files = (folder / name for name in ("plant.toml", "readings.csv", "assays.csv"))
    usage = measured(IOWATCH, "replay", *files, "--json", *options, output=folder / "out")
    found = json.loads((folder / "out").read_bytes())
    assert (found["rejected"], len(found["exceedances"])) == (0, exceedances)
    assert all(each["coverage"] == each["assay_coverage"] == 1 for each in found["assessments"])
    assert abs(sum(each["days"] for each in found["assessments"]) - fleet.items * (days - 1 / 24)) < 1e-3
    return usage
