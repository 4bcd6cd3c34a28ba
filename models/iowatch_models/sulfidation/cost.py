"""What spells beyond a limit cost a window, against running at the limit through each of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iowatch_models.arrays import Floats, Ints
from iowatch_models.sulfidation.attribution import DRIVERS
from iowatch_models.sulfidation.life import Conditions, LifeModel
from iowatch_models.sulfidation.settings import DECIMALS


class Spells(NamedTuple):
    """Spells of one driver, in time order and not overlapping. Limits are in the item's own stream."""

    driver: str
    start_ms: Ints
    end_ms: Ints
    limit: Floats
    high: NDArray[np.bool_]


def excess_evidence(
    model: LifeModel, recorded: Conditions, spells: Spells, measured: NDArray[np.bool_]
) -> Ints:
    """For each spell, the recorded evidence less the evidence with the driver held at the limit.

    Only values beyond the limit are moved, and only in the spans where the driver was `measured`.
    Spans must break at the spells' ends. Rows from several slices of one window add up.
    """
    spell = spells.start_ms.searchsorted(recorded.start_ms, "right") - 1
    inside = (spell >= 0) & (recorded.start_ms < spells.end_ms[spell]) & measured
    spell, actual = spell[inside], Conditions._make(column[inside] for column in recorded)
    column = DRIVERS[spells.driver]
    values, limit = getattr(actual, column), spells.limit[spell]
    held = np.where(spells.high[spell], np.minimum(values, limit), np.maximum(values, limit))
    rows = len(spells.limit)
    return model.evidence(actual, spell, rows) - model.evidence(
        actual._replace(**{column: held}), spell, rows
    )


def cost(model: LifeModel, evidence: Ints, excess: Ints, initial_condition: int) -> tuple[Floats, Floats]:
    """Each spell's cost in days of life and in mm: the window as recorded, less the window without it."""
    cases = np.concatenate([evidence, evidence - excess])
    figures = model.assess(cases, initial_condition, [0] * len(cases))
    life_days, wall_mm = (
        (each[0] - each[1:]).round(DECIMALS) for each in (figures.delta_rul_days, figures.wall_loss_mm)
    )
    return life_days, wall_mm
