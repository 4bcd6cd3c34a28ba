"""One evaluation of the network, beside pgmpy's variable elimination on the same model."""

import timeit
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from pgmpy.factors.discrete import TabularCPD
from pgmpy.inference import VariableElimination

from benchmarks.results import Comparison
from iowatch_models.arrays import Floats
from iowatch_models.sulfidation.life import DAY_MS, Conditions, LifeModel
from iowatch_models.sulfidation.network import PARENTS, Network
from iowatch_models.sulfidation.rates import api581
from iowatch_models.sulfidation.settings import STATES, published


def run(scratch: Path) -> Iterator[Comparison]:
    network, rng = Network(api581()["carbon_steel"], published()), np.random.default_rng(0)
    shares = {node: rng.dirichlet(np.ones(len(STATES[node]))) for node in PARENTS["corrosion_rate"]}
    known = {"initial_condition": "normal", "inspections": "S2"}
    roots = shares | {node: np.array([float(each == known[node]) for each in STATES[node]]) for node in known}
    model = network.to_pgmpy()

    def eliminate() -> dict[str, Floats]:
        # On uniform priors, a likelihood gives the same answer as a replaced prior, and spares a rebuild.
        likelihoods = [
            TabularCPD(node, len(values), values[:, None], state_names={node: list(STATES[node])})
            for node, values in shares.items()
        ]
        found = VariableElimination(model).query(
            list(PARENTS), known, likelihoods, joint=False, show_progress=False
        )
        return {node: factor.values for node, factor in found.items()}

    for node, probabilities in eliminate().items():
        assert np.allclose(probabilities, network.infer(roots)[node], rtol=0, atol=1e-12)
    ours, theirs = _per_second(lambda: network.infer(roots)), _per_second(eliminate)
    yield Comparison(
        "Evaluations of the network", "pgmpy variable elimination", ours, theirs, "/s", at_least=100
    )

    # Beyond the peer's work: shares from the evidence, the joint variant, ΔRUL, k and wall loss.
    life = LifeModel(api581()["carbon_steel"], published(), network, 266)
    evidence = life.evidence(Conditions(*(np.array([x]) for x in (0, 90 * DAY_MS, 250.0, 3.3, 0.3, True))))
    assert life.assess(evidence, 0, [0]).delta_rul_days.tolist() == [90]
    whole = _per_second(lambda: life.assess(evidence, 0, [0]))
    yield Comparison("The same, with all an assessment's figures", "the same", whole, theirs, "/s")


def _per_second(work: Callable[[], object]) -> float:
    timer = timeit.Timer(work)
    number, _ = timer.autorange()
    return number / min(timer.repeat(5, number))
