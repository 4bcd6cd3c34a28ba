"""How long the command takes to start, beside importing numpy and pydantic."""

import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.fleet import Fleet
from benchmarks.processes import IOWATCH, measured
from benchmarks.results import Comparison

REPEATS = 15


def run(scratch: Path) -> Iterator[Comparison]:
    (scratch / "plant.toml").write_text(Fleet(items=12, units=1).plant_text())
    commands: dict[str, tuple[list[str | Path], str]] = {
        "peer": ([sys.executable, "-c", "import numpy, pydantic"], ""),
        "`iowatch --help`": ([IOWATCH, "--help"], "replay"),
        "`iowatch check`, 12 items": ([IOWATCH, "check", scratch / "plant.toml"], "12 items"),
    }
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(REPEATS):
        for name, (command, expected) in commands.items():
            seconds[name].append(measured(*command, output=scratch / "out").seconds)
            assert expected in (scratch / "out").read_text()
    peer_ms = 1000 * statistics.median(seconds.pop("peer"))
    for name, runs in seconds.items():
        yield Comparison(
            name, "`import numpy, pydantic`", 1000 * statistics.median(runs), peer_ms, "ms", at_most=2
        )
