"""The pump case of the time-dependent network: 100,000 histories, through the command."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import IOWATCH, measured
from benchmarks.results import Figure

CASE = Path(__file__).resolve().parents[2] / "examples/assess/petri-pump.toml"


def run(scratch: Path) -> Iterator[Figure]:
    usage = measured(IOWATCH, "assess", CASE, "--json", output=scratch / "out")
    print(json.loads((scratch / "out").read_text()))
    yield Figure("`assess`, 100,000 histories of the pump's Petri net", usage.seconds, "s", at_most=10)
