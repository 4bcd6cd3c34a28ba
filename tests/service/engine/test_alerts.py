import pytest

from iowatch.batch import InspectionRow
from iowatch.times import HOUR_MS, MINUTE_MS, to_ms
from tests.service.engine.rig import START, Rig, day, hour, hourly, plant, replayed, steady


def live(*values, **changes):
    return Rig(plant(**changes)).one_by_one(hourly(*values))


def spans(events):
    return [(to_ms(each.start), each.end and to_ms(each.end)) for each in events]


def test_chatter_within_the_deadband_is_one_alert_and_one_recovery():
    rig = live(369.8, 370.2, 369.9, 370.3, 360, iow={"deadband": 2, "action": "Cut firing."})
    (exceedance,) = rig.listed("exceedance")
    assert (spans([exceedance]), exceedance.hours, exceedance.peak) == ([(hour(1), hour(4))], 3, 370.3)
    firing, resolved = (each for each in rig.log if each.type == "alert")
    assert (firing.state, resolved.state, resolved.late, resolved.id) == (
        "firing",
        "resolved",
        False,
        firing.id,
    )
    assert (firing.action, firing.severity) == ("Cut firing.", "standard")
    assert firing.summary == (
        "E-8: T has been above its high limit of 370 °C (W) since 2023-01-01 01:00 UTC, reaching 370.2 °C."
    )


@pytest.mark.parametrize(("tag", "value"), [({}, 370), ({"uom": "°F"}, 698), ({"uom": "K"}, 643.15)])
def test_a_reading_at_the_limit_is_not_beyond_it(tag, value):
    assert spans(live(value, value + 0.01, value, iow={}, tag=tag).listed("exceedance")) == [
        (hour(1), hour(2))
    ]


def test_a_jump_from_above_high_to_below_low_is_two_exceedances():
    found = live(380, 190, 180, 201, 205, iow={"low": 200, "deadband": 5}).listed("exceedance")
    assert [(each.side, each.peak, each.hours) for each in found] == [("high", 380, 1), ("low", 180, 3)]


def test_gaps_and_bad_readings_never_clear_an_exceedance():
    rig = Rig(plant(iow={})).one_by_one(hourly(400, 400) + hourly(None, 400, first=5000))
    (exceedance,) = rig.listed("exceedance")
    assert (exceedance.end, exceedance.hours) == (None, 3)
    assert rig.history("exceedance") == ["firing"]


def test_an_exceedance_revealed_by_backfill_gives_one_late_alert():
    times = (hour(10) + minutes * MINUTE_MS for minutes in (0, 10, 5))
    rig = Rig(plant(iow={})).one_by_one([("T", *pair) for pair in zip(times, (340, 340, 400), strict=True)])
    assert rig.listed("exceedance")[0].hours == pytest.approx(5 / 60)
    assert (rig.history("exceedance"), rig.alerts("exceedance")[0].late) == (["resolved"], True)


def test_a_correction_withdraws_the_exceedance_and_resolves_its_alert():
    rig = live(340, 400, iow={})
    events = {each.type: each for each in rig.feed(hourly(341, first=1))}
    assert events["exceedance"].withdrawn
    assert (events["alert"].state, events["alert"].withdrawn) == ("resolved", False)


def test_a_correction_from_too_high_to_too_low_is_a_new_alert():
    rig = live(400, iow={"low": 200})
    rig.feed(hourly(100))
    assert {each.state: "below its low" in each.summary for each in rig.alerts("exceedance")} == {
        "firing": True,
        "resolved": False,
    }


def test_backfill_that_moves_the_start_does_not_page_again():
    rig = Rig(plant(iow={})).one_by_one([*hourly(400, first=2), *hourly(390, first=1), *hourly(300, first=3)])
    assert spans(rig.alerts("exceedance")) == spans(rig.listed("exceedance")) == [(hour(1), hour(3))]
    assert len({each.id for each in rig.log if each.type == "alert"}) == 1


