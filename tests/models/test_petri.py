"""The simulator against closed forms. Every run is seeded, and held to about four standard errors."""

import math
import re

import numpy as np
import pytest

from iowatch_models.datafile import build
from iowatch_models.petri import Net, Simulation, simulate
from iowatch_models.petri.expression import parse, state


def run(transitions, value, horizon_h=10, histories=10_000, steps=2, seed=1, **tables):
    observer = value if isinstance(value, dict) else {"value": value}
    net = {"places": {"up": 1, "down": 0}, "variables": {"n": 0}, "transitions": transitions}
    settings = Simulation(horizon_h=horizon_h, histories=histories, steps=steps, seed=seed)
    return simulate(build(Net, net | {"observe": {"x": observer}} | tables), settings).observed["x"]


def move(start, end, law="immediate", **more):
    delay = {
        key: more.pop(key) for key in list(more) if key.endswith("_h") or key in ("hours", "shape", "sigma")
    }
    return {"take": {start: 1}, "give": {end: 1}, "delay": {"law": law, **delay}, **more}


def near(estimate, expected):
    return abs(estimate.mean - expected) <= estimate.high - estimate.low


REPAIRABLE = {
    "fail": move("up", "down", "exponential", rate_per_h=0.1),
    "repair": move("down", "up", "exponential", rate_per_h=0.3),
}


def test_a_repairable_part_follows_its_closed_form():
    found = run(REPAIRABLE, "down == 1")
    for time_h, estimate in zip((0, 5, 10), found.series, strict=True):
        assert near(estimate, 0.25 * (1 - math.exp(-0.4 * time_h)))
    assert near(found.average, 0.25 * (1 - (1 - math.exp(-4)) / 4))
    assert found.average.high - found.average.low < 0.012


def test_the_intervals_cover_the_truth_about_95_times_in_100():
    runs = [run(REPAIRABLE, "down == 1", histories=200, steps=1, seed=seed) for seed in range(300)]
    truths = (0.25 * (1 - math.exp(-4)), 0.25 * (1 - (1 - math.exp(-4)) / 4))
    for truth, estimates in zip(
        truths, ([r.series[-1] for r in runs], [r.average for r in runs]), strict=True
    ):
        assert 0.92 <= np.mean([each.low <= truth <= each.high for each in estimates]) <= 0.985


