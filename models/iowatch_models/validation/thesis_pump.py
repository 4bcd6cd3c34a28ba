"""Taleb-Berrouane (2020), chapter 3: the failure of a pump over ten years."""

from typing import Any

from iowatch_models.datafile import build
from iowatch_models.petri import Simulation, bayesian
from iowatch_models.validation.figure import Figure

_TEN_YEARS_H = 87_600
# Tables 3.2 and 3.5: the starting probability, the Weibull scale in hours, and the shape.
_CAUSES = {"EV": (0.2, 8e5, 0.7), "SM": (0.1, 1e5, 2.5), "FF": (0.2, 9e5, 0.3), "ES": (0.05, 12e5, 1)}
# Each effect's parents, its gate in the fault tree, and the scale and shape of its rows TT, TF, FT and FF.
_EFFECTS = {
    "MU": (["EV", "SM"], "or", [(1e3, 0.4), (5e5, 0.2), (2e4, 0.3), (2e5, 2.5)]),
    "HS": (["MU", "FF"], "and", [(5e2, 0.3), (1e3, 1.5), (6.5e4, 2.5), (2e5, 3)]),
    "PF": (["HS", "ES"], "or", [(1.2e3, 0.6), (1.2e4, 0.3), (1.2e6, 0.4), (1e6, 1)]),
}


def pump(fault_tree: bool) -> bayesian.Network:
    """With plain gates, or with the conditional probabilities that change over time."""
    nodes: dict[str, Any] = {
        name: {"probability": {"initial": initial, "scale_h": scale_h, "shape": shape}}
        for name, (initial, scale_h, shape) in _CAUSES.items()
    }
    for name, (parents, gate, laws) in _EFFECTS.items():
        rows = zip(("TT", "TF", "FT", "FF"), laws, strict=True)
        table = {row: {"scale_h": scale_h, "shape": shape} for row, (scale_h, shape) in rows}
        nodes[name] = {"parents": parents, **({"gate": gate} if fault_tree else {"table": table})}
    return build(bayesian.Network, {"nodes": nodes})


def figures() -> list[Figure]:
    simulation = Simulation(horizon_h=_TEN_YEARS_H, steps=1, histories=100_000)
    tree = bayesian.profiles(pump(fault_tree=True), simulation).prior
    simulated = bayesian.profiles(pump(fault_tree=False), simulation).prior["PF"].simulated[-1]
    start, end = tree["PF"].exact
    assert start is not None and end is not None and simulated  # There is no evidence to rule them out.
    return [
        Figure("thesis.pump.failure", "Taleb-Berrouane, Table 3.2", 0.103, start, tolerance=0.0005),
        Figure("thesis.pump.fta_year_10", "Taleb-Berrouane, Table 3.8", 0.439, end, tolerance=0.003),
        Figure(
            "thesis.pump.bspn_year_10",
            "Taleb-Berrouane, Table 3.8",
            0.754,
            simulated.mean,
            tolerance=0.005,
            reproduces=False,
            reason="The conditional probabilities' starting values are not printed; here they start from 0.",
        ),
    ]
