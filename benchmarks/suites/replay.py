"""`iowatch replay` of a fleet's history, beside pandas merely loading it."""

import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.fleet import Fleet
from benchmarks.processes import IOWATCH, Usage, measured
from benchmarks.results import Comparison, Figure

LOAD = """
import sys, pandas
frame = pandas.read_csv(sys.argv[1], parse_dates=["time"])
assert frame["time"].dtype.kind == "M" and len(frame) == 8_760_000
"""


def run(scratch: Path) -> Iterator[Comparison | Figure]:
    year, kept = _replay_of(scratch / "year", 365), scratch / "kept"

    def load() -> Usage:
        return measured(sys.executable, "-c", LOAD, scratch / "year/readings.csv", output=scratch / "out")

    def store() -> Usage:
        shutil.rmtree(kept, ignore_errors=True)
        return year("--data", kept)

    ours, theirs, alone, stored = _by_turns(7, year, load, partial(year, "--processes", "1"), store)
    work, peer = "`replay`, 1,000 items × 1 year hourly", "`pandas.read_csv` with dates"
    yield Comparison(work, peer, ours.seconds, theirs.seconds, "s", at_most=2)
    yield Comparison("The same, CPU time", peer, ours.cpu_seconds, theirs.cpu_seconds, "s")
    yield Comparison("The same, with `--processes 1`", peer, alone.seconds, theirs.seconds, "s")
    yield Comparison("The same, with `--data`", peer, stored.seconds, theirs.seconds, "s")
    yield Figure(f"{work}, peak memory", ours.megabytes, "MB", at_most=1500)

    ours, theirs = _by_turns(3, _replay_of(scratch / "decade", 3650), year)
    peer = "itself at 1 year"
    yield Comparison("`replay`, 10 years", peer, ours.seconds, theirs.seconds, "s", at_most=11)
    yield Comparison("The same, peak memory", peer, ours.megabytes, theirs.megabytes, "MB", at_most=1.5)


def _by_turns(rounds: int, *commands: Callable[[], Usage]) -> list[Usage]:
    """Each command's medians. They take turns, because the machine's speed drifts."""
    usages = [[command() for command in commands] for _ in range(rounds)]
    return [Usage(*map(median, zip(*own, strict=True))) for own in zip(*usages, strict=True)]


def _replay_of(folder: Path, days: int) -> Callable[..., Usage]:
    fleet = Fleet()
    exceedances = fleet.write(folder, days)
    # Or the kernel would write the file out in some command's time.
    os.sync()
    return partial(_replay, folder, fleet, days, exceedances)


def _replay(folder: Path, fleet: Fleet, days: int, exceedances: int, *options: str | Path) -> Usage:
    files = (folder / name for name in ("plant.toml", "readings.csv", "assays.csv"))
    usage = measured(IOWATCH, "replay", *files, "--json", *options, output=folder / "out")
    found = json.loads((folder / "out").read_bytes())
    assert (found["rejected"], len(found["exceedances"])) == (0, exceedances)
    assert all(each["coverage"] == each["assay_coverage"] == 1 for each in found["assessments"])
    assert abs(sum(each["days"] for each in found["assessments"]) - fleet.items * (days - 1 / 24)) < 1e-3
    return usage
