"""A bow-tie's probabilities, sequences and root causes."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from iowatch.assess.plots.bars import Bar, Bars
from iowatch.assess.report import ROWS_SHOWN, Findings, Table, figure, first_of, percent
from iowatch_models import bowtie

_CAUSES_PLOTTED = 40


def _tables(tree: bowtie.BowTie, found: bowtie.Analysis) -> list[Table]:
    distance = found.history_distance
    return [
        Table(
            "Barriers",
            ("Barrier", "Works, given the top event"),
            [[name, figure(works)] for name, works in found.barriers.items()],
        ),
        Table(
            "Outcomes",
            ("Outcome", "Description", "Probability"),
            [[name, tree.outcomes[name].about, figure(chance)] for name, chance in found.outcomes.items()],
            labels=2,
        ),
        Table(
            first_of("Most probable sequences", len(found.cut_sets)),
            ("Minimal cut set", "Probability", "Against the first"),
            [
                [
                    ", ".join(each.events) or "(no event is needed)",
                    figure(each.probability),
                    percent(each.ratio),
                ]
                for each in found.cut_sets[:ROWS_SHOWN]
            ],
        ),
        Table(
            "Root causes" + ("" if distance is None else f" (distance from the history: {distance:.3f})"),
            ("Event", "Description", "Contribution", "History", "Importance"),
            [
                [
                    c.event,
                    tree.events[c.event].about,
                    *map(percent, (c.contribution, c.history_share, c.importance)),
                ]
                for c in found.causes
            ],
            labels=2,
        ),
        Table(
            "Categories",
            ("Category", "Contribution"),
            [[name, percent(share)] for name, share in found.categories.items()],
        ),
    ]


def _chart(tree: bowtie.BowTie, found: bowtie.Analysis) -> Bars:
    causes = [
        Bar(
            f"{each.event} {tree.events[each.event].about}",
            100 * each.contribution,
            marks=() if each.history_share is None else (100 * each.history_share,),
        )
        for each in found.causes[:_CAUSES_PLOTTED]
    ]
    top = found.top_event
    outcomes = [Bar(name, 100 * chance / top) for name, chance in found.outcomes.items() if top]
    shown = f" (first {len(causes)} of {len(found.causes)})" if len(causes) < len(found.causes) else ""
    return Bars(
        {f"Root causes: share of the cut sets{shown}": causes, "Outcomes: share of the top event": outcomes},
        axis="Percent. Marks are each cause's share of the failure history." if tree.history else "Percent",
    )


def run(tables: dict[str, Any], _folder: Path) -> Findings:
    tree = bowtie.load(tables)
    found = bowtie.analyse(tree)
    probability = figure(found.top_event)
    return Findings(
        summary=f"Top event {tree.top}: probability {probability}. Minimal cut sets: {len(found.cut_sets)}.",
        tables=_tables(tree, found),
        notes=found.notes,
        data={"top": tree.top, **asdict(found)},
        chart=_chart(tree, found),
    )
