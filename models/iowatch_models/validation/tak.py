"""Tak and Kim: the costs of their even schedules (Table 5), and the optimum's choices (Tables 4 and 5)."""

from dataclasses import dataclass

from iowatch_models.planning import paper, physical
from iowatch_models.planning.schedule import Schedule
from iowatch_models.planning.search import evaluate, plan
from iowatch_models.validation.figure import Figure

_PAPER = "Tak and Kim"


@dataclass(frozen=True)
class _Column:
    """What the paper prints for one corrosion rate. Both tables choose the same wall and count."""

    wall_mm: float
    inspections: int
    inspection_cost: float
    replacement_cost: float
    total_cost: float
    failure_probability: float
    free_total_cost: float


_PRINTED = {
    0.5: _Column(8.7, 2, 409, 55, 10_966, 3.8e-7, 10_948),
    1.0: _Column(10.3, 3, 616, 2519, 15_377, 3.9e-5, 15_209),
    1.5: _Column(11.9, 4, 823, 6718, 21_594, 8.6e-5, 21_360),
}

_PROBABILITY = (
    "The printed failure probabilities do not follow from the paper's Table 1. FORM gives far smaller ones, "
    "and quadrature agrees with FORM."
)
_FAILURE_COST = "The total differs mainly by the failure cost, which rests on the failure probability."
_MISPRINT = (
    "Table 5 prints 21,360, which is Table 4's total; its own rows sum to 21,594. The rest of the "
    "difference is the failure cost."
)
_SMALL_COST = "Two dollars under the printed cost. The paper does not give its replacement event tree."
_CHEAPER = (
    "With the smaller failure probabilities, longer intervals meet the limit, and another plan costs less."
)
_RESET = (
    "The paper's schedule on a pipe that keeps its loss between inspections, beside the paper's limit. Its "
    "tables fit only if every inspection gives the wall back."
)


def figures() -> list[Figure]:
    return [
        each for rate, printed in _PRINTED.items() for each in _even(rate, printed) + _optimum(rate, printed)
    ]


def _figure(
    id_: str, table: int, published: float, computed: float, share: float, reason: str = ""
) -> Figure:
    """`share` is the relative tolerance. A figure with a reason is one that is known not to reproduce."""
    source = f"{_PAPER}, Table {table}"
    return Figure(f"tak.{id_}", source, published, computed, share * published, not reason, reason)


def _even(rate: float, printed: _Column) -> list[Figure]:
    case, count = paper.overhead_line(rate), printed.inspections
    wall = next(each for each in case.walls if each.thickness_mm == printed.wall_mm)
    schedule = Schedule(wall, tuple(case.horizon_years * (i + 1) / (count + 1) for i in range(count)))
    outcome = evaluate(case, schedule)
    reasons = {
        "inspection_cost": "",
        "replacement_cost": _SMALL_COST if rate == 0.5 else "",
        "total_cost": {0.5: "", 1.0: _FAILURE_COST, 1.5: _MISPRINT}[rate],
        "failure_probability": _PROBABILITY,
    }
    found = [
        _figure(f"even.{rate}.{name}", 5, getattr(printed, name), getattr(outcome, name), 0.01, reason)
        for name, reason in reasons.items()
    ]
    risk = physical.evaluate(case, schedule, look_ahead=False).failure_probability
    id_ = f"even.{rate}.physical_failure_probability"
    return [*found, Figure(f"tak.{id_}", f"{_PAPER}, Eq. 13", case.failure_limit, risk, 1e-4, False, _RESET)]


def _optimum(rate: float, printed: _Column) -> list[Figure]:
    even = plan(paper.overhead_line(rate, "even")).outcome.schedule
    free = plan(paper.overhead_line(rate, "free")).outcome
    wall_mm, count = printed.wall_mm, printed.inspections
    return [
        _figure(
            f"even.{rate}.wall_mm", 5, wall_mm, even.wall.thickness_mm, 0, _CHEAPER if rate == 1.0 else ""
        ),
        _figure(
            f"even.{rate}.inspections",
            5,
            count,
            len(even.inspection_years),
            0,
            _CHEAPER if rate < 1.5 else "",
        ),
        _figure(f"free.{rate}.wall_mm", 4, wall_mm, free.schedule.wall.thickness_mm, 0),
        _figure(f"free.{rate}.inspections", 4, count, len(free.schedule.inspection_years), 0),
        _figure(
            f"free.{rate}.total_cost",
            4,
            printed.free_total_cost,
            free.total_cost,
            0.01,
            _CHEAPER if rate > 0.5 else "",
        ),
    ]
