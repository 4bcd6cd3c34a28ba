"""The eight-node network, defined once as plain tables.

    sulphur ─────┐
    TAN ─────────┼─▶ corrosion rate ─┬─▶ consumed life ─┬─▶ risk index
    temperature ─┘ initial condition ┘      inspections ┘

`to_pgmpy` gives it as a pgmpy model; `infer` is the same sum-product, compiled to three contractions.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from iowatch_models.arrays import Floats
from iowatch_models.sulfidation.rates import RateTable
from iowatch_models.sulfidation.settings import STATES, Settings

PARENTS = {
    "corrosion_rate": ("sulphur", "tan", "temperature"),
    "consumed_life": ("initial_condition", "corrosion_rate"),
    "risk_index": ("inspections", "consumed_life"),
}


def weighted(values: Floats, weights: Floats | tuple[float, ...]) -> Floats:
    """Σ value × weight along the last axis.

    Not a matrix product, whose last digit depends on how many cases are worked out together.
    """
    total: Floats = np.add.reduce(values * weights, axis=-1)
    return total


class Network:
    def __init__(self, rates: RateTable, settings: Settings) -> None:
        chosen: dict[str, Any] = {"corrosion_rate": rates.rate_states(settings)}
        for node, table in (("consumed_life", settings.consumed_life), ("risk_index", settings.risk_index)):
            chosen[node] = [[STATES[node].index(state) for state in row] for row in table]
        # P(node | parents), with an axis per parent and the node's own last.
        self.tables: dict[str, Floats] = {
            node: np.eye(len(STATES[node]))[np.asarray(states)] for node, states in chosen.items()
        }
        self._by_state = {
            node: table.reshape(-1, table.shape[-1]).T.copy() for node, table in self.tables.items()
        }

    def infer(self, roots: Mapping[str, Floats]) -> dict[str, Floats]:
        """Every node's probabilities, with `roots` in place of the priors. Leading axes are cases."""
        nodes = dict(roots)
        for node, (first, *others) in PARENTS.items():
            joint = nodes[first]
            for parent in others:
                joint = joint[..., :, None] * nodes[parent][..., None, :]
                joint = joint.reshape(*joint.shape[:-2], -1)
            nodes[node] = self.given(node, joint)
        return nodes

    def given(self, node: str, joint: Floats) -> Floats:
        """A node's probabilities, from the flattened joint distribution of its parents."""
        return weighted(joint[..., None, :], self._by_state[node])

    def to_pgmpy(self, roots: Mapping[str, Floats] | None = None) -> Any:
        """The network as a `DiscreteBayesianNetwork`, with `roots` as its priors (uniform by default)."""
        # pgmpy takes seconds to import, and the service never needs it.
        from pgmpy.factors.discrete import TabularCPD
        from pgmpy.models import DiscreteBayesianNetwork

        model = DiscreteBayesianNetwork([(parent, node) for node in PARENTS for parent in PARENTS[node]])
        for node, states in STATES.items():
            parents = PARENTS.get(node, ())
            uniform = np.full(len(states), 1 / len(states))
            table = self.tables[node] if parents else (roots or {}).get(node, uniform)
            model.add_cpds(
                TabularCPD(
                    node,
                    len(states),
                    table.reshape(-1, len(states)).T,
                    evidence=list(parents),
                    evidence_card=[len(STATES[parent]) for parent in parents],
                    state_names={name: list(STATES[name]) for name in (node, *parents)},
                )
            )
        model.check_model()
        return model
