from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import ndtr

from iowatch_models.planning.case import Pipe, Rate, Wall
from iowatch_models.planning.paper import overhead_line
from iowatch_models.planning.reliability import form_probability, quadrature_probability
from iowatch_models.planning.schedule import Schedule
from iowatch_models.planning.search import evaluate, plan

PHYSICAL = replace(overhead_line(1.0), model="physical")
HIGH_PRESSURE = Pipe(610, 5, 414)


def bursting_wall_mm(pipe, u):
    """Eqs 7 and 9 with Table 1's uncertainties, at five standard normal scores."""
    strength = pipe.tensile_mpa * (1 + 0.04 * u[0]) * (1.2 + 0.1 * u[1]) ** -(0.16 * (1 + 0.05 * u[2]))
    load = pipe.operating_pressure_mpa * 1.1 * (1 + 0.05 * u[3])
    return load * pipe.diameter_mm / 2 / (strength * 1.07 * (1 + 0.1 * u[4]))


def simulate(case, schedule, count=300_000):
    """Follow single pipes through the schedule, applying the rule as an inspector would."""
    rng, times = np.random.default_rng(7), schedule.boundaries_years(case)
    wall, installed = np.full(count, schedule.first_wall_mm(case)), np.zeros(count)
    rate, bursts_at = (
        case.rate.at(rng.normal(size=count)),
        bursting_wall_mm(case.pipe, rng.normal(size=(5, count))),
    )
    alive, failures, replacements = np.ones(count, bool), [], []
    for now, following in zip(times[1:], [*times[2:], None], strict=True):
        left = wall - rate * (now - installed)
        failures.append(np.mean(alive & (left <= bursts_at)))
        alive &= left > bursts_at
        if following is not None:
            read = left + rng.normal(0, case.gauge_sd_mm, count) - schedule.guard_band_mm
            new = alive & (read - (wall - read) / (now - installed) * (following - now) < case.minimum_mm)
            replacements.append(new.mean())
            wall[new], installed[new] = schedule.wall.thickness_mm, now
            bursts_at[new] = bursting_wall_mm(case.pipe, rng.normal(size=(5, new.sum())))
            if not case.rate.persists:
                rate[new] = case.rate.at(rng.normal(size=new.sum()))
    return np.array(failures + replacements)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"gauge_sd_mm": 0.0},
        {"rate": Rate(0.5, 0.3, "lognormal", persists=True), "current_wall_mm": 6.0},
        {"pipe": HIGH_PRESSURE, "minimum_mm": 4.0, "rate": Rate(0.5, 0.05)},
    ],
)
def test_the_physical_model_agrees_with_simulated_pipes(change):
    case = replace(PHYSICAL, **change)
    schedule = Schedule(case.walls[0], (6.0, 9.0, 15.0), guard_band_mm=0.1, keep_current=True)
    outcome = evaluate(case, schedule)
    exact = np.array(outcome.failure_probabilities + outcome.replacement_probabilities)
    assert outcome.failure_probability > 5e-4
    assert (np.abs(simulate(case, schedule) - exact) <= 4 * np.sqrt(exact / 300_000) + 1e-5).all()


@pytest.mark.parametrize("rate", [0.5, 1.0, 1.5])
@pytest.mark.parametrize("wall_mm", [8.7, 10.3, 11.9])
def test_form_is_within_2_percent_of_quadrature_on_the_papers_pipe(rate, wall_mm):
    case = overhead_line(rate)
    burst = (case.pipe, case.rate, wall_mm, np.linspace(4.5, 40, 30) / rate)
    assert form_probability(*burst) == pytest.approx(quadrature_probability(*burst), rel=0.02, abs=0)


