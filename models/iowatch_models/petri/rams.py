"""The six blocks for reliability, availability, maintainability and safety (section 5.1), joined into a net.

    RE   resources       PE   planned       RPT  tested
    RFS  repairable      TE   top           ET   barriers

The thesis gives each block's purpose and parameters. The places and transitions here are iowatch's own.
"""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from iowatch_models.datafile import NonNegative, Positive, Probability, Table, build
from iowatch_models.petri.net import Formula, Name, Net
from iowatch_models.petri.simulation import Results, Simulation, simulate
from iowatch_models.spelling import require_known

MAX_BLOCKS = 20
Criticality = Annotated[float, Field(ge=0, le=1e6)]


class Planned(Table):
    first_h: NonNegative
    every_h: Positive
    duration_h: NonNegative = 0.0

    @model_validator(mode="after")
    def _ends_before_the_next(self) -> Self:
        if self.duration_h >= self.every_h:
            raise ValueError("duration_h must be less than every_h")
        return self


class _Component(Table):
    failure_rate_per_h: NonNegative
    repair_rate_per_h: NonNegative
    resource: str | None = None


class Tested(_Component):
    """Its failures stay hidden until its planned `test`, which can itself break it."""

    test: str
    test_failure_rate_per_h: NonNegative | None = None
    test_start_failure: Probability = 0.0


class Repairable(_Component):
    """It runs while `runs_when` holds, and may fail to start. On standby it cannot fail."""

    runs_when: Formula = True
    start_failure: Probability = 0.0


class Top(Table):
    """The system is down `when` this holds. `criticality` weighs the outcome in which no barrier works."""

    when: str
    criticality: Criticality = 1.0


class Barrier(Table):
    """Tried in order at each top event. The first that works ends the sequence, with this `criticality`."""

    failure_probability: Formula
    criticality: Criticality = 0.0


class System(Table):
    resources: dict[Name, Annotated[int, Field(ge=1, le=1000)]] = Field(default={}, max_length=MAX_BLOCKS)
    planned: dict[Name, Planned] = Field(default={}, max_length=MAX_BLOCKS)
    tested: dict[Name, Tested] = Field(default={}, max_length=MAX_BLOCKS)
    repairable: dict[Name, Repairable] = Field(default={}, max_length=MAX_BLOCKS)
    top: Top
    barriers: dict[Name, Barrier] = Field(default={}, max_length=MAX_BLOCKS)

    @model_validator(mode="after")
    def _references_resolve(self) -> Self:
        for name, tested in self.tested.items():
            require_known(f"tested.{name}.test", "planned event", [tested.test], self.planned)
        for table in ("tested", "repairable"):
            for name, part in getattr(self, table).items():
                if part.resource is not None:
                    require_known(f"{table}.{name}.resource", "resource", [part.resource], self.resources)
        return self


def _exponential(rate_per_h: float) -> dict[str, Any]:
    return {"law": "exponential", "rate_per_h": rate_per_h}


