"""Why: a window's consumed life and wall loss, split among temperature, sulphur and TAN."""

from typing import Literal

from pydantic import Field

from iowatch.analysis.basis import Basis
from iowatch.engine.conditions import nominal_conditions
from iowatch.events import Part
from iowatch_models.sulfidation import attribution


class Split(Part):
    """nominal + temperature + sulphur + tan = actual. A negative share is a saving."""

    nominal: float = Field(description="The same window at nominal conditions.")
    temperature: float
    sulphur: float
    tan: float
    actual: float


class Why(Part):
    version: Literal[1] = Field(default=1, alias="schema")
    item: str
    window: str | None
    delta_rul_days: Split
    wall_loss_mm: Split
    notes: list[str] = Field(description="They qualify the figures: show them together.")


def why(basis: Basis) -> Why:
    plant, item = basis.plant, basis.item
    life, wall = (
        Split(nominal=each.nominal, actual=each.actual, **each.shares)
        for each in attribution.attribute(
            plant.life_model(item),
            basis.conditions(()),
            nominal_conditions(plant, item, 1),
            basis.initial_condition,
        )
    )
    return Why(
        item=item.id,
        window=basis.published.window if basis.published else None,
        delta_rul_days=life,
        wall_loss_mm=wall,
        notes=basis.notes(life.actual, wall.actual),
    )
