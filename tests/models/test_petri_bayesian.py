import re

import pytest

from iowatch_models.datafile import build
from iowatch_models.petri import Simulation, bayesian
from iowatch_models.validation.thesis_pump import pump

TABLE_3_8 = {
    "EV": [0.234, 0.253, 0.269, 0.284, 0.298, 0.31, 0.322, 0.333, 0.343, 0.353],
    "SM": [0.102, 0.111, 0.131, 0.163, 0.207, 0.262, 0.329, 0.402, 0.481, 0.561],
    "FF": [0.375, 0.41, 0.432, 0.449, 0.464, 0.476, 0.486, 0.495, 0.503, 0.511],
    "ES": [0.057, 0.064, 0.07, 0.077, 0.084, 0.09, 0.097, 0.104, 0.11, 0.116],
    "MU": [0.312, 0.336, 0.365, 0.401, 0.443, 0.491, 0.545, 0.601, 0.659, 0.716],
    "HS": [0.117, 0.138, 0.158, 0.180, 0.206, 0.234, 0.265, 0.298, 0.331, 0.366],
    "PF": [0.167, 0.193, 0.217, 0.243, 0.272, 0.303, 0.336, 0.371, 0.405, 0.439],
}


def test_the_fault_tree_gives_the_rows_of_table_3_8():
    years = [bayesian.exact(pump(fault_tree=True), 8760 * year, {}) for year in range(1, 11)]
    for name, printed in TABLE_3_8.items():
        assert [each[name] for each in years] == pytest.approx(printed, abs=0.003)


def test_exact_posteriors_agree_with_pgmpy():
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.inference import VariableElimination
    from pgmpy.models import DiscreteBayesianNetwork

    network, time_h = pump(fault_tree=False), 30_000
    model = DiscreteBayesianNetwork([(p, name) for name, node in network.nodes.items() for p in node.parents])
    for name, node in network.nodes.items():
        entries = [node.table[row] for row in ("FF", "FT", "TF", "TT")] if node.table else [node.probability]
        true = [entry.at(time_h) for entry in entries]
        model.add_cpds(
            TabularCPD(name, 2, [[1 - p for p in true], true], node.parents, [2] * len(node.parents))
        )
    found = bayesian.exact(network, time_h, {"PF": True, "ES": False})
    for name in ("EV", "SM", "FF", "MU", "HS"):
        expected = VariableElimination(model).query([name], {"PF": 1, "ES": 0}, show_progress=False)
        assert found[name] == pytest.approx(expected.values[1])


def test_simulated_priors_and_posteriors_agree_with_exact_inference():
    network = pump(fault_tree=False).model_copy(update={"evidence": {"PF": True}})
    found = bayesian.profiles(network, Simulation(horizon_h=87_600, steps=5, histories=20_000))
    assert (len(found.prior), len(found.posterior)) == (7, 6)
    for curve in [*found.prior.values(), *found.posterior.values()]:
        for estimate, exact in list(zip(curve.simulated, curve.exact, strict=True))[1:]:
            assert abs(estimate.mean - exact) <= estimate.high - estimate.low < 0.04
    # Nothing can have failed at time 0, so there is no posterior to report.
    assert (found.posterior["EV"].simulated[0], found.posterior["EV"].exact[0]) == (None, None)


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ({"probability": 1.5}, "a probability must be from 0 to 1, not 1.5"),
        ({"parents": ["leak"], "gate": "or"}, "there is a cycle"),
        (
            {"parents": ["waer"], "gate": "or"},
            "nodes.leak.parents: unknown node 'waer'; did you mean 'wear'?",
        ),
        ({"parents": ["wear"], "table": {"T": 0.5}}, "needs exactly the rows F, T"),
        ({"parents": ["wear"], "probability": 0.5}, "either a gate or a table"),
    ],
)
def test_a_faulty_network_is_refused(node, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        build(bayesian.Network, {"nodes": {"wear": {"probability": 0.1}, "leak": node}})
