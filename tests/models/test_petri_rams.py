"""The blocks against closed forms, each held to about four standard errors."""

import math
import re

import numpy as np
import pytest

from iowatch_models.datafile import build
from iowatch_models.petri import Simulation, rams


def run(when, horizon_h, histories=10_000, criticality=1, **blocks):
    system = build(rams.System, {"top": {"when": when, "criticality": criticality}, **blocks})
    return rams.assess(system, Simulation(horizon_h=horizon_h, steps=1, histories=histories)).observed


def part(failure, repair, **more):
    return {"failure_rate_per_h": failure, "repair_rate_per_h": repair, **more}


def near(estimate, expected):
    return abs(estimate.mean - expected) <= estimate.high - estimate.low < 0.03


def test_a_repairable_part():
    found = run("pump_failed", 10, repairable={"pump": part(0.1, 0.3)})
    down = 0.25 * (1 - (1 - math.exp(-4)) / 4)
    assert near(found["availability"].average, 1 - down)
    assert near(found["pump_in_maintenance"].average, down)
    assert near(found["reliability"].series[-1], math.exp(-1))
    assert found["top_events"].series[-1].mean == pytest.approx(0.1 * 10 * (1 - down), abs=0.03)


def test_a_periodically_tested_part_is_down_until_its_next_test():
    found = run(
        "valve_failed",
        400,
        planned={"proof": {"first_h": 100, "every_h": 100}},
        tested={"valve": part(0.004, 1e6, test="proof")},
    )
    assert near(found["availability"].average, (1 - math.exp(-0.4)) / 0.4)


def test_a_test_can_itself_break_the_part():
    found = run(
        "valve_failed",
        350,
        planned={"proof": {"first_h": 100, "every_h": 100, "duration_h": 10}},
        tested={"valve": part(0, 1, test="proof", test_start_failure=0.1, test_failure_rate_per_h=0.02)},
    )
    assert near(found["valve_reliability"].series[-1], (0.9 * math.exp(-0.2)) ** 3)


def test_cold_standby_with_failure_to_start():
    pumps = {"duty": part(0.1, 0), "spare": part(0.1, 0, runs_when="duty_failed", start_failure=0.2)}
    found = run("not (duty_running or spare_running)", 10, repairable=pumps)
    assert near(found["reliability"].series[-1], math.exp(-1) * (1 + 0.8))


@pytest.mark.parametrize("crews", [1, 2])
def test_parts_queue_for_a_shared_crew(crews):
    pumps = dict.fromkeys("ab", part(1, 1, resource="crew"))
    found = run("a_failed and b_failed", 8, repairable=pumps, resources={"crew": crews})
    steady = np.array([1, 2, 2 / crews])  # The birth-and-death chain of none, one and both failed.
    assert near(found["availability"].series[-1], 1 - steady[2] / steady.sum())


def test_the_event_tree_shares_top_events_among_its_outcomes():
    barriers = {"alarm": {"failure_probability": 0.5}, "trip": {"failure_probability": 0.2, "criticality": 1}}
    found = run("pump_failed", 10, 20_000, 2, repairable={"pump": part(0.1, 0)}, barriers=barriers)
    shares = {
        "stopped_by_alarm": 0.5,
        "stopped_by_trip": 0.4,
        "unmitigated": 0.1,
        "safety_index": 0.4 + 2 * 0.1,
    }
    for name, share in shares.items():
        assert near(found[name].series[-1], share * (1 - math.exp(-1)))


@pytest.mark.parametrize(
    ("when", "blocks", "message"),
    [
        ("pump_faild", {}, "top.when: unknown name 'pump_faild'; did you mean 'pump_failed'?"),
        ("time > 1", {}, "top.when: cannot use time"),
        (
            "true",
            {"barriers": {"trip": {"failure_probability": 2}}},
            "barriers.trip.failure_probability: a prob",
        ),
        ("true", {"tested": {"valve": part(1, 1, test="proof")}}, "unknown planned event 'proof'"),
        ("true", {"planned": {"pump": {"first_h": 1, "every_h": 1}}}, "both need the name 'pump_running'"),
        ("true", {"repairable": {"fan": part(1, 1, runs_when="not fan_running")}}, "without advancing time"),
    ],
)
def test_a_faulty_system_is_refused(when, blocks, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        run(when, 1, **{"repairable": {"pump": part(1, 1)}} | blocks)
