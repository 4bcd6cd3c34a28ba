"""The pump case of the time-dependent network: 100,000 histories, through the command."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import IOWATCH, measured
from benchmarks.results import Figure

CASE = Path(__file__).resolve().parents[2] / "examples/assess/petri-pump.toml"


def run(scratch: Path) -> Iterator[Figure]:
    usage = measured(IOWATCH, "assess", CASE, "--json", output=scratch / "out")
    result = json.loads((scratch / "out").read_text())
    assert result["simulation"]["histories"] == 100_000
    for node in result["prior"].values():
        for simulated, exact in zip(node["simulated"], node["exact"], strict=True):
            assert abs(simulated["mean"] - exact) < 0.01
    yield Figure("`assess`, 100,000 histories of the pump's Petri net", usage.seconds, "s", at_most=10)
