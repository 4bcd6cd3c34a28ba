"""How long the life left will last, and the highest temperature at which it lasts long enough."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from iowatch_models.arrays import Floats
from iowatch_models.sulfidation.life import Conditions, Figures, LifeModel
from iowatch_models.sulfidation.settings import DECIMALS
from iowatch_models.sulfidation.whatif import Variant, run


@dataclass(frozen=True)
class Outlook:
    """Where an item stands, and the lengths of the windows ahead.

    The first is what remains of the running window, which keeps its `initial_condition`. It may be zero.
    """

    life_left_days: float
    design_life_days: float
    initial_condition: int
    windows_days: Sequence[float]

    def days(self, model: LifeModel, corrosion_rate: Floats) -> float:
        """Calendar days until no life is left, if the corrosion-rate node keeps these probabilities.

        The pace quickens as the initial condition worsens (Table 3), so this steps from window to window.
        It is infinite if the life outlasts them all.
        """
        settings = model.settings
        consumed = corrosion_rate @ model.network.tables["consumed_life"]
        paces: list[float] = (consumed @ settings.life_weights).tolist()
        left, elapsed, condition = self.life_left_days, 0.0, self.initial_condition
        if left <= 0:
            return 0.0
        for days in self.windows_days:
            if paces[condition] * days >= left:
                return elapsed + left / paces[condition]
            left, elapsed = round(left - paces[condition] * days, DECIMALS), elapsed + days
            condition = settings.initial_condition(left, self.design_life_days)
        return math.inf


class Step(NamedTuple):
    """One temperature state, run at its upper bound. The last has none."""

    up_to_c: float
    lasts_days: float
    figures: Figures


def temperature_steps(variant: Variant, history: Iterable[Conditions], outlook: Outlook) -> list[Step]:
    """How long the life lasts at a steady temperature in each state, on the variant's feed and material."""
    edges = variant.model.settings.temperature_edges
    # Past the last edge, and past the rate table's last bounded column.
    beyond_c = max(edges[-1], (variant.model.rates.temperature_f[-2] - 32) / 1.8) + 1
    trials = [replace(variant, temperature_c=each) for each in (*edges, beyond_c)]
    results = run(trials, history, outlook.initial_condition)
    return [
        Step(edge, outlook.days(variant.model, figures.states["corrosion_rate"][0]), figures)
        for edge, figures in zip((*edges, math.inf), results, strict=True)
    ]


def highest_step(steps: Sequence[Step], target_days: float) -> Step | None:
    """The hottest state that meets the target, as every cooler one does. None if the coolest fails."""
    highest = None
    for step in steps:
        if round(step.lasts_days, 6) < round(target_days, 6):
            break
        highest = step
    return highest
