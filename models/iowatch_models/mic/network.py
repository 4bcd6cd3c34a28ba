"""The MIC network as plain tables: factors with their states, and gates with their weights."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cache, cached_property
from importlib.resources import files
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from iowatch_models.datafile import Probability, Table, build, read_toml
from iowatch_models.inputs import Input
from iowatch_models.ordering import in_dependency_order
from iowatch_models.spelling import require_known, unknown

POTENTIAL = "potential"
GRADES = ("very low", "low", "medium", "high", "very high")
MAX_NODES = 200
MAX_PARENTS = 10
MAX_SHARED_STATES = 1_000_000


class Band(Table):
    """Numbers under `below`, or up to and including `up_to`, are in `state`. The last band has neither."""

    state: str
    below: float | None = None
    up_to: float | None = None

    @property
    def edge(self) -> float | None:
        return self.up_to if self.below is None else self.below

    def holds(self, number: float) -> bool:
        return self.edge is None or number < self.edge or number == self.up_to


class Factor(Table):
    """`harm` rates each state from 0 (does nothing for MIC) to 1 (favours it most)."""

    about: str
    harm: dict[Annotated[str, Field(pattern=r"^[a-z0-9_]+$")], Probability] = Field(
        min_length=2, max_length=6
    )
    fixable: bool = False
    unit: str = ""
    range: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    bands: list[Band] = Field(default=[])

    @model_validator(mode="after")
    def _bands_cover_the_range(self) -> Self:
        if bool(self.bands) != (self.range is not None):
            raise ValueError("range and bands go together")
        for band in self.bands:
            if band.state not in self.harm:
                raise ValueError(unknown("state", band.state, self.harm))
            if band.below is not None and band.up_to is not None:
                raise ValueError("a band takes below or up_to, not both")
        edges = [(math.inf if b.edge is None else b.edge, b.up_to is not None) for b in self.bands]
        if edges and (edges[-1][0] != math.inf or any(a >= b for a, b in pairwise(edges))):
            raise ValueError("the edges of the bands must rise, and only the last band has none")
        if self.range and self.range[0] >= self.range[1]:
            raise ValueError("range must run from low to high")
        return self

    @cached_property
    def best(self) -> str:
        return min(self.harm, key=self.harm.__getitem__)

    @cached_property
    def worst(self) -> str:
        return max(self.harm, key=self.harm.__getitem__)


class Gate(Table):
    """A two-state node: a leaky noisy-OR of `raised_by`, which any of `limited_by` may inhibit.

        P(true) = [1 − (1 − leak) Π(1 − wᵢ aᵢ)] × Π(1 − vⱼ (1 − aⱼ))

    For a parent, a is its harm. A `protective` node is true when mitigation works, so there a = 1 − harm.
    With weights from 0 to 1, more harm in a parent therefore never means less harm in its child.
    """

    about: str
    role: Literal["subnetwork", "intermediate"] = "intermediate"
    screening: Annotated[int, Field(ge=1)] | None = None
    protective: bool = False
    leak: Probability
    raised_by: dict[str, Probability] = Field(min_length=1)
    limited_by: dict[str, Probability] = Field(default={})

    @property
    def parents(self) -> list[str]:
        return [*self.raised_by, *self.limited_by]

    @model_validator(mode="after")
    def _distinct_parents(self) -> Self:
        if len(set(self.parents)) < len(self.parents):
            raise ValueError("a parent cannot be in both raised_by and limited_by")
        if len(self.parents) > MAX_PARENTS:
            raise ValueError(f"more than the limit of {MAX_PARENTS} parents")
        return self


class Network(Table):
    label: str = Field(min_length=1)
    grade_from: list[Probability] = Field(min_length=len(GRADES) - 1, max_length=len(GRADES) - 1)
    factors: dict[str, Factor] = Field(max_length=MAX_NODES)
    gates: dict[str, Gate] = Field(max_length=MAX_NODES)

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        if any(a >= b for a, b in pairwise(self.grade_from)):
            raise ValueError("grade_from: the four edges must rise")
        if POTENTIAL not in self.gates or self.gates[POTENTIAL].protective:
            raise ValueError(f"gates.{POTENTIAL}: is required, and cannot be protective")
        for name, gate in self.gates.items():
            if name in self.factors:
                raise ValueError(f"gates.{name}: a factor has the same name")
            require_known(f"gates.{name}", "parent", gate.parents, [*self.factors, *self.gates])
        for name in [*self.factors, *self.order]:
            if name != POTENTIAL and name not in self._children:
                raise ValueError(f"{name}: no gate uses it, so it would have no effect")
        sizes = (len(self.factors[name].harm) if name in self.factors else 2 for name in self.shared)
        if math.prod(sizes) > MAX_SHARED_STATES:
            raise ValueError(f"nodes that feed several gates have over {MAX_SHARED_STATES:,} joint states")
        return self

    @cached_property
    def order(self) -> list[str]:
        """The gates, each after its parents."""
        return in_dependency_order({name: gate.parents for name, gate in self.gates.items()})

    @cached_property
    def _children(self) -> Counter[str]:
        return Counter(parent for gate in self.gates.values() for parent in gate.parents)

    @cached_property
    def shared(self) -> dict[str, int]:
        """The nodes that feed several gates, numbered."""
        return {name: i for i, name in enumerate(name for name, n in self._children.items() if n > 1)}

    @cached_property
    def inputs(self) -> dict[str, Input]:
        return {
            name: Input(f.about, tuple(f.harm), f.unit, (f.range[0], f.range[1]) if f.range else None)
            for name, f in self.factors.items()
        }

    def states_of(self, values: Mapping[str, float | str]) -> dict[str, str]:
        """Turn checked values into states.

        >>> load().states_of({"temperature": 21, "ph": 9.5, "debris": "low"})
        {'temperature': 'favourable', 'ph': 'high', 'debris': 'low'}
        """
        return {
            name: value
            if isinstance(value, str)
            else next(band.state for band in self.factors[name].bands if band.holds(value))
            for name, value in values.items()
        }

    def grade(self, potential: float) -> str:
        return GRADES[sum(potential >= edge for edge in self.grade_from)]


def default_text() -> str:
    return files(__package__).joinpath("defaults.toml").read_text(encoding="utf-8")


@cache
def _default() -> Network:
    return load(default_text())


def load(text: str | None = None) -> Network:
    """The network in a parameter file's text; the shipped one by default."""
    return _default() if text is None else build(Network, read_toml(text))