def test_on_delay_holds_back_the_alert_but_not_the_record():
    rig = live(400, 300, 400, 400, iow={"on_delay": "90m"})
    assert (len(rig.listed("exceedance")), rig.history("exceedance")) == (2, [])
    rig.feed(hourly(400, first=4))
    assert spans(rig.alerts("exceedance")) == [(hour(2), None)]


def test_alerts_do_not_wait_for_assessments_to_be_due():
    rig = Rig(plant(iow={"max_duration": "90m"}, site={"assess_every": "1h"}))
    for number, record in enumerate(hourly(300, 400, 400, 400, 300)):
        rig.feed([record], now_ms=day(500) + number)
    alerts = [(each.kind, each.state, each.revision) for each in rig.log if each.type == "alert"]
    assert alerts == [
        ("exceedance", "firing", 2),
        ("budget", "firing", 4),
        ("exceedance", "resolved", 5),
        ("budget", "resolved", 5),
    ]


def test_a_rolling_mean_ignores_a_spike_and_sees_a_drift():
    rig = live(*[360] * 5, 395, *[360] * 5, *[380] * 5, iow={"rolling_mean": "4h"})
    assert [(to_ms(each.start), each.peak) for each in rig.listed("exceedance")] == [(hour(14), 380)]


def test_a_steady_value_at_the_limit_never_exceeds_it_through_a_rolling_mean():
    records = [("T", START + 7919 * n * n, 370.1) for n in range(200)]
    assert replayed(plant(iow={"high": 370.1, "rolling_mean": "7h"}), records).listed("exceedance") == []


def test_a_window_applies_only_between_its_dates():
    rig = live(*[400] * 6, iow={"valid_from": "2023-01-01T01:00", "valid_until": "2023-01-01T03:30"})
    assert [(spans([each]), each.hours) for each in rig.listed("exceedance")] == [
        ([(hour(1), hour(3.5))], 2.5)
    ]
    assert rig.history("exceedance") == ["firing", "resolved"]


def test_a_window_may_watch_the_assays():
    rig = replayed(plant(iow={"tag": "U.tan", "high": 0.5}), [*steady(250, 5), ("U.tan", day(2), 0.9)])
    (exceedance,) = rig.listed("exceedance")
    assert (exceedance.hours, exceedance.peak) == (24, 0.9)
    assert "0.5 mg KOH/g" in rig.alerts("exceedance")[0].summary


@pytest.mark.parametrize(
    ("budget", "spent_at", "ends_at"),
    [
        ({"max_duration": "150m"}, hour(6.5), hour(8)),
        ({"max_cumulative": "4h"}, hour(6), day(90)),
        ({"max_count": 2}, hour(9), day(90)),
    ],
)
def test_a_budget_is_spent_by_going_over_it(budget, spent_at, ends_at):
    rig = live(300, 400, 400, 300, 400, 400, 400, 400, 300, 400, 300, iow=budget | {"action": "Cut firing."})
    rig.feed(hourly(400, 300, first=91 * 24))
    assert (spans(rig.alerts("budget")), rig.history("budget")) == (
        [(spent_at, ends_at)],
        ["firing", "resolved"],
    )
    assert rig.alerts("budget")[0].action == "Cut firing."


def test_silence_raises_a_stale_alert_from_the_timer_as_severe_as_the_window():
    rig = Rig(plant(iow={"level": "critical"}))
    rig.feed(hourly(300), now_ms=hour(0))
    rig.feed(now_ms=hour(2))
    assert rig.history("stale_data") == []
    rig.feed(now_ms=hour(2) + 1000)
    assert (rig.history("stale_data"), rig.alerts("stale_data")[0].severity) == (["firing"], "critical")
    rig.feed(hourly(300, first=3), now_ms=hour(3))
    assert spans(rig.alerts("stale_data")) == [(hour(2), hour(3))]


def test_a_unit_that_is_never_heard_from_is_stale_too():
    rig = Rig(plant())
    for hours in (0, 1, 2.1):
        rig.feed(now_ms=hour(hours))
    assert spans(rig.alerts("stale_data")) == [(hour(2), None)]


