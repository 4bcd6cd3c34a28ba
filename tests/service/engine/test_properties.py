"""Random plants and records: order, batching and repetition change nothing, and a naive reference agrees."""

import random

import pytest

from iowatch.batch import InspectionRow, ThicknessRow
from iowatch.engine import View, chunks, ledger, quarters, spans, tracker
from iowatch.plant import parse_plant
from iowatch.times import DAY_MS, HOUR_MS, to_ms
from iowatch_models.sulfidation.rates import api581
from tests.service.engine.naive import Naive
from tests.service.engine.rig import ITEM, UNIT, Rig, day, replayed, toml

SEEDS = range(25)
# These depend on the records and the clock alone. An alert on a grade also remembers what was published.
SETTLED_ALERTS = {
    "exceedance", "budget", "stale_data", "frozen_sensor", "low_coverage", "overdue_inspection",
    "wall_below_minimum", "overdue_measurement", "unexpected_loss",
}  # fmt: skip


@pytest.fixture(autouse=True)
def small_structures(monkeypatch, request):
    """Shrink every size in the engine, so that a few hundred readings cross all its seams."""
    if kind := request.node.callspec.params["seed"] % 4:
        monkeypatch.setattr(chunks, "CHUNK_BYTES", 170)
        monkeypatch.setattr(ledger, "TAIL_ROWS", 6)
        monkeypatch.setattr(ledger, "SLICE_ROWS", 40 if kind == 2 else 9)
        monkeypatch.setattr(tracker, "LEAP_BLOCKS", 2 + kind)
        monkeypatch.setattr(quarters, "WINDOWS_AT_ONCE", kind)
        monkeypatch.setattr(tracker, "BLOCK_MS", 8 * DAY_MS)
        monkeypatch.setattr(tracker, "TRAIL_SPACING_READINGS", 3)
        monkeypatch.setattr(quarters, "UNSAVED_SPANS", 2)
        monkeypatch.setattr(spans, "_NEAR_MS", HOUR_MS)


def some(rng, **options):
    return {key: value for key, value in options.items() if rng.random() < 0.4}


def random_plant(rng):
    items = [
        ITEM
        | {"id": f"I{number}", "material": rng.choice(list(api581())), "temperature_tag": rng.choice("AB")}
        | some(
            rng,
            consumed_days=rng.choice([3200, 3400, 3560]),
            monitored_from=rng.choice(["2022-12-20", "2023-04-01", "2023-02-03T04:05"]),
            sulphur_factor=1.5,
            tan_factor=2,
            velocity_m_s=40,
        )
        for number in range(2)
    ]
    iows = [
        {"id": f"W{number}", "item": "I0", "tag": tag, "level": "standard"}
        | rng.choice([{"high": 343}, {"low": 260}, {"low": 232, "high": 371}])
        | some(
            rng,
            deadband=28,
            rolling_mean="3d",
            valid_from="2023-02-01",
            valid_until="2023-06-15",
            on_delay="20h",
            max_duration="2d",
            max_cumulative="9d",
            max_count=3,
        )
        for number, tag in enumerate("ABA")
    ]
    iows.append(
        {"id": "WS", "item": "I1", "tag": "U.sulphur", "level": "critical", "high": 2, "rolling_mean": "20d"}
    )
    return {
        "plant": {"name": "Random", "timezone": rng.choice(["UTC", "America/Chicago", "Asia/Kolkata"])},
        "unit": [UNIT | some(rng, assay_max_age="9d")],
        "item": items,
        "iow": iows,
        "tag": [
            {"id": tag, "max_gap": rng.choice(["2h", "24h", "5d"]), "frozen_after": "6h"} for tag in "AB"
        ],
    }


