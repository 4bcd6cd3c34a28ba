"""The reading of Tak and Kim that fits their tables. It is unsafe: use it only to compare with the paper.

Every inspection restarts the failure clock at full wall, whether or not the pipe is replaced, and one
inspection's finding says nothing about the next.
"""

import numpy as np
from scipy.special import ndtr

from iowatch_models.planning.case import Case, Costs, Pipe, Rate, Spacing, Wall, pressure_minimum_mm
from iowatch_models.planning.reliability import form_probability
from iowatch_models.planning.schedule import Outcome, Schedule, priced


def evaluate(case: Case, schedule: Schedule) -> Outcome:
    """A pipe is replaced where wall − rate × age ≤ minimum + gauge error (Eqs 5, 6 and 10).

    The probability of a burst in an interval is that of a new pipe as old as the interval is long (Eq. 11).
    """
    times, wall_mm = schedule.boundaries_years(case), schedule.wall.thickness_mm
    renewed = np.zeros(times.size - 1)
    renewed[0] = 1.0
    for installed in range(renewed.size - 1):
        ages = times[installed + 1 : -1] - times[installed]
        # Eq. 6 is linear in normal variables, so this is exact, and what FORM gives.
        margin_mm = wall_mm - case.rate.mean_mm_y * ages - case.minimum_mm
        found_thin = ndtr(-margin_mm / np.hypot(case.rate.sd_mm_y * ages, case.gauge_sd_mm))
        kept_so_far = np.cumprod(np.append(1.0, 1 - found_thin[:-1]))
        renewed[installed + 1 :] += renewed[installed] * kept_so_far * found_thin
    failures = form_probability(case.pipe, case.rate, wall_mm, np.diff(times))
    return priced(case, schedule, renewed[1:], failures)


def overhead_line(corrosion_rate_mm_y: float, spacing: Spacing = "even") -> Case:
    """The paper's crude-column overhead line (Tables 1 to 3), whose grooving factor is 0.4 ± 0.32."""
    return Case(
        pipe=Pipe(diameter_mm=610, operating_pressure_mpa=0.18, tensile_mpa=414),
        rate=Rate(0.4 * corrosion_rate_mm_y, 0.32 * corrosion_rate_mm_y),
        walls=(Wall(8.7, 10_500), Wall(10.3, 12_000), Wall(11.9, 13_500)),
        costs=Costs(inspection=300, failure=10_000_000),
        minimum_mm=pressure_minimum_mm(design_pressure_mpa=0.22, diameter_mm=610, allowable_mpa=138),
        horizon_years=20,
        model="paper",
        spacing=spacing,
        min_inspections=1,
        max_inspections=4,
    )
