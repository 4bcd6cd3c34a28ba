"""The case study of Giacobbe et al., whose readings are not published."""

import numpy as np

from iowatch_models.sulfidation.life import DAY_MS, Conditions, LifeModel
from iowatch_models.sulfidation.rates import api581
from iowatch_models.sulfidation.settings import published
from iowatch_models.validation.figure import Figure

SOURCE = "Giacobbe et al., section 4"


def figures() -> list[Figure]:
    # The mildest quarter that the network knows: E-8 on its nominal crude, in the coolest state throughout.
    model = LifeModel.of(api581()["carbon_steel"], published(), nominal_temperature_c=266)
    quarter = Conditions._make(np.array([value]) for value in (0, 90 * DAY_MS, 230.0, 3.3, 0.3, True))
    mildest = model.assess(model.evidence(quarter), initial_condition=0, inspections=[0])
    return [
        Figure(
            "giacobbe.e8.delta_rul_days",
            SOURCE,
            published=43,
            computed=float(mildest.delta_rul_days[0]),
            tolerance=0.5,
            reproduces=False,
            reason="The least weight in Eq. 3 is 0.5, so no 90-day quarter can consume less than 45 days. "
            "The computed value is that floor: a whole quarter below 232 °C.",
        ),
        Figure(
            "giacobbe.e8.k",
            SOURCE,
            published=0.251,
            computed=float(mildest.k[0]),
            tolerance=0.0005,
            reproduces=False,
            reason="The quarter's readings are not published. The computed value is the floor of Eq. 4; "
            "0.251 would follow from a few hours in a hotter state.",
        ),
    ]
