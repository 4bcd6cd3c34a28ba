"""Exact marginals of the MIC network, fast enough for live data.

This is cutset conditioning. Once every node that feeds several gates is fixed, what remains is a tree. There
a gate's parents are independent, and its equation holds for their mean harm as it does for their states. Each
shared node gets a numpy axis of its own, so that one pass covers all their joint states.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iowatch_models.mic.network import Gate, Network

Quantity = float | NDArray[np.floating[Any]]


def probability_true(gate: Gate, harm: Mapping[str, Quantity]) -> Quantity:
    """The equation of `Gate`, given the harm of each parent."""
    absent: Quantity = 1 - gate.leak
    for parent, weight in gate.raised_by.items():
        absent = absent * (1 - weight * (1 - harm[parent] if gate.protective else harm[parent]))
    present = 1 - absent
    for parent, weight in gate.limited_by.items():
        present = present * (1 - weight * (harm[parent] if gate.protective else 1 - harm[parent]))
    return present


def marginals(network: Network, evidence: Mapping[str, str], targets: Iterable[str]) -> dict[str, float]:
    """P(true) of each target gate. A factor without evidence is uniform over its states."""

    def on_own_axis(name: str, values: Sequence[float]) -> NDArray[np.float64]:
        return np.reshape(np.array(values, dtype=np.float64), (-1,) + (1,) * network.shared[name])

    harm: dict[str, Quantity] = {}
    for name, factor in network.factors.items():
        if name in evidence:
            harm[name] = factor.harm[evidence[name]]
        elif name in network.shared:
            harm[name] = on_own_axis(name, list(factor.harm.values()))
        else:
            harm[name] = sum(factor.harm.values()) / len(factor.harm)

    # A mean over the axes already weighs the shared factors uniformly. `weight` corrects it for the shared
    # gates met so far, whose two states are not equally likely.
    weight: Quantity = 1.0
    found: dict[str, float] = dict.fromkeys(targets, 0.0)
    for name in network.order:
        gate = network.gates[name]
        true = probability_true(gate, harm)
        if name in found:
            found[name] = float(np.mean(true * weight))
        if name in network.shared:
            state = on_own_axis(name, (0.0, 1.0))
            weight = weight * 2 * (state * true + (1 - state) * (1 - true))
            true = state
        harm[name] = 1 - true if gate.protective else true
    return found
