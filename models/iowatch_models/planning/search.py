"""Find the cheapest schedule that meets the failure limit. Nothing here is random.

Walls, numbers of inspections and sets of turnarounds are enumerated. The guard band comes from a line search
and free times from SLSQP with fixed starts, so a plan is the best found, not proven the best.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, combinations
from typing import Any

import numpy as np
from scipy.optimize import minimize

from iowatch_models.arrays import Floats
from iowatch_models.planning import paper, physical
from iowatch_models.planning.case import Case, Wall
from iowatch_models.planning.reliability import form_probability, quadrature_probability, safe_wall_mm
from iowatch_models.planning.schedule import Outcome, Schedule, priced

GUARD_STEP_MM = 0.01
SHORTEST_INTERVAL_YEARS = 1 / 16
SHORTLIST = 20
FORM_TOLERANCE = 0.02
NEGLIGIBLE_PROBABILITY = 1e-14  # The quadrature's range ends not far below this.


@dataclass(frozen=True, slots=True)
class FormCheck:
    """The probability that the first pipe bursts within the longest interval, by both methods."""

    years: float
    form: float
    quadrature: float

    @property
    def agrees(self) -> bool:
        return abs(self.form - self.quadrature) <= FORM_TOLERANCE * self.quadrature + NEGLIGIBLE_PROBABILITY


@dataclass(frozen=True, slots=True)
class Plan:
    """The cheapest plan within the limit or, where `meets_limit` is false, the one that comes nearest."""

    outcome: Outcome
    meets_limit: bool
    replace_below_mm: tuple[tuple[float, ...], ...]  # For the first pipe, then one put in at each inspection.
    physical_failure_probability: float  # Under the paper's model: what following its plan would really risk.
    form_check: FormCheck


def evaluate(case: Case, schedule: Schedule) -> Outcome:
    """The risks and costs of any schedule, under the case's model."""
    return (paper.evaluate if case.model == "paper" else physical.evaluate)(case, schedule)


def plan(case: Case) -> Plan:
    """Choose the wall, the number of inspections and their times.

    >>> best = plan(paper.overhead_line(1.5)).outcome
    >>> best.schedule.wall.thickness_mm, best.schedule.inspection_years, round(best.total_cost)
    (11.9, (4.0, 8.0, 12.0, 16.0), 21054)
    """
    search, candidates = _Search(case), list(_candidates(case))
    if case.spacing == "turnarounds":
        candidates = search.shortlist(candidates)
    tuned = [search.tune_guard_band(each) for each in candidates if search.worth_trying(each)]
    if case.spacing == "free":
        search.free_times(tuned)
    return _described(case, search.best)


def _candidates(case: Case) -> Iterator[Schedule]:
    can_keep = case.current_wall_mm is not None and case.current_wall_mm > case.minimum_mm
    counts = range(case.min_inspections, case.max_inspections + 1)
    if case.spacing == "turnarounds":
        # The fullest first: they are likeliest to meet the limit.
        timings = [
            times for count in reversed(counts) for times in combinations(case.turnaround_years, count)
        ]
    else:
        timings = [
            tuple(case.horizon_years * (i + 1) / (count + 1) for i in range(count)) for count in counts
        ]
    for times in timings:
        for keep in (True, False) if can_keep else (False,):
            for wall in case.walls:
                yield Schedule(wall, times, keep_current=keep)