@pytest.mark.parametrize(("tag", "states"), [({}, ["firing", "resolved"]), ({"frozen_after": "never"}, [])])
def test_a_frozen_value_raises_an_alert_and_still_counts(tag, states):
    rig = replayed(plant(tag=tag), [("T", START + n * MINUTE_MS, 349.87) for n in range(720)])
    rig.feed(hourly(350, first=12))
    assert (rig.history("frozen_sensor"), rig.listed("assessment")[0].coverage) == (states, 1)


def test_low_coverage_fires_and_is_resolved_by_backfill():
    rig = live(300, *[None] * 6, 301)
    assert rig.history("low_coverage") == ["firing"]
    rig.feed(hourly(*range(302, 308), first=1))
    assert rig.history("low_coverage") == ["firing", "resolved"]


def test_an_inspection_due_on_a_date_is_overdue_once_that_day_is_over():
    rig = replayed(plant(), [InspectionRow("N-7", "E-8", day(1)), *hourly(*range(250, 298))])
    assert rig.history("overdue_inspection") == []
    rig.feed(hourly(250, first=48))
    assert "N-7 was due on 2023-01-02" in rig.alerts("overdue_inspection")[0].summary
    rig.feed([InspectionRow("N-7", "E-8", day(1), day(2))])
    assert rig.history("overdue_inspection") == ["firing", "resolved"]


def test_a_worse_risk_band_fires_once_and_stays_until_the_band_is_left():
    rig = replayed(plant(), steady(230, 10))
    for first_day, temperature in ((10, 270), (100, 270)):
        rig.feed(steady(temperature, 90, first_day))
    assert rig.history("risk_band") == ["firing"]
    assert rig.alerts("risk_band")[0].summary == "E-8: the risk band went from very low to low in 2023-Q1."
    rig.feed(steady(230, 100, 190))
    assert spans(rig.alerts("risk_band")) == [(START, day(273))]


def test_each_worse_initial_condition_replaces_the_last():
    rig = replayed(plant(item={"consumed_days": 3050}), steady(266, 200))
    found = [
        (each.summary.split("went ")[1], each.state, each.severity)
        for each in rig.alerts("initial_condition")
    ]
    assert found == [
        ("from normal to warning in 2023-Q2.", "resolved", "standard"),
        ("from warning to critical in 2023-Q3.", "firing", "critical"),
    ]


def test_a_changed_plant_file_does_not_page_again_for_what_still_holds():
    rig = live(300, 400, 401, iow={})
    rig.restart(plant(iow={}, item={"consumed_days": 10}))
    assert [each.type for each in rig.feed()] == ["assessment"]
    rig.restart(plant(iow={"level": "critical"}))
    assert [each.severity for each in rig.feed() if each.type == "alert"] == ["critical"]
    rig.restart(plant(iow={"high": 450}))
    rig.feed(now_ms=START + HOUR_MS)
    assert (rig.listed("exceedance"), rig.alerts("exceedance")[0].state) == ([], "resolved")


def test_a_backfill_in_many_batches_pages_nobody():
    rig = Rig(plant(iow={"tag": "P"}, site={"assess_every": "5s"}))
    rig.feed(now_ms=day(500))
    history = hourly(*range(200, 260)) + hourly(300, 301, 302, 400, 401, *range(303, 358), tag="P")
    for first in range(0, len(history), 4):
        assert rig.feed(history[first : first + 4], now_ms=day(500) + 250 * first) == []
    rig.feed(now_ms=day(500) + 40_000)
    assert [(each.kind, each.late) for each in rig.log if each.type == "alert"] == [("exceedance", True)]


def test_a_backfill_never_holds_a_live_exceedance_and_holds_the_rest_for_a_minute_at_most():
    rig, now_ms = Rig(plant(iow={}, site={"assess_every": "5s"})), day(500)
    rig.feed(now_ms=now_ms)
    for second in range(61):
        batch = [
            ("T", hour(second), 300 + second),
            ("T", now_ms + 1000 * second, 400 if second >= 5 else 300),
        ]
        rig.feed(batch, now_ms=now_ms + 1000 * second)
        assert (bool(rig.history("exceedance")), bool(rig.listed("assessment"))) == (
            second >= 5,
            second == 60,
        )