def random_records(rng):
    records = []
    for tag in "AB":
        time_ms, value = day(rng.randrange(40)), 300
        for _ in range(rng.randrange(60, 160)):
            time_ms += rng.choices([1, HOUR_MS, 6 * HOUR_MS, DAY_MS, 17 * DAY_MS], [1, 8, 10, 10, 1])[0]
            if rng.random() < 0.5:
                value = rng.choice(
                    [None, 190, 232, 250, 260, 315, 343, 371, 405, round(rng.uniform(180, 420), 1)]
                )
            records.append((tag, time_ms, value))
    for name, values in (("U.sulphur", [0.2, 0.3, 0.7, 2, 3.3]), ("U.tan", [0.1, 0.5, 0.55, 2, 4.5])):
        records += [(name, day(number), rng.choice(values)) for number in rng.sample(range(-20, 260), 14)]
    for number in range(8):
        due = rng.randrange(-10, 220)
        done_ms = rng.choice([None, day(due), day(due + rng.randrange(-30, 100))])
        records.append(InspectionRow(f"N{number}", rng.choice(["I0", "I1"]), day(due), done_ms))
    return records


def wrong(rng, record):
    """An earlier version of a record, which it then corrects."""
    if isinstance(record, InspectionRow):
        return InspectionRow(record.id, rng.choice(["I0", "I1"]), day(rng.randrange(200)))
    if isinstance(record, ThicknessRow):
        return ThicknessRow(record.item, record.cml, record.time_ms, 2.0)
    return record[0], record[1], 1.0 if "." in record[0] else rng.choice([None, 200, 400])


def arrivals(rng, records):
    """The records in batches: in some order, with repeats, and some of them wrong at first."""
    lateness_ms = rng.choice([0, DAY_MS, 30 * DAY_MS, 999 * DAY_MS])
    direction = rng.choice([1, 1, 1, -1])

    def arrival(record):
        time_ms = record[1] if isinstance(record, tuple) else day(rng.randrange(200))
        return direction * time_ms + rng.random() * lateness_ms

    stream = sorted(records, key=arrival)
    for record in rng.sample(records, 20):
        place = stream.index(record)
        stream.insert(rng.randint(place, len(stream)), record)
        stream[place] = wrong(rng, record) if rng.random() < 0.7 else record
        stream.insert(rng.randint(place + 1, len(stream)), record)
    while stream:
        size = rng.choice([1, 1, 2, 5, 30])
        yield stream[:size]
        del stream[:size]


def findings(rig):
    kinds = "assessment", "exceedance", "thickness", "wall", "threat"
    settled = [event.model_dump(exclude={"revision"}) for kind in kinds for event in rig.listed(kind)]
    firing = [
        (alert.kind, alert.item, alert.tag or "", alert.iow or "", alert.start)
        for alert in rig.listed("alert")
        if alert.state == "firing" and alert.kind in SETTLED_ALERTS
    ]
    return settled, sorted(firing)


def assert_same(rig, expected):
    assert findings(rig) == findings(expected)
    assert rig.trend.keys() == expected.trend.keys()
    for key, figures in expected.trend.items():
        assert rig.trend[key] == pytest.approx(figures, abs=2e-9)
    # Whatever a replay says happened was said here too.
    for alert in expected.listed("alert"):
        if alert.kind in SETTLED_ALERTS:
            twins = [
                each for each in rig.alerts(alert.kind) if (each.iow, each.tag) == (alert.iow, alert.tag)
            ]
            assert (alert.start, alert.end) in [(each.start, each.end) for each in twins]