@pytest.mark.parametrize("rate", [Rate(0.3, 0.1), Rate(0.3, 0.1, "lognormal"), Rate(0.3, 0.001)])
def test_form_finds_the_design_point_of_all_six_variables(rate):
    def margin(u):
        return 10 - rate.at(u[5]) * 10 - bursting_wall_mm(HIGH_PRESSURE, u)

    nearest = minimize(lambda u: u @ u, np.zeros(6), constraints={"type": "eq", "fun": margin}, tol=1e-10)
    found = form_probability(HIGH_PRESSURE, rate, 10, np.array([10.0]))[0]
    assert found == pytest.approx(ndtr(-np.sqrt(nearest.fun)), rel=0.002)


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(st.floats(0.001, 60), st.floats(0, 0.1), st.floats(0.03, 0.2), st.floats(0, 0.2), st.floats(0, 0.5))
def test_both_methods_give_rising_probabilities_for_any_allowed_pipe(
    pressure, tensile, model, other, hardening
):
    pipe = Pipe(
        610,
        pressure,
        414,
        tensile,
        1.1,
        other,
        1.07,
        model,
        hardening,
        hardening_cov=other,
        corroded_fraction_sd=other,
    )
    for method in (form_probability, quadrature_probability):
        found = method(pipe, Rate(0.4, 0.2), 12, np.array([1.0, 10, 30, 100]))
        assert found[-1] > 0.9 and (np.diff(found) > -1e-6).all()


@pytest.mark.parametrize(("rate", "total"), [(0.5, 10_918), (1.0, 14_706), (1.5, 20_496)])
def test_free_spacing_reaches_the_optimum_of_an_independent_search(rate, total):
    assert plan(overhead_line(rate, "free")).outcome.total_cost == pytest.approx(total, abs=2)


def test_the_papers_plan_is_unsafe_and_the_physical_one_is_not():
    by_paper, by_physics = plan(overhead_line(1.5)), plan(replace(overhead_line(1.5), model="physical"))
    assert by_paper.meets_limit and by_paper.physical_failure_probability == pytest.approx(0.46, abs=0.005)
    assert by_physics.meets_limit and by_physics.physical_failure_probability <= 1e-4


def test_free_spacing_is_cheaper_than_even_and_repeatable():
    case = replace(PHYSICAL, walls=PHYSICAL.walls[1:2], min_inspections=4, spacing="free")
    found = plan(case)
    assert found.meets_limit and found == plan(case)
    assert found.outcome.total_cost < plan(replace(case, spacing="even")).outcome.total_cost


def test_the_shortlist_of_turnarounds_holds_the_best_of_all_sets():
    dates = (2.0, 4.5, 7.0, 10.0, 12.5, 15.0, 17.5)
    case = replace(
        PHYSICAL, walls=PHYSICAL.walls[1:2], turnaround_years=dates, spacing="turnarounds", max_inspections=7
    )
    every = [
        plan(replace(case, turnaround_years=chosen, min_inspections=count))
        for count in range(3, 8)
        for chosen in combinations(dates, count)
    ]
    cheapest = min(each.outcome.total_cost for each in every if each.meets_limit)
    assert plan(case).outcome.total_cost == pytest.approx(cheapest)


def test_with_no_plan_inside_the_limit_the_safest_is_given():
    found = plan(replace(PHYSICAL, max_inspections=1))
    schedule = found.outcome.schedule
    assert not found.meets_limit and found.outcome.failure_probability > 1e-4
    assert (schedule.wall.thickness_mm, len(schedule.inspection_years)) == (11.9, 1)


@pytest.mark.parametrize(("wall_mm", "kept"), [(11.0, True), (2.0, False), (0.3, False)])
def test_a_pipe_in_service_is_kept_only_if_it_can_reach_its_first_inspection(wall_mm, kept):
    outcome = plan(replace(PHYSICAL, current_wall_mm=wall_mm)).outcome
    assert outcome.schedule.keep_current is kept
    assert outcome.design_cost == (0 if kept else 1.5 * outcome.schedule.wall.cost)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"minimum_mm": 9.0}, "8.7 mm is not above the minimum"),
        ({"walls": ()}, "number of walls"),
        ({"walls": (Wall(200, 1),)}, "quarter"),
        ({"horizon_years": float("nan")}, "horizon_years"),
        ({"max_inspections": 13}, "max_inspections"),
        ({"spacing": "turnarounds"}, "there are 0"),
        ({"turnaround_years": (5.0, 25.0)}, "before the horizon"),
        ({"model": "paper", "current_wall_mm": 5.0}, "only new pipes"),
    ],
)
def test_impossible_cases_are_refused(change, words):
    with pytest.raises(ValueError, match=words):
        replace(PHYSICAL, **change)
