"""An item's figures as they stood at the end of each day of a window."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iowatch.engine.inspections import Inspections
from iowatch.engine.outputs import TrendDay
from iowatch.engine.windows import Window
from iowatch.plant.tables import HotItem
from iowatch_models.arrays import Ints
from iowatch_models.sulfidation.life import LifeModel
from iowatch_models.sulfidation.settings import DECIMALS, STATES


class Asked(NamedTuple):
    """A window, its daily evidence, and the first day whose figures are wanted."""

    window: Window
    days: Ints
    first_day: int


class Day(NamedTuple):
    start_ms: int
    days: float
    coverage: float
    assay_coverage: float
    delta_rul_days: float
    delta_rul_days_joint: float
    k: float
    wall_loss_mm: float


class Running(NamedTuple):
    days: list[Day]
    # Each node's probabilities on the last day.
    states: dict[str, dict[str, float]]

    def trend(self, item: HotItem, life_left_days: float) -> list[TrendDay]:
        static_risk = item.probability_class * item.consequence_class
        return [
            TrendDay(
                day.start_ms,
                day.days,
                day.coverage,
                day.delta_rul_days,
                round(life_left_days - day.delta_rul_days, DECIMALS),
                day.k,
                round(day.k * static_risk, DECIMALS),
                day.wall_loss_mm,
            )
            for day in self.days
        ]


def running_figures(
    model: LifeModel, inspections: Inspections, initial_condition: int, asked: Sequence[Asked]
) -> list[Running]:
    """Of several windows that start in one condition, since numpy's cost here is per call and not per row."""
    evidence, inspected, starts_ms = [], [], []
    for window, days, first_day in asked:
        evidence.append(days[first_day:].cumsum(axis=0) + days[:first_day].sum(axis=0))
        starts_ms.append(window.quarter.midnights_ms[first_day : len(days)])
        for end_ms in (*starts_ms[-1][1:], window.end_ms):
            inspected.append(model.settings.inspections(*inspections.tally(window.start_ms, end_ms)))
    *columns, nodes = model.assess(np.concatenate(evidence), initial_condition, inspected)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    last_rows = np.cumsum([len(own) for own in starts_ms]) - 1
    shares = np.concatenate([nodes[node] for node in STATES], axis=1)[last_rows].round(DECIMALS)
    return [
        Running([Day(start_ms, *next(rows)) for start_ms in own], _by_node(last))
        for own, last in zip(starts_ms, shares.tolist(), strict=True)
    ]


def _by_node(shares: list[float]) -> dict[str, dict[str, float]]:
    rest = iter(shares)
    return {node: dict(zip(states, rest, strict=False)) for node, states in STATES.items()}