def span(event):
    return to_ms(event.start), event.end and to_ms(event.end)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engine_agrees_with_a_naive_reference(seed):
    rng = random.Random(seed)
    tables, records = random_plant(rng), random_records(rng)
    until_ms = rng.choice([None, day(rng.uniform(45, 300))])
    rig, naive = replayed(parse_plant(toml(tables)), records, until_ms), Naive(tables, records, until_ms)

    expected = list(naive.assessments())
    assert len(rig.listed("assessment")) == len(expected) > 0
    for event, figures in zip(rig.listed("assessment"), expected, strict=True):
        assert event.model_dump(include=set(figures)) == pytest.approx(figures, abs=1e-6)

    found = sorted(rig.listed("exceedance"), key=lambda each: (each.iow, each.start))
    expected = list(naive.exceedances())
    assert [(each.iow, each.side, *span(each)) for each in found] == [
        (each["iow"], each["side"], each["start"], each["end"]) for each in expected
    ]
    for event, figures in zip(found, expected, strict=True):
        assert (event.hours, event.peak) == pytest.approx((figures["hours"], figures["peak"]), abs=1e-8)

    for tag in "AB":
        assert [span(each) for each in rig.alerts("stale_data", tag)] == list(naive.gaps(tag))
        assert [span(each) for each in rig.alerts("frozen_sensor", tag)] == list(
            naive.frozen(tag, 6 * HOUR_MS)
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffling_batching_repetition_and_correction_change_nothing(seed):
    rng = random.Random(100 + seed)
    plant, records = parse_plant(toml(random_plant(rng))), random_records(rng)
    rig = Rig(plant)
    for number, batch in enumerate(arrivals(rng, records)):
        # On a wall clock, so that publishing is due in only some of the steps.
        rig.feed(batch, now_ms=day(999) + 1000 * number)
    rig.feed(now_ms=day(999) + HOUR_MS)
    assert_same(rig, replayed(plant, records))

    view = View(plant, rig.store)
    for item in plant.items.values():
        for each in (each for window in view.windows(item) for each in view.trend(item, window)):
            assert each == pytest.approx(rig.trend[item.id, each.day_start_ms], abs=2e-9)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_clock_may_go_back_and_forth(seed):
    rng = random.Random(200 + seed)
    plant, records = parse_plant(toml(random_plant(rng))), random_records(rng)
    rig, so_far = Rig(plant), []
    for batch in list(arrivals(rng, records))[:30]:
        so_far += batch
        until_ms = rng.choice([day(rng.uniform(-30, 300)), day(90), None])
        rig.feed(batch, until_ms=until_ms)
    assert_same(rig, replayed(plant, so_far, until_ms))


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_a_changed_plant_file_gives_what_it_would_have_given_from_the_start(seed):
    rng = random.Random(300 + seed)
    before, after = (random_plant(rng) for _ in range(2))
    after["plant"] = before["plant"]
    del after["iow"][2]
    records = random_records(rng)
    rng.shuffle(records)
    rig = replayed(parse_plant(toml(before)), records[:-20])
    rig.restart(parse_plant(toml(after)))
    rig.feed(records[-20:])
    assert_same(rig, replayed(rig.plant, records))


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_a_restart_after_every_step_changes_neither_events_nor_state(seed):
    rng = random.Random(400 + seed)
    plant, records = parse_plant(toml(random_plant(rng))), random_records(rng)
    steady, restarted = Rig(plant), Rig(plant)
    now_ms = day(999)
    for batch in arrivals(rng, records):
        now_ms += rng.choice([100, 2000, 6 * DAY_MS])
        restarted.restart(plant)
        assert restarted.feed(batch, now_ms) == steady.feed(batch, now_ms)
    assert restarted.store.values == steady.store.values


@pytest.mark.parametrize("seed", SEEDS[:5])
def test_thickness_and_threats_do_not_depend_on_order_either(seed):
    rng = random.Random(500 + seed)
    tables, records = random_plant(rng), random_records(rng)
    strength = {
        "pressure_mpa": 2,
        "diameter_mm": 600,
        "yield_mpa": 240,
        "tensile_mpa": 415,
        "allowable_mpa": 118,
    }
    tables["item"][0] |= {"nominal_thickness_mm": 10, "minimum_thickness_mm": 8, "mechanical": strength}
    tables["item"][1] |= {"threat": [{"kind": "mic", "tags": {"temperature": "B"}}]}
    for item, cml in (("I0", "a"), ("I0", "b"), ("I1", "a")):
        days = sorted(rng.sample(range(-400, 300), 4))
        records += [
            ThicknessRow(item, cml, day(at), round(9.5 - n * rng.uniform(0.2, 0.7), 2))
            for n, at in enumerate(days)
        ]
    rig = Rig(plant := parse_plant(toml(tables)))
    for number, batch in enumerate(arrivals(rng, records)):
        rig.feed(batch, now_ms=day(999) + 300 * number)
    for second in range(3):
        rig.feed(now_ms=day(999) + HOUR_MS + 1000 * second)
    assert rig.listed("wall") and rig.listed("threat")
    assert_same(rig, replayed(plant, records))
