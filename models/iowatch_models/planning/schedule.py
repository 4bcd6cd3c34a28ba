"""A schedule, its risks, and what it costs: Tak and Kim, Eqs 1 to 4."""

from dataclasses import dataclass

import numpy as np

from iowatch_models.arrays import Floats
from iowatch_models.planning.case import Case, Wall


@dataclass(frozen=True, slots=True)
class Schedule:
    """The decisions. `keep_current` starts with the pipe in service; every replacement has `wall`."""

    wall: Wall
    inspection_years: tuple[float, ...]
    guard_band_mm: float = 0.0  # Taken off each reading by the physical model's replacement rule.
    keep_current: bool = False

    def first_wall_mm(self, case: Case) -> float:
        if self.keep_current and case.current_wall_mm is not None:
            return case.current_wall_mm
        return self.wall.thickness_mm

    def boundaries_years(self, case: Case) -> Floats:
        """The start, each inspection and the horizon."""
        times = np.array([0.0, *self.inspection_years, case.horizon_years])
        if not (np.diff(times) > 0).all():
            raise ValueError(
                "inspections must be in order, after the start and before the end of the horizon"
            )
        return times


@dataclass(frozen=True, slots=True)
class Outcome:
    """A schedule's probabilities and expected costs, discounted to the start."""

    schedule: Schedule
    replacement_probabilities: tuple[float, ...]  # At each inspection.
    failure_probabilities: tuple[float, ...]  # In the interval up to each inspection, then to the horizon.
    design_cost: float
    inspection_cost: float
    replacement_cost: float
    failure_cost: float

    @property
    def failure_probability(self) -> float:
        return min(1.0, sum(self.failure_probabilities))

    @property
    def total_cost(self) -> float:
        return self.design_cost + self.inspection_cost + self.replacement_cost + self.failure_cost


def priced(case: Case, schedule: Schedule, replacements: Floats, failures: Floats) -> Outcome:
    """Eqs 2 to 4, with interest rate r and inspections at Tᵢ years. Failures have one more Tᵢ: the horizon.

    inspection cost  = Σ inspection / (1 + r)^Tᵢ
    replacement cost = Σ renewal × P(replaced at Tᵢ) / (1 + r)^Tᵢ
    failure cost     = Σ failure × P(bursts in the interval up to Tᵢ) / (1 + r)^Tᵢ
    """
    discounts = (1 + case.costs.interest_rate) ** -schedule.boundaries_years(case)[1:]
    renewal = case.costs.replacement_factor * schedule.wall.cost
    design = schedule.wall.cost
    if case.current_wall_mm is not None:
        design = 0.0 if schedule.keep_current else renewal
    return Outcome(
        schedule=schedule,
        replacement_probabilities=tuple(replacements.tolist()),
        failure_probabilities=tuple(failures.tolist()),
        design_cost=design,
        inspection_cost=case.costs.inspection * float(discounts[:-1].sum()),
        replacement_cost=renewal * float(replacements @ discounts[:-1]),
        failure_cost=case.costs.failure * float(failures @ discounts),
    )
