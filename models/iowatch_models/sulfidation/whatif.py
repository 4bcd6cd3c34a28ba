"""A window run again with something changed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from iowatch_models.sulfidation.life import EVIDENCE_SIZE, Conditions, Figures, LifeModel
from iowatch_models.sulfidation.settings import DECIMALS


@dataclass(frozen=True)
class Variant:
    """A model, an inspection state, and changes to the item's own stream. None leaves what was recorded."""

    model: LifeModel
    inspections: int
    temperature_c: float | None = None
    temperature_shift_c: float | None = None
    sulphur_wt_pct: float | None = None
    tan_mg_koh_g: float | None = None

    def changed(self, recorded: Conditions) -> Conditions:
        """A steady value holds through the gaps too. A shifted temperature keeps its gaps."""
        if self.temperature_shift_c:
            shifted = (recorded.temperature_c + self.temperature_shift_c).round(DECIMALS)
            recorded = recorded._replace(temperature_c=shifted)
        steady = {
            column: np.full(len(recorded.start_ms), float(value))
            for column in ("temperature_c", "sulphur_wt_pct", "tan_mg_koh_g")
            if (value := getattr(self, column)) is not None
        }
        return recorded._replace(**steady)


def run(variants: Sequence[Variant], history: Iterable[Conditions], initial_condition: int) -> list[Figures]:
    """Each variant's figures, from one pass over the history.

    Ninety days of carbon steel at 266 °C, and the same 16 °C cooler:

    >>> from iowatch_models.sulfidation import life, rates, settings
    >>> model = LifeModel.of(rates.api581()["carbon_steel"], settings.published(), 266)
    >>> steady = Conditions(*(np.array([x]) for x in (0, 90 * life.DAY_MS, 266.0, 3.3, 0.3, True)))
    >>> variants = [Variant(model, 0), Variant(model, 0, temperature_shift_c=-16)]
    >>> [figures.delta_rul_days.item() for figures in run(variants, [steady], 0)]
    [270.0, 90.0]
    """
    # Where no temperature is known, the nominal one stands in, so a shift must move it too.
    models = [
        replace(
            each.model,
            nominal_temperature_c=round(
                each.model.nominal_temperature_c + (each.temperature_shift_c or 0), DECIMALS
            ),
        )
        for each in variants
    ]
    evidence = np.zeros((len(variants), 1, EVIDENCE_SIZE), np.int64)
    for recorded in history:
        for total, model, variant in zip(evidence, models, variants, strict=True):
            total += model.evidence(variant.changed(recorded))
    return [
        model.assess(total, initial_condition, [variant.inspections])
        for total, model, variant in zip(evidence, models, variants, strict=True)
    ]
