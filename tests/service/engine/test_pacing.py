"""The units of a large plant take turns to be reassessed."""

from collections import defaultdict
from itertools import pairwise

from iowatch.plant import parse_plant
from tests.service.engine.rig import IOW, ITEM, UNIT, Rig, hour, hourly, tables, toml

UNITS = ("A", "B", "C")


def large_plant():
    """A unit has 100 items on one tag, which is named as the unit is, and a window on the first item."""
    items = [ITEM | {"id": f"{u}{n}", "unit": u, "temperature_tag": u} for u in UNITS for n in range(100)]
    lists = {
        "unit": [UNIT | {"id": unit} for unit in UNITS],
        "item": items,
        "iow": [IOW | {"id": unit, "item": f"{unit}0", "tag": unit} for unit in UNITS],
    }
    return Rig(parse_plant(toml(tables(site={"assess_every": "3s"}) | lists)))


def reassessed(events):
    return {event.unit for event in events if event.type == "assessment"}


def test_units_that_fall_due_together_take_turns_and_each_keeps_its_interval():
    rig, times_ms = large_plant(), defaultdict(list)
    rig.feed(now_ms=hour(0) - 1)
    for elapsed_ms in range(0, 11_000, 250):
        now_ms = hour(0) + elapsed_ms
        readings = [(unit, now_ms - earlier_ms, 300) for unit in UNITS for earlier_ms in (1, 0)]
        for unit in reassessed(rig.feed(readings, now_ms=now_ms)):
            times_ms[unit].append(elapsed_ms)
    assert [times_ms[unit][0] for unit in UNITS] == [0, 750, 1500]
    assert {later - earlier for each in times_ms.values() for earlier, later in pairwise(each)} == {3000}


def test_a_unit_alerts_at_once_and_is_reassessed_in_its_turn_without_further_readings():
    rig, now_ms = large_plant(), hour(1)
    rig.feed(now_ms=now_ms - 1)
    events = rig.feed(hourly(300, 380, tag="C"), now_ms=now_ms)
    assert [event.state for event in events if event.type == "alert"] == ["firing"]
    assert not reassessed(events + rig.feed(now_ms=now_ms + 1499))
    assert reassessed(rig.feed(now_ms=now_ms + 1500)) == {"C"}


def test_a_backfill_that_never_pauses_does_not_cost_a_unit_its_turn():
    rig, now_ms = large_plant(), hour(10_000)
    rig.feed(now_ms=now_ms - 1)
    steps = (
        rig.feed(hourly(*[300] * 5, first=5 * number, tag="C"), now_ms=now_ms + 2000 * number)
        for number in range(32)
    )
    assert [2 * number for number, events in enumerate(steps) if reassessed(events)] == [60]
