"""Exact probabilities of a bow-tie, its ranked cut sets, and the contribution of each root cause."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from iowatch_models.bowtie.diagram import FALSE, TRUE, Diagram
from iowatch_models.bowtie.tree import BowTie


@dataclass(frozen=True)
class CutSet:
    """`ratio` is its probability over that of the most probable cut set (Eq. 5)."""

    events: tuple[str, ...]
    probability: float
    ratio: float | None


@dataclass(frozen=True)
class Cause:
    """`contribution` is the event's share of all entries in minimal cut sets (Eq. 2), however likely it is.

    `importance` is the share of the top event's probability that goes if the event is ruled out.
    """

    event: str
    cut_sets: int
    contribution: float
    history_share: float | None
    importance: float | None


@dataclass(frozen=True)
class Analysis:
    """`barriers` holds the probability that each works, given the top event.

    `history_distance` is half the summed gaps between contributions and history: 0 alike, 1 disjoint.
    """

    top_event: float
    top_event_without_limits: float
    gates: dict[str, float]
    cut_sets: list[CutSet]
    causes: list[Cause]
    categories: dict[str, float]
    history_distance: float | None
    barriers: dict[str, float | None]
    outcomes: dict[str, float]
    notes: tuple[str, ...]


class _Logic:
    """Every event and gate of a bow-tie as a function in one diagram."""

    def __init__(self, tree: BowTie, blocking: Collection[str]) -> None:
        # Numbering depth first keeps related events together, and the diagram small.
        reached = tree.below(tree.top, *(barrier.node for barrier in tree.barriers.values()))
        self.events = [name for name in reached if name in tree.events]
        self.chances = [tree.events[name].probability for name in self.events]
        self.diagram = Diagram()
        self.nodes = {name: self.diagram.event(i) for i, name in enumerate(self.events)}
        for name in tree.order:
            gate = tree.gates[name]
            if gate.type == "limiting":
                self.nodes[name] = FALSE if any(limit in blocking for limit in gate.of) else TRUE
            else:
                self.nodes[name] = self.diagram.at_least(gate.needed, [self.nodes[each] for each in gate.of])
        self.top = self.nodes[tree.top]
        self.works = {
            name: self.nodes[barrier.node] if barrier.works_if else self._not(self.nodes[barrier.node])
            for name, barrier in tree.barriers.items()
        }

    def _not(self, function: int) -> int:
        return self.diagram.choose(function, FALSE, TRUE)

    def probability(self, function: int) -> float:
        return self.diagram.probability(function, self.chances)

    def top_and(self, works: Collection[str], fails: Collection[str] = ()) -> float:
        parts = [self.top, *(self.works[b] for b in works), *(self._not(self.works[b]) for b in fails)]
        return self.probability(self.diagram.at_least(len(parts), parts))


def _cut_sets(tree: BowTie, logic: _Logic) -> list[CutSet]:
    position = {name: i for i, name in enumerate(tree.events)}
    sets = [
        tuple(sorted((logic.events[i] for i in numbers), key=position.__getitem__))
        for numbers in logic.diagram.minimal_sets(logic.top)
    ]
    chance = {
        events: math.prod((tree.events[name].probability for name in events), start=1.0) for events in sets
    }
    most = max(chance.values(), default=0.0)
    ranked = sorted(sets, key=lambda events: (-chance[events], events))
    return [CutSet(events, chance[events], chance[events] / most if most else None) for events in ranked]


def _causes(tree: BowTie, logic: _Logic, cut_sets: list[CutSet]) -> list[Cause]:
    counts = Counter(name for cut_set in cut_sets for name in cut_set.events)
    if not counts:
        return []
    top, recorded, below = logic.probability(logic.top), sum(tree.history.values()), tree.below(tree.top)
    slope = dict(zip(logic.events, logic.diagram.slopes(logic.top, logic.chances), strict=True))
    causes = [
        Cause(
            event=name,
            cut_sets=counts[name],
            contribution=counts[name] / counts.total(),
            history_share=tree.history.get(name, 0.0) / recorded if recorded else None,
            importance=min(1.0, max(0.0, slope[name] * event.probability / top)) if top else None,
        )
        for name, event in tree.events.items()
        if name in below
    ]
    return sorted(causes, key=lambda cause: -cause.cut_sets)


def _notes(tree: BowTie, blocking: list[str], without_limits: float) -> tuple[str, ...]:
    notes = [tree.label] if tree.label else []
    if missing := [name for name in tree.limits if name not in tree.conditions]:
        notes.append(f"Conditions not given, and taken to allow the top event: {', '.join(missing)}.")
    if blocking:
        notes.append(
            f"A limiting gate is closed by {', '.join(blocking)}. "
            f"With it open, the top event's probability is {without_limits:.4g}."
        )
    return tuple(notes)


def analyse(tree: BowTie) -> Analysis:
    """Solve a bow-tie under its conditions, with its events independent.

    >>> from iowatch_models.bowtie import load
    >>> len(analyse(load({"base": "mic"})).cut_sets)
    108
    """
    blocking = [name for name, value in tree.conditions.items() if not tree.limits[name].allows(value)]
    logic = _Logic(tree, blocking)
    unlimited = _Logic(tree, ()) if blocking else logic
    top, without_limits = logic.probability(logic.top), unlimited.probability(unlimited.top)
    cut_sets = _cut_sets(tree, logic)
    causes = _causes(tree, logic, cut_sets)
    categories: dict[str, float] = {}
    for cause in causes:
        if category := tree.events[cause.event].category:
            categories[category] = categories.get(category, 0.0) + cause.contribution
    gaps = [abs(each.contribution - each.history_share) for each in causes if each.history_share is not None]
    return Analysis(
        top_event=top,
        top_event_without_limits=without_limits,
        gates={name: logic.probability(logic.nodes[name]) for name in tree.gates},
        cut_sets=cut_sets,
        causes=causes,
        categories=categories,
        history_distance=sum(gaps) / 2 if gaps else None,
        barriers={name: logic.top_and([name]) / top if top else None for name in tree.barriers},
        outcomes={name: logic.top_and(each.works, each.fails) for name, each in tree.outcomes.items()},
        notes=_notes(tree, blocking, without_limits),
    )