class _Builder:
    """Each method adds one block. A block's places are named `<block>_<state>`, for formulas to use."""

    def __init__(self) -> None:
        self.tables: dict[str, dict[str, Any]] = {table: {} for table in Net.model_fields}

    def add(self, table: str, name: str, value: Any) -> None:
        if name in self.tables[table]:
            raise ValueError(f"two blocks both need the name {name!r}; rename one")
        self.tables[table][name] = value

    def states(self, block: str, first: str, *others: str) -> None:
        for state in (first, *others):
            self.add("places", f"{block}_{state}", int(state == first))

    def move(self, block: str, start: str, end: str | None, **more: Any) -> None:
        take = {f"{block}_{start}": 1} | more.pop("take", {})
        give = ({f"{block}_{end}": 1} if end else {}) | more.pop("give", {})
        self.add("transitions", f"{block}.{start}-{end or 'demand'}", {"take": take, "give": give, **more})

    def observe(self, name: str, value: str) -> None:
        self.add("observe", name, {"value": value})

    def planned(self, name: str, event: Planned) -> None:
        self.states(name, "idle", "running")
        schedule = {"law": "periodic", "first_h": event.first_h, "every_h": event.every_h}
        self.move(name, "idle", "running", delay=schedule)
        self.move(name, "running", "idle", delay={"law": "fixed", "hours": event.duration_h})

    def fail(self, name: str, start: str, end: str, rate_per_h: float) -> None:
        self.move(
            name, start, end, delay=_exponential(rate_per_h), set={f"{name}_failures": f"{name}_failures + 1"}
        )

    def demand(self, name: str, start: str, end: str, guard: Formula, failure: float) -> None:
        count = {f"{name}_failures": f"{name}_failures + 1"}
        broken = {"probability": failure, "give": {f"{name}_waiting": 1}, "set": count}
        self.move(name, start, None, guard=guard, branches=[broken, {"give": {f"{name}_{end}": 1}}])

    def repair(self, name: str, part: _Component, back_to: str, hidden: str = "") -> None:
        crew = {f"{part.resource}_free": 1} if part.resource else {}
        self.move(name, "waiting", "repairing", take=crew)
        self.move(name, "repairing", back_to, give=crew, delay=_exponential(part.repair_rate_per_h))
        self.add("variables", f"{name}_failures", 0)
        maintained = f"{name}_waiting or {name}_repairing"
        self.add("define", f"{name}_failed", f"{maintained} or {hidden or 'false'}")
        self.observe(f"{name}_availability", f"not {name}_failed")
        self.observe(f"{name}_reliability", f"{name}_failures == 0")
        self.observe(f"{name}_in_maintenance", maintained)

    def tested(self, name: str, part: Tested) -> None:
        self.states(name, "working", "dormant", "testing", "waiting", "repairing")
        testing, rate_in_test = f"{part.test}_running", part.test_failure_rate_per_h
        self.fail(name, "working", "dormant", part.failure_rate_per_h)
        self.move(name, "dormant", "waiting", guard=testing)
        self.demand(name, "working", "testing", testing, part.test_start_failure)
        self.fail(
            name, "testing", "waiting", part.failure_rate_per_h if rate_in_test is None else rate_in_test
        )
        self.move(name, "testing", "working", guard=f"not {testing}")
        # Returning through `testing` spares a part that is repaired during a test from a second start.
        self.repair(name, part, "testing", hidden=f"{name}_dormant")

    def repairable(self, name: str, part: Repairable) -> None:
        self.states(name, "standby", "running", "waiting", "repairing")
        self.add("define", f"{name}_runs_when", part.runs_when)
        self.demand(name, "standby", "running", f"{name}_runs_when", part.start_failure)
        self.move(name, "running", "standby", guard=f"not {name}_runs_when")
        self.fail(name, "running", "waiting", part.failure_rate_per_h)
        self.repair(name, part, "standby")

    def top(self, top: Top, barriers: dict[str, Barrier]) -> None:
        self.states("top", "clear", "active")
        self.add("define", "top_when", top.when)
        self.add("variables", "top_events", 0)
        self.observe("availability", "top_clear == 1")
        self.observe("reliability", "top_events == 0")
        self.observe("top_events", "top_events")
        chain = [f"{name}_demanded" for name in barriers] + ["unmitigated"]
        # The low priority lets components settle first: a changeover that takes no time is no top event.
        onset = {"give": {chain[0]: 1}, "set": {"top_events": "top_events + 1"}}
        self.move("top", "clear", "active", guard="top_when", priority=-1, **onset)
        self.move("top", "active", "clear", guard="not top_when", priority=-1)
        self.event_tree(top, barriers, chain)

    def event_tree(self, top: Top, barriers: dict[str, Barrier], chain: list[str]) -> None:
        criticality = {f"stopped_by_{name}": each.criticality for name, each in barriers.items()}
        criticality["unmitigated"] = top.criticality
        for place in chain[:-1] + list(criticality):
            self.add("places", place, 0)
        for (name, barrier), following in zip(barriers.items(), chain[1:], strict=True):
            self.add("define", f"{name}_failure_probability", barrier.failure_probability)
            fails = {"probability": f"{name}_failure_probability", "give": {following: 1}}
            self.move(name, "demanded", None, branches=[fails, {"give": {f"stopped_by_{name}": 1}}])
        for outcome in criticality if barriers else ():
            self.observe(outcome, f"{outcome} > 0")
        index = " + ".join(f"{weight!r} * ({outcome} > 0)" for outcome, weight in criticality.items())
        # The margin allows for rounding in the sum.
        self.add("observe", "safety_index", {"value": index, "at_most": sum(criticality.values()) + 1e-6})


def to_net(system: System) -> Net:
    builder = _Builder()
    builder.top(system.top, system.barriers)
    for name, count in system.resources.items():
        builder.add("places", f"{name}_free", count)
    for name, event in system.planned.items():
        builder.planned(name, event)
    for name, tested in system.tested.items():
        builder.tested(name, tested)
    for name, repairable in system.repairable.items():
        builder.repairable(name, repairable)
    return build(Net, builder.tables)


def _own_fields(system: System) -> dict[str, str]:
    names = dict.fromkeys(["define.top_when", "transitions.top.clear-active.guard"], "top.when")
    for name in system.repairable:
        for field in (f"define.{name}_runs_when", f"transitions.{name}.standby-demand.guard"):
            names[field] = f"repairable.{name}.runs_when"
    for name in system.barriers:
        own = f"barriers.{name}.failure_probability"
        names[f"define.{name}_failure_probability"] = own
        names[f"transitions.{name}.demanded-demand.branches[1].probability"] = own
    return names


def assess(system: System, simulation: Simulation) -> Results:
    """Simulate the system's net. A fault in a formula is reported under the field that the user wrote."""
    try:
        return simulate(to_net(system), simulation)
    except ValueError as error:
        field, colon, reason = str(error).partition(": ")
        raise ValueError(_own_fields(system).get(field, field) + colon + reason) from None
