"""CPU time of the pump case's 100,000 histories, and of a tenth as many in the same run.

python benchmarks/petri.py
"""

import statistics
import time
from pathlib import Path

from iowatch_models.petri import Simulation, bayesian
from iowatch_models.threats.common.datafile import build, read_toml

CASE = Path(__file__).resolve().parents[1] / "examples/assess/petri-pump.toml"
REPEATS = 5


def cpu_seconds(network: bayesian.Network, simulation: Simulation) -> float:
    start = time.process_time()
    bayesian.profiles(network, simulation)
    return time.process_time() - start


def main() -> None:
    case = read_toml(CASE.read_text(encoding="utf-8"))
    network = build(bayesian.Network, {key: case[key] for key in ("nodes", "evidence")})
    medians = []
    for histories in (10_000, 100_000):
        simulation = build(Simulation, case["simulation"] | {"histories": histories})
        runs = [cpu_seconds(network, simulation) for _ in range(REPEATS)]
        medians.append(statistics.median(runs))
        print(
            f"{histories:>7,} histories: median {medians[-1]:.2f} CPU s ({min(runs):.2f} to {max(runs):.2f})"
        )
    print(f"Ten times the histories take {medians[1] / medians[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
