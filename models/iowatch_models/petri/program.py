"""A net made ready to run: names resolved, formulas parsed, and transitions in firing order."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass

from iowatch_models.ordering import in_dependency_order
from iowatch_models.petri.expression import Expression, Term, parse, state, syntax_tree
from iowatch_models.petri.net import LAWS, Effect, Net, Transition
from iowatch_models.spelling import require_known


@dataclass(frozen=True)
class Change:
    give: Mapping[str, int]
    assign: Mapping[str, Expression]


@dataclass(frozen=True)
class Step:
    """One transition. `reads` is what can enable, disable or retime it; `writes` is what it can change."""

    name: str
    spec: Transition
    guard: Expression
    parameters: Mapping[str, Expression]
    change: Change
    branches: list[Change]
    probabilities: list[Expression]
    varying_rate: bool
    reads: frozenset[str]
    writes: frozenset[str]


def _names(net: Net) -> dict[str, Term]:
    names = {"time": state("time")}
    for table in ("places", "variables", "define"):
        for name in getattr(net, table):
            if name in names:
                raise ValueError(f"{table}.{name}: the name is already taken")
            names[name] = state(name)
    uses = {
        name: [
            node.id for node in ast.walk(syntax_tree(f"define.{name}", text)) if isinstance(node, ast.Name)
        ]
        for name, text in net.define.items()
    }
    for name in in_dependency_order(uses):
        names[name] = parse(f"define.{name}", net.define[name], names).term
    return names


class Program:
    def __init__(self, net: Net) -> None:
        self.net = net
        self.names = _names(net)
        self.initial = {**net.places, **net.variables}
        # The sort is stable, so the order in the file settles what priority and immediacy do not.
        ranked = sorted(
            net.transitions.items(), key=lambda t: (-t[1].priority, t[1].delay.law != "immediate")
        )
        self.steps = [self._step(name, transition) for name, transition in ranked]
        self.affected = [
            {j for j, other in enumerate(self.steps) if other is step or other.reads & step.writes}
            for step in self.steps
        ]

    def _change(self, place: str, effect: Effect) -> Change:
        require_known(f"{place}.give", "place", effect.give, self.net.places)
        require_known(f"{place}.set", "variable", effect.set, self.net.variables)
        assign = {name: parse(f"{place}.set.{name}", text, self.names) for name, text in effect.set.items()}
        return Change(effect.give, assign)

    def _step(self, name: str, spec: Transition) -> Step:
        place = f"transitions.{name}"
        require_known(f"{place}.take", "place", spec.take, self.net.places)
        require_known(f"{place}.inhibit", "place", spec.inhibit, self.net.places)
        guard = parse(f"{place}.guard", spec.guard, self.names)
        parameters = {
            key: parse(f"{place}.delay.{key}", getattr(spec.delay, key), self.names)
            for key in LAWS[spec.delay.law]
        }
        rate = [parameters["rate_per_h"]] if "rate_per_h" in parameters else []
        for watched in (guard, *rate):
            if "time" in watched.term.reads:
                raise ValueError(
                    f"{watched.place}: cannot use time, as it is read only when a transition fires; "
                    "use a fixed, periodic or weibull delay"
                )
        if spec.delay.law == "periodic" and any(each.term.reads for each in parameters.values()):
            raise ValueError(f"{place}.delay: a periodic schedule must be constant")
        branches = {f"{place}.branches[{i}]": branch for i, branch in enumerate(spec.branches, 1)}
        return Step(
            name=name,
            spec=spec,
            guard=guard,
            parameters=parameters,
            change=self._change(place, spec),
            branches=[self._change(at, branch) for at, branch in branches.items()],
            probabilities=[
                parse(f"{at}.probability", branch.probability, self.names)
                for at, branch in branches.items()
                if branch.probability is not None
            ],
            varying_rate=any(each.term.reads for each in rate),
            reads=guard.term.reads.union(spec.take, spec.inhibit, *(each.term.reads for each in rate)),
            writes=frozenset(spec.take).union(*({*e.give, *e.set} for e in (spec, *spec.branches))),
        )
