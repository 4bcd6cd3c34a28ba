"""Bayesian stochastic Petri nets (chapter 3): a network of two-state nodes whose probabilities age.

At every step a token runs through the nodes, parents first, and draws each from its table as it stands at
that time. A posterior is the share of the histories that match the evidence.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from iowatch_models.datafile import Probability, Table, build
from iowatch_models.ordering import in_dependency_order
from iowatch_models.petri.estimates import Estimate
from iowatch_models.petri.net import Name, Net
from iowatch_models.petri.simulation import Simulation, simulate
from iowatch_models.spelling import require_known

MAX_NODES = 16
MAX_PARENTS = 4


class Ageing(Table):
    """p(t) = p₀ + (1 − p₀)(1 − exp(−(t/η)^β)), with p₀ `initial`, η `scale_h` and β `shape`.

    Excessive vibration after a year, which Table 3.8 prints as 0.234:

    >>> round(Ageing(initial=0.2, scale_h=8e5, shape=0.7).at(8760), 3)
    0.233
    """

    initial: Probability = 0.0
    scale_h: Annotated[float, Field(ge=1e-3)] | None = None
    shape: float = Field(default=1.0, gt=0, le=20)

    @model_validator(mode="after")
    def _shape_needs_a_scale(self) -> Self:
        if self.scale_h is None and "shape" in self.model_fields_set:
            raise ValueError("shape needs scale_h")
        return self

    def at(self, time_h: float) -> float:
        if self.scale_h is None:
            return self.initial
        return self.initial - (1 - self.initial) * math.expm1(-((time_h / self.scale_h) ** self.shape))

    def formula(self) -> str:
        if self.scale_h is None:
            return repr(self.initial)
        return f"1 - {1 - self.initial!r} * exp(-(time / {self.scale_h!r}) ** {self.shape!r})"


Entry = Annotated[Ageing, BeforeValidator(lambda v: {"initial": v} if isinstance(v, int | float) else v)]


class Node(Table):
    """A root has a `probability`. Other nodes have a `gate`, or a `table` keyed by parents, like "TF"."""

    about: str = ""
    parents: list[str] = Field(default=[], max_length=MAX_PARENTS)
    probability: Entry | None = None
    gate: Literal["and", "or"] | None = None
    table: dict[str, Entry] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = [key for key in ("probability", "gate", "table") if getattr(self, key) is not None]
        if given not in ([["gate"], ["table"]] if self.parents else [["probability"]]):
            raise ValueError("give a probability, or parents with either a gate or a table")
        if len(set(self.parents)) < len(self.parents):
            raise ValueError("parents: names the same node twice")
        if self.table is not None and set(self.table) != set(self.rows):
            raise ValueError(f"table: needs exactly the rows {', '.join(self.rows)}")
        return self

    @property
    def rows(self) -> list[str]:
        return ["".join(row) for row in product("FT", repeat=len(self.parents))]

    def entry(self, row: str) -> Ageing:
        if self.table is not None:
            return self.table[row]
        return self.probability or Ageing(initial=float("T" in row if self.gate == "or" else "F" not in row))

    def formula(self, row: str = "") -> str:
        if len(row) == len(self.parents):
            return self.entry(row).formula()
        return f"ite({self.parents[len(row)]}, {self.formula(row + 'T')}, {self.formula(row + 'F')})"


class Network(Table):
    nodes: dict[Name, Node] = Field(min_length=1, max_length=MAX_NODES)
    evidence: dict[str, bool] = Field(default={})

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        for name, node in self.nodes.items():
            require_known(f"nodes.{name}.parents", "node", node.parents, self.nodes)
        require_known("evidence", "node", self.evidence, self.nodes)
        _ = self.order  # It refuses a cycle.
        return self

    @cached_property
    def order(self) -> list[str]:
        return in_dependency_order({name: node.parents for name, node in self.nodes.items()})


@dataclass(frozen=True)
class Curve:
    """Each step's probability. None is where the evidence is impossible or, simulated, too rare."""

    simulated: list[Estimate | None]
    exact: list[float | None]


@dataclass(frozen=True)
class Profiles:
    times_h: list[float]
    prior: dict[str, Curve]
    posterior: dict[str, Curve]


def exact(network: Network, time_h: float, evidence: dict[str, bool]) -> dict[str, float] | None:
    """P(true | evidence) of each node, by summing the joint distribution (Eqs 1 and 2)."""
    worlds = np.arange(2 ** len(network.nodes))
    true = {name: worlds >> i & 1 for i, name in enumerate(network.nodes)}
    joint = np.ones(len(worlds))
    for name, node in network.nodes.items():
        row = sum(true[parent] << i for i, parent in enumerate(reversed(node.parents)))
        chance = np.array([node.entry(each).at(time_h) for each in node.rows])[row]
        joint *= np.where(true[name], chance, 1 - chance)
    for name, seen in evidence.items():
        joint *= true[name] == seen
    total = joint.sum()
    return {name: float((joint * true[name]).sum() / total) for name in true} if total else None


def to_net(network: Network, step_h: float) -> Net:
    places = [f"nodes_drawn_{i}" for i in range(len(network.order) + 1)]
    transitions: dict[str, Any] = {
        "next step": {
            "take": {places[-1]: 1},
            "give": {places[0]: 1},
            "delay": {"law": "periodic", "first_h": 0, "every_h": step_h},
        }
    }
    for i, name in enumerate(network.order):
        transitions[name] = {
            "take": {places[i]: 1},
            "give": {places[i + 1]: 1},
            "branches": [
                {"probability": network.nodes[name].formula(), "set": {name: 1}},
                {"set": {name: 0}},
            ],
        }
    matches = " and ".join(f"{name} == {int(seen)}" for name, seen in network.evidence.items())
    observe: dict[str, Any] = {f"prior {name}": {"value": f"{name} == 1"} for name in network.nodes}
    for name in network.nodes if matches else ():
        observe[f"posterior {name}"] = {"value": f"{name} == 1", "given": matches}
    tables = {
        "places": dict.fromkeys(places, 0) | {places[-1]: 1},
        "variables": dict.fromkeys(network.nodes, 0),
        "transitions": transitions,
        "observe": observe,
    }
    return build(Net, tables)


def profiles(network: Network, simulation: Simulation) -> Profiles:
    """Priors and posteriors over time, simulated, each beside its exact value."""
    results = simulate(to_net(network, simulation.step_h), simulation)

    def curves(kind: str, evidence: dict[str, bool]) -> dict[str, Curve]:
        truth = [exact(network, time_h, evidence) for time_h in results.times_h]
        return {
            name: Curve(
                results.observed[f"{kind} {name}"].series, [each[name] if each else None for each in truth]
            )
            for name in network.nodes
            if name not in evidence
        }

    posterior = curves("posterior", network.evidence) if network.evidence else {}
    return Profiles(results.times_h, curves("prior", {}), posterior)
