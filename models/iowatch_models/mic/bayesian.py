"""The MIC network as a pgmpy model: the reference for `inference`, and open to any pgmpy query."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from pgmpy.factors.discrete import TabularCPD
from pgmpy.inference import VariableElimination
from pgmpy.models import DiscreteBayesianNetwork

from iowatch_models.mic.inference import probability_true
from iowatch_models.mic.network import Network


def to_pgmpy(network: Network) -> Any:
    """A `DiscreteBayesianNetwork` with uniform factors, and gates whose states are "false" and "true"."""
    harm = {name: factor.harm for name, factor in network.factors.items()}
    tables = [
        TabularCPD(name, len(states), [[1 / len(states)]] * len(states), state_names={name: list(states)})
        for name, states in harm.items()
    ]
    for name in network.order:
        gate = network.gates[name]
        harm[name] = {"false": float(gate.protective), "true": float(not gate.protective)}
        true = [
            probability_true(gate, dict(zip(gate.parents, column, strict=True)))
            for column in product(*(harm[parent].values() for parent in gate.parents))
        ]
        tables.append(
            TabularCPD(
                name,
                2,
                [[1 - each for each in true], true],
                evidence=gate.parents,
                evidence_card=[len(harm[parent]) for parent in gate.parents],
                state_names={node: list(harm[node]) for node in (name, *gate.parents)},
            )
        )
    model = DiscreteBayesianNetwork([(p, name) for name, gate in network.gates.items() for p in gate.parents])
    model.add_cpds(*tables)
    model.check_model()
    return model


def marginals(network: Network, evidence: Mapping[str, str], targets: Iterable[str]) -> dict[str, float]:
    """P(true) of each target gate, by variable elimination."""
    engine = VariableElimination(to_pgmpy(network))
    return {
        name: float(engine.query([name], evidence=dict(evidence), show_progress=False).values[1])
        for name in targets
    }
