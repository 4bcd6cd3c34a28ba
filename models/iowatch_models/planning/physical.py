"""The physical model: a pipe keeps one rate for life, and only a replacement gives back its wall.

Given the rate, inspections err independently, so the chance of passing them all is a product. That is
integrated over the rate for a pipe installed at each possible time. Each new pipe draws its own strength,
and its own rate unless the rate `persists`.
"""

import numpy as np
from scipy.special import ndtr

from iowatch_models.arrays import Floats
from iowatch_models.planning.case import Case
from iowatch_models.planning.reliability import CELL_WEIGHTS, SCORE_EDGES, burst_share
from iowatch_models.planning.schedule import Outcome, Schedule, priced


def replace_below_mm(case: Case, schedule: Schedule, installed: int = 0) -> Floats:
    """The reading that calls for replacement at each later inspection, for a pipe put in at this one.

    The rule looks ahead: take the guard band off the reading, and replace if a straight line from the
    installed wall through that point reaches the minimum by the next inspection. `installed` 0 is the start.
    """
    times = schedule.boundaries_years(case)
    ages = times[installed + 1 :] - times[installed]
    wall_mm = schedule.wall.thickness_mm if installed else schedule.first_wall_mm(case)
    on_course_mm = wall_mm - (wall_mm - case.minimum_mm) * ages[:-1] / ages[1:]
    return np.asarray(on_course_mm + schedule.guard_band_mm, dtype=np.float64)


def evaluate(case: Case, schedule: Schedule, *, look_ahead: bool = True) -> Outcome:
    """Without `look_ahead`, a pipe is replaced only once it reads below the minimum, as in the paper."""
    times, rates = schedule.boundaries_years(case), case.rate.at(SCORE_EDGES)
    failures = np.zeros(times.size - 1)
    # The probability that a pipe is put in at each time, by the rate of the pipe that it replaces.
    renewed = np.zeros((failures.size, CELL_WEIGHTS.size))
    renewed[0] = CELL_WEIGHTS
    for installed in range(failures.size):
        weights = renewed[installed] if case.rate.persists else renewed[installed].sum() * CELL_WEIGHTS
        wall_mm = schedule.wall.thickness_mm if installed else schedule.first_wall_mm(case)
        # Rows are the later inspections and the horizon; columns are cells of the rate.
        edges_mm = wall_mm - rates * (times[installed + 1 :, None] - times[installed])
        burst = burst_share(case.pipe, edges_mm)

        thick, thin = edges_mm[:-1, :-1], edges_mm[:-1, 1:]
        limit_mm = replace_below_mm(case, schedule, installed)[:, None] if look_ahead else case.minimum_mm
        spread_mm = np.sqrt(case.gauge_sd_mm**2 + (thick - thin) ** 2 / 12 + 1e-12)
        passes = ndtr(((thick + thin) / 2 - limit_mm) / spread_mm)
        in_place = np.cumprod(np.vstack([weights, passes]), axis=0)

        newly_burst = np.maximum(np.diff(burst, axis=0, prepend=0), 0)
        failures[installed:] += np.sum(in_place * newly_burst, axis=1)
        renewed[installed + 1 :] += in_place[:-1] * (1 - burst[:-1]) * (1 - passes)
    return priced(case, schedule, renewed[1:].sum(axis=1), failures)