def test_the_seed_alone_decides_the_result():
    first, again, other = (run(REPAIRABLE, "down", histories=500, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("delay", "failed_by_10_h"),
    [
        ({"law": "weibull", "scale_h": 12, "shape": 2.5}, 1 - math.exp(-((10 / 12) ** 2.5))),
        (
            {"law": "lognormal", "median_h": 8, "sigma": 0.5},
            (1 + math.erf(math.log(10 / 8) / 0.5 / 2**0.5)) / 2,
        ),
        ({"law": "fixed", "hours": 10}, 1),
        ({"law": "exponential", "rate_per_h": 0}, 0),
    ],
)
def test_each_law_has_its_distribution(delay, failed_by_10_h):
    assert near(run({"fail": move("up", "down", **delay)}, "down == 1").series[-1], failed_by_10_h)


def test_a_rate_follows_the_marking_while_its_transition_stays_enabled():
    transitions = {
        "worsen": {"guard": "n == 0", "set": {"n": 1}, "delay": {"law": "fixed", "hours": 5}},
        "fail": move("up", "down", "exponential", rate_per_h="ite(n, 0.2, 0.01)"),
    }
    assert near(run(transitions, "up == 1").series[-1], math.exp(-5 * 0.01 - 5 * 0.2))


@pytest.mark.parametrize(("memory", "failed_at_h"), [(False, 9), (True, 7)])
def test_an_interrupted_delay_starts_over_unless_it_has_memory(memory, failed_at_h):
    transitions = {
        "pause": {"guard": "n == 0", "set": {"n": 1}, "delay": {"law": "fixed", "hours": 2}},
        "resume": {"guard": "n == 1", "set": {"n": 2}, "delay": {"law": "fixed", "hours": 3}},
        "wear": move("up", "down", "fixed", hours=4, guard="n != 1", memory=memory),
    }
    assert run(transitions, "up", histories=100).average.mean == pytest.approx(failed_at_h / 10)


def test_a_periodic_transition_fires_once_at_each_appointment():
    tick = {"set": {"n": "n + 1"}, "delay": {"law": "periodic", "first_h": 0.1, "every_h": 0.1}}
    assert [each.mean for each in run({"tick": tick}, "n", histories=100, horizon_h=6).series] == [0, 30, 60]


def test_priority_then_immediacy_then_file_order_settle_a_conflict():
    def winner(*transitions):
        rivals = {str(i): move("up", "down", set={"n": i}, **each) for i, each in enumerate(transitions)}
        return run(rivals, "n", histories=100).series[0].mean

    at_once = {"law": "fixed", "hours": 0}
    assert (winner({}, {}), winner(at_once, {}), winner({}, at_once | {"priority": 1})) == (0, 1, 1)


def test_weighted_and_inhibitor_arcs_stop_a_transition():
    fill = {"give": {"down": 2}, "inhibit": {"down": 6}}
    drain = {"take": {"down": 4}, "guard": "n == 0", "set": {"n": "down"}, "priority": -1}
    assert run({"fill": fill, "drain": drain}, "10 * n + down", histories=100).series[0].mean == 26


def test_assignments_all_read_the_values_from_before():
    swap = move("up", "down", set={"a": "b", "b": "a"})
    assert run({"swap": swap}, "10 * a + b", histories=100, variables={"a": 1, "b": 2}).series[0].mean == 21


def test_branches_share_the_histories_and_given_selects_among_them():
    branches = [{"probability": 0.2, "set": {"n": 1}}, {"probability": 0.3, "set": {"n": 2}}, {}]
    found = run({"draw": move("up", "down", branches=branches)}, {"value": "n == 1", "given": "n > 0"})
    assert near(found.series[0], 0.4)
    assert found.series[0].histories == pytest.approx(5000, abs=200)
    assert found.average is None


def test_an_event_that_was_never_seen_is_not_declared_impossible():
    rare = {"fail": move("up", "down", "exponential", rate_per_h=1e-7)}
    assert run(rare, "down > 0").series[-1].high > 1e-6
    assert run(rare, {"value": "100 * down", "at_most": 100}).series[-1].high > 1e-4


@pytest.mark.parametrize(
    ("transition", "message"),
    [
        (move("up", "up"), "transitions.t: the net loops without advancing time"),
        (move("up", "up", "fixed", hours=0), "loops without advancing time"),
        (move("up", "dwon"), "transitions.t.give: unknown place 'dwon'; did you mean 'down'?"),
        (move("up", "down", guard="time > 5"), "transitions.t.guard: cannot use time"),
        (move("up", "down", guard="1 / n > 0"), "transitions.t.guard: has no finite value"),
        (move("up", "down", set={"up": 2}), "unknown variable 'up'"),
        (move("up", "down", "exponential", rate_per_h=-1), "rate_per_h: must be zero or more, not -1"),
        (move("up", "down", "exponential", rate_per_h=math.nan), "rate_per_h: holds a number that is not"),
        (move("up", "down", "weibull", scale_h=1), "the law 'weibull' takes scale_h and shape"),
        (move("up", "down", branches=[{"probability": "n + 2"}, {}]), "must be from 0 to 1, not 2"),
        (move("up", "down", branches=[{"probability": 0.6}, {"probability": 0.6}, {}]), "more than 1"),
        (move("up", "down", branches=[{"probability": 0.6}]), "except the last"),
    ],
)
def test_a_faulty_net_is_refused(transition, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        run({"t": transition}, "up")


def test_runs_past_the_limits_are_refused(monkeypatch):
    busy = {"t": move("up", "up", "fixed", hours=0.02)}
    with pytest.raises(ValueError, match="limit of 100,000,000 firings"):
        run(busy, "up", histories=1_000_000)
    monkeypatch.setattr("iowatch_models.petri.histories.MAX_FIRINGS_PER_HISTORY", 400)
    with pytest.raises(ValueError, match="a history passed the limit of 400 firings"):
        run(busy, "up")


def test_definitions_can_neither_loop_nor_blow_up():
    with pytest.raises(ValueError, match="there is a cycle"):
        run(REPAIRABLE, "a", define={"a": "b", "b": "a"})
    doubling = {"d0": "up"} | {f"d{i + 1}": f"d{i} + d{i}" for i in range(40)}
    with pytest.raises(ValueError, match="1,000 terms"):
        run(REPAIRABLE, "d40", define=doubling)


def evaluate(text):
    return parse("guard", text, {"n": state("n")})(lambda _: np.array([0.0, 2.0]), 2).tolist()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1 + n * 3 ** 2 - -1", [2, 20]),
        ("(n > 1) + (n > 0) + true", [1, 3]),
        ("0 < n <= 2 and not false", [0, 1]),
        ("n or false", [0, 1]),
        ("ite(n > 0, 1 / n, 7)", [7, 0.5]),
        ("min(n, 1) + max(n, 1) + abs(-sqrt(4)) + log(exp(0))", [3, 5]),
    ],
)
def test_formulas_have_their_ordinary_meaning(text, values):
    assert evaluate(text) == values


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "open(n)",
        "n.real",
        "[n][0]",
        "(lambda: 1)()",
        "'text'",
        "n = 1",
        "n ^ 2",
        "n # > 1",
        "",
        "9 ** 9 ** 9",
        "1" + "0" * 400,
        "-" * 60 + "n",
        "-" * 1990 + "n",
        "(" * 900 + "n" + ")" * 900,
        "n + " * 600 + "n",
    ],
    ids=lambda text: text[:20],
)
def test_anything_but_a_small_formula_is_refused(text):
    with pytest.raises(ValueError, match=r"^guard: "):
        evaluate(text)