class _Search:
    """Remembers the best outcome of all that it evaluates, so an optimiser that strays cannot spoil it."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.best = evaluate(case, next(_candidates(case)))
        shortfall_mm = safe_wall_mm(case.pipe, case.failure_limit / 1000) - case.minimum_mm
        widest_mm = min(
            6 * case.gauge_sd_mm + max(0.0, shortfall_mm), max(w.thickness_mm for w in case.walls)
        )
        self.guard_steps = math.ceil(widest_mm / GUARD_STEP_MM) + 10 if case.model == "physical" else 0

    def rank(self, outcome: Outcome) -> tuple[float, float]:
        """Lower is better: first by how far it is over the limit, then by cost."""
        return max(0.0, outcome.failure_probability - self.case.failure_limit), outcome.total_cost

    def consider(self, schedule: Schedule) -> Outcome:
        outcome = evaluate(self.case, schedule)
        self.best = min(self.best, outcome, key=self.rank)
        return outcome

    def worth_trying(self, schedule: Schedule) -> bool:
        """False where the costs and risk that no tuning can avoid are already worse than the best so far."""
        count = len(schedule.inspection_years)
        failures = np.zeros(count + 1)
        if self.case.spacing == "free":
            latest = self.case.horizon_years - SHORTEST_INTERVAL_YEARS * np.arange(count, 0, -1)
            schedule = replace(schedule, inspection_years=tuple(latest))
        elif self.case.model == "physical":
            first_years = schedule.boundaries_years(self.case)[1:2]
            wall_mm = schedule.first_wall_mm(self.case)
            failures[:1] = quadrature_probability(self.case.pipe, self.case.rate, wall_mm, first_years)
        return self.rank(priced(self.case, schedule, np.zeros(count), failures)) <= self.rank(self.best)

    def shortlist(self, candidates: list[Schedule]) -> list[Schedule]:
        """The best guard band differs little between sets of dates, so screen them with one per wall."""
        bands_mm: dict[tuple[Wall, bool], float] = {}
        screened = []
        for each in filter(self.worth_trying, candidates):
            if (start := (each.wall, each.keep_current)) not in bands_mm:
                bands_mm[start] = self.tune_guard_band(each).guard_band_mm
            screened.append(self.consider(replace(each, guard_band_mm=bands_mm[start])))
        # A cheap one that is over the limit may come within it with a wider band.
        cheapest = sorted(screened, key=lambda outcome: outcome.total_cost)[:SHORTLIST]
        return list(
            dict.fromkeys(each.schedule for each in sorted(screened, key=self.rank)[:SHORTLIST] + cheapest)
        )

    def free_times(self, candidates: list[Schedule]) -> None:
        """Add inspections to each wall until two more in a row do no better, then restart the best three."""
        found: dict[tuple[Wall, bool], list[Outcome]] = {}
        for each in candidates:
            earlier = found.setdefault((each.wall, each.keep_current), [])
            ranks = [self.rank(outcome) for outcome in earlier]
            past_best = len(ranks) > 2 and min(ranks) < min(ranks[-2:]) and min(ranks)[0] == 0
            if each.inspection_years and not past_best and self.worth_trying(each):
                earlier.append(self.tune_times(each, tilt=0.0))
        for outcome in sorted(chain(*found.values()), key=self.rank)[:3]:
            for tilt in (-0.8, 0.8):
                self.tune_times(outcome.schedule, tilt)

    def tune_guard_band(self, schedule: Schedule) -> Schedule:
        """Scan the range, then the neighbourhood of the best point, down to one step."""

        @cache
        def at(steps: int) -> Outcome:
            return self.consider(replace(schedule, guard_band_mm=round(steps * GUARD_STEP_MM, 2)))

        top = self.guard_steps if schedule.inspection_years else 0
        stride = max(1, math.ceil(top / 5))
        best = min(range(0, top + 1, stride), key=lambda steps: self.rank(at(steps)))
        while stride > 1:
            stride = math.ceil(stride / 2)
            near = (best, max(0, best - stride), min(top, best + stride))
            best = min(near, key=lambda steps: self.rank(at(steps)))
        return at(best).schedule

    def tune_times(self, schedule: Schedule, tilt: float) -> Outcome:
        """Descend from intervals that grow by the log ratio `tilt` from first to last.

        The variables are the logs of the intervals over the last, which keeps times in order, and the band.
        """
        count, limit = len(schedule.inspection_years), self.case.failure_limit
        spare_years = self.case.horizon_years - (count + 1) * SHORTEST_INTERVAL_YEARS
        bounds = [(-5.0, 5.0)] * count + [(0.0, self.guard_steps * GUARD_STEP_MM)]

        @cache
        def at(*x: float) -> Outcome:
            shares = np.exp([*x[:-1], 0.0])
            times = np.cumsum(SHORTEST_INTERVAL_YEARS + spare_years * shares / shares.sum())[:-1]
            return self.consider(
                replace(schedule, inspection_years=tuple(times.tolist()), guard_band_mm=x[-1])
            )

        def excess(x: Floats) -> float:
            # SLSQP may end a hair outside its constraint, so it aims a hair inside the limit.
            return math.log(max(at(*x.tolist()).failure_probability, 1e-300) / limit) + 1e-3

        scale = max(evaluate(self.case, schedule).total_cost, 1e-9) / 10

        def cost(x: Floats) -> float:
            return at(*x.tolist()).total_cost / scale

        start = np.append(np.linspace(-tilt, 0, count + 1)[:-1], schedule.guard_band_mm)
        if excess(start) > 0:
            start = _descend(lambda x: max(excess(x), -0.2), start, bounds)
        end = start if excess(start) > 0 else _descend(cost, start, bounds, at_most_zero=excess)
        return min(at(*start.tolist()), at(*end.tolist()), key=self.rank)


def _descend(
    objective: Callable[[Floats], float],
    start: Floats,
    bounds: list[tuple[float, float]],
    at_most_zero: Callable[[Floats], float] | None = None,
) -> Floats:
    limits: Any = [{"type": "ineq", "fun": lambda x: -at_most_zero(x)}] if at_most_zero else []
    options: Any = {"eps": 1e-4, "ftol": 1e-4, "maxiter": 60}
    return minimize(objective, start, method="SLSQP", bounds=bounds, constraints=limits, options=options).x


def _described(case: Case, outcome: Outcome) -> Plan:
    schedule, look_ahead = outcome.schedule, case.model == "physical"
    count = len(schedule.inspection_years)
    limits = [
        physical.replace_below_mm(case, schedule, at).tolist()
        if look_ahead
        else [case.minimum_mm] * (count - at)
        for at in range(count)
    ]
    longest = np.diff(schedule.boundaries_years(case)).max(keepdims=True)
    burst = (case.pipe, case.rate, schedule.first_wall_mm(case), longest)
    return Plan(
        outcome=outcome,
        meets_limit=outcome.failure_probability <= case.failure_limit,
        replace_below_mm=tuple(tuple(each) for each in limits),
        physical_failure_probability=physical.evaluate(
            case, schedule, look_ahead=look_ahead
        ).failure_probability,
        form_check=FormCheck(
            float(longest[0]), float(form_probability(*burst)[0]), float(quadrature_probability(*burst)[0])
        ),
    )
