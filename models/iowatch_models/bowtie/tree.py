"""A bow-tie as plain tables, and the checks that make it well formed."""

from functools import cached_property
from itertools import product
from typing import Literal, Self

from pydantic import Field, model_validator

from iowatch_models.datafile import NonNegative, Probability, Table
from iowatch_models.ordering import in_dependency_order
from iowatch_models.spelling import require_known

MAX_NODES = 300
MAX_BARRIERS = 8


class Event(Table):
    probability: Probability
    about: str = ""
    category: str = ""


class Limit(Table):
    """A limiting factor allows the top event only while its condition is strictly within these bounds.

    A condition under `least` cannot be real, and must not close a gate as a code such as −9999 would.
    """

    about: str = ""
    above: float | None = None
    below: float | None = None
    least: float | None = None

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give above, below or both")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("above must be less than below, or nothing would be allowed")
        return self

    def allows(self, value: float) -> bool:
        return (self.above is None or value > self.above) and (self.below is None or value < self.below)


class Gate(Table):
    """A limiting gate is `of` limits; the others are `of` events and gates."""

    type: Literal["and", "or", "k-of-n", "limiting"]
    of: list[str] = Field(min_length=1, max_length=MAX_NODES)
    k: int | None = None
    about: str = ""

    @model_validator(mode="after")
    def _countable(self) -> Self:
        if len(set(self.of)) < len(self.of):
            raise ValueError("of: names the same input twice")
        if (self.type == "k-of-n") != (self.k is not None):
            raise ValueError("k goes with the type k-of-n, and only with it")
        if self.k is not None and not 1 <= self.k <= len(self.of):
            raise ValueError(f"k must be from 1 to {len(self.of)}, not {self.k}")
        return self

    @property
    def needed(self) -> int:
        return self.k or (1 if self.type == "or" else len(self.of))


class Barrier(Table):
    """Its tree is a success tree or a fault tree; naming which keeps the two from being confused."""

    works_if: str | None = None
    fails_if: str | None = None

    @model_validator(mode="after")
    def _one_sense(self) -> Self:
        if (self.works_if is None) == (self.fails_if is None):
            raise ValueError("give either works_if or fails_if")
        return self

    @property
    def node(self) -> str:
        return self.works_if or self.fails_if or ""


class Outcome(Table):
    about: str = ""
    works: list[str] = Field(default=[], max_length=MAX_BARRIERS)
    fails: list[str] = Field(default=[], max_length=MAX_BARRIERS)


class BowTie(Table):
    top: str
    label: str = ""
    events: dict[str, Event] = Field(min_length=1, max_length=MAX_NODES)
    gates: dict[str, Gate] = Field(max_length=MAX_NODES)
    limits: dict[str, Limit] = Field(default={}, max_length=MAX_NODES)
    conditions: dict[str, float] = Field(default={})
    barriers: dict[str, Barrier] = Field(default={}, max_length=MAX_BARRIERS)
    outcomes: dict[str, Outcome] = Field(default={}, max_length=2**MAX_BARRIERS)
    history: dict[str, NonNegative] = Field(default={})

    @model_validator(mode="after")
    def _references_resolve(self) -> Self:
        nodes = sorted({*self.events, *self.gates})
        if both := self.events.keys() & self.gates.keys():
            raise ValueError(f"gates.{min(both)}: an event has the same name")
        require_known("top", "event or gate", [self.top], nodes)
        for name, gate in self.gates.items():
            if gate.type == "limiting":
                require_known(f"gates.{name}", "limit", gate.of, sorted(self.limits))
            else:
                require_known(f"gates.{name}", "event or gate", gate.of, nodes)
        for name, barrier in self.barriers.items():
            require_known(f"barriers.{name}", "event or gate", [barrier.node], nodes)
        for name, outcome in self.outcomes.items():
            require_known(f"outcomes.{name}", "barrier", outcome.works + outcome.fails, sorted(self.barriers))
        require_known("conditions", "limiting factor", self.conditions, sorted(self.limits))
        for name, value in self.conditions.items():
            if (least := self.limits[name].least) is not None and value < least:
                raise ValueError(
                    f"conditions.{name}: cannot be under {least:g}; if it is unknown, leave it out"
                )
        require_known("history", "event", self.history, sorted(self.events))
        return self

    @model_validator(mode="after")
    def _everything_counts(self) -> Self:
        order = self.order
        used = self.below(self.top, *(barrier.node for barrier in self.barriers.values()))
        if unused := [name for name in [*reversed(order), *self.events] if name not in used]:
            table = "gates" if unused[0] in self.gates else "events"
            raise ValueError(f"{table}.{unused[0]}: leads to neither the top event nor a barrier")
        limiting = {name: gate for name, gate in self.gates.items() if gate.type == "limiting"}
        if idle := self.limits.keys() - {limit for gate in limiting.values() for limit in gate.of}:
            raise ValueError(f"limits.{min(idle)}: no limiting gate uses it")
        # An unknown condition opens its gate. That is the safe side, except where it makes a barrier work.
        for name, barrier in self.barriers.items():
            if barrier.works_if is not None and limiting.keys() & self.below(barrier.node):
                raise ValueError(f"barriers.{name}: works_if cannot depend on a limiting gate")
        if stray := self.history.keys() - self.below(self.top):
            raise ValueError(f"history.{min(stray)}: is not a cause of the top event")
        if self.history and not 0 < sum(self.history.values()) < float("inf"):
            raise ValueError("history: the counts must add up to a positive number")
        return self

    @model_validator(mode="after")
    def _outcomes_partition(self) -> Self:
        for states in product(("works", "fails"), repeat=len(self.barriers)) if self.outcomes else ():
            state = dict(zip(self.barriers, states, strict=True))
            matching = [
                name
                for name, outcome in self.outcomes.items()
                if all(state[b] == "works" for b in outcome.works)
                and all(state[b] == "fails" for b in outcome.fails)
            ]
            if len(matching) != 1:
                when = (
                    " and ".join(f"{barrier} {does}" for barrier, does in state.items()) or "the top occurs"
                )
                found = f"both {matching[0]} and {matching[1]} apply" if matching else "none applies"
                raise ValueError(f"outcomes: {found} when {when}")
        return self

    def _inputs(self, name: str) -> list[str]:
        gate = self.gates.get(name)
        return gate.of if gate and gate.type != "limiting" else []

    @cached_property
    def order(self) -> list[str]:
        """The gates, each after its inputs."""
        return in_dependency_order({name: self._inputs(name) for name in self.gates})

    def below(self, *roots: str) -> dict[str, None]:
        """The roots and all that feeds them, depth first."""
        seen: dict[str, None] = {}
        stack = list(reversed(roots))
        while stack:
            if (name := stack.pop()) not in seen:
                seen[name] = None
                stack += reversed(self._inputs(name))
        return seen
