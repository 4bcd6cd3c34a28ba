import pytest

from iowatch.batch import UNCERTAIN, InspectionRow
from iowatch.plant import parse_plant
from iowatch.times import DAY_MS, HOUR_MS, to_ms
from tests.service.engine.rig import (
    ITEM,
    START,
    UNIT,
    Rig,
    at,
    day,
    hour,
    hourly,
    plant,
    replayed,
    steady,
    tables,
    toml,
)

MIXED = steady(230, 45, sulphur=0.2) + steady(270, 45, first_day=45)


@pytest.mark.parametrize(
    ("item", "records", "expected"),
    [
        ({}, steady(230), (45, 45, 3605, 0.25, 3.0, 0.01252)),
        ({}, steady(250), (90, 90, 3560, 0.25, 3.0, 0.03655)),
        ({}, steady(266), (270, 270, 3380, 0.65, 7.8, 0.06629)),
        ({"material": "5cr"}, steady(362), (270, 270, 3380, 0.65, 7.8, 0.13594)),
        ({}, MIXED, (112.5, 157.5, 3537.5, 0.35, 4.2, 0.04168)),
        ({"consumed_days": 3600}, steady(230), (180, 180, -130, 0.5, 6.0, 0.01252)),
    ],
)
def test_reference_values(item, records, expected):
    (a,) = replayed(plant(item=item), records).listed("assessment")
    assert (a.delta_rul_days, a.delta_rul_days_joint, a.rul_days, a.k, a.risk) == expected[:5]
    assert a.wall_loss_mm == pytest.approx(expected[5], abs=5e-6)
    assert (a.window, a.days, a.closed, a.coverage, a.assay_coverage) == ("2023-Q1", 90, True, 1, 1)
    assert (a.probability, a.consequence) == (pytest.approx(3 * a.k), 4)
    assert [sum(node.values()) for node in a.states.values()] == pytest.approx([1] * 8)


def test_time_is_weighted_and_not_samples():
    records = [("T", START, 300), *(("T", hour(23) + 60_000 * minute, 400) for minute in range(60))]
    (a,) = replayed(plant(tag={"max_gap": "24h"}), records, until_ms=hour(24)).listed("assessment")
    assert (a.states["temperature"]["S4"], a.states["temperature"]["S8"]) == pytest.approx((23 / 24, 1 / 24))


@pytest.mark.parametrize(
    ("tag", "reading", "coverage"),
    [
        ({}, (None,), 0.5),
        ({}, (-9999,), 0.5),
        ({}, (1e30,), 0.5),
        ({"uom": "degF"}, (1e308,), 0.5),
        ({}, (0,), 1),
        ({"bad_values": [0]}, (0,), 0.5),
        ({"valid_range": [100, 500]}, (501,), 0.5),
        ({}, (350, UNCERTAIN), 0.5),
        ({"accept_uncertain": True}, (350, UNCERTAIN), 1),
    ],
)
def test_a_bad_reading_ends_the_hold_and_lowers_coverage(tag, reading, coverage):
    records = [("T", hour(0), 350), ("T", hour(1), *reading), ("T", hour(2), 351)]
    assert replayed(plant(tag=tag), records).listed("assessment")[0].coverage == coverage


def test_with_no_known_time_the_nominal_temperature_stands_in():
    rig = replayed(plant(item={"monitored_from": "2023-01-01"}), [], until_ms=day(90))
    (a,) = rig.listed("assessment")
    assert (a.coverage, a.assay_coverage, a.delta_rul_days, round(a.wall_loss_mm, 5)) == (0, 0, 270, 0.06629)
    assert "nominal temperature stands" in rig.alerts("low_coverage")[0].summary
    assert rig.alerts("stale_data", "T")[0].state == "firing"


def test_an_assay_lapses_and_one_property_leaves_the_other_alone():
    feed = [("U.sulphur", day(0), 0.2), ("U.tan", day(0), 2), ("U.sulphur", day(5), 0.4)]
    (a,) = replayed(plant(unit={"assay_max_age": "10d"}), hourly(*[250] * 481) + feed).listed("assessment")
    assert [a.states["sulphur"][state] for state in ("S1", "S2", "S6")] == [0.25, 0.5, 0.25]
    assert (a.states["tan"]["S3"], a.states["tan"]["S1"], a.assay_coverage) == (0.5, 0.5, 0.5)


def test_a_corrected_assay_revises_its_quarter_and_those_after_but_none_before():
    rig = replayed(plant(), [*steady(250, 300), ("U.tan", day(100), 15)])
    before = rig.listed("assessment")
    revised = [each for each in rig.feed([("U.tan", day(100), 0.3)]) if each.type == "assessment"]
    assert [each.window for each in revised] == ["2023-Q2", "2023-Q3", "2023-Q4"]
    for old, new in zip(before[1:], revised, strict=True):
        assert (new.id, new.revision > old.revision, new.rul_days > old.rul_days) == (old.id, True, True)
    assert revised[-1].rul_days == 3650 - 300


def test_quarters_follow_the_plants_zone_and_last_as_long_as_they_really_do():
    chicago = plant(site={"timezone": "America/Chicago"}, item={"monitored_from": "2023-01-01"})
    first, second = replayed(chicago, steady(250, 95)).listed("assessment")
    assert to_ms(first.end) == to_ms(second.start) == at("2023-04-01T05:00")
    assert first.days == pytest.approx(90 - 1 / 24)


def test_an_overdue_inspection_counts_until_the_window_in_which_it_is_done():
    inspections = [InspectionRow(f"N{n}", "E-8", day(10 + n), day(5)) for n in range(4)]
    inspections.append(InspectionRow("late", "E-8", day(20), day(200)))
    found = replayed(plant(), steady(250, 300) + inspections).listed("assessment")
    assert [max(a.states["inspections"], key=a.states["inspections"].get) for a in found] == [
        "S2",
        "S3",
        "S1",
        "S1",
    ]


def test_a_corrected_inspection_can_move_to_another_unit():
    two = plant_of_two_units()
    rig = replayed(two, [*hourly(*[250] * 73), InspectionRow("N", "E-8", day(1))])
    assert [a.k for a in rig.listed("assessment")] == [0.5, 0.25]
    rig.feed([InspectionRow("N", "V-1", day(1))])
    assert [a.k for a in rig.listed("assessment")] == [0.25, 0.5]
    assert [(a.item, a.state) for a in rig.alerts("overdue_inspection")] == [
        ("E-8", "resolved"),
        ("V-1", "firing"),
    ]


def plant_of_two_units():
    both = tables() | {"unit": [UNIT, UNIT | {"id": "V"}], "item": [ITEM, ITEM | {"id": "V-1", "unit": "V"}]}
    return parse_plant(toml(both))


def test_a_unit_that_leaves_the_plant_file_is_withdrawn_and_can_come_back():
    rig = replayed(plant_of_two_units(), steady(250, 3))
    both = [(a.item, a.delta_rul_days) for a in rig.listed("assessment")]
    rig.restart(plant())
    rig.feed()
    assert [a.item for a in rig.listed("assessment")] == ["E-8"]
    rig.restart(plant_of_two_units())
    rig.feed()
    assert [(a.item, a.delta_rul_days) for a in rig.listed("assessment")] == both


def test_a_plant_may_replace_the_edges_weights_and_bands():
    model = {"temperature_edges": [255, 260, 288, 315, 343, 371, 392], "life_weights": [0.1, 1, 2, 3, 4]}
    model |= {"risk_bands": ["fine", "not"], "risk_band_edges": [2]}
    (own,) = replayed(plant(model=model), steady(250)).listed("assessment")
    (usual,) = replayed(plant(), steady(250)).listed("assessment")
    assert (own.delta_rul_days, own.risk_band) == (9, "not")
    assert own.model != usual.model


def test_a_fast_feed_publishes_at_intervals_and_the_last_change_is_not_withheld():
    rig, now_ms = Rig(plant(site={"assess_every": "5s"})), day(500)
    for second in range(13):
        rig.feed([("T", START + 1000 * second, 250)], now_ms + 1000 * second)
    assert [to_ms(each.end) - START for each in rig.log if each.type == "assessment"] == [5000, 10_000]
    assert rig.feed(now_ms=now_ms + 14_000) == []
    (last,) = rig.feed(now_ms=now_ms + 15_000)
    assert to_ms(last.end) - START == 12_000


def test_a_silent_units_clock_runs_on_and_closes_the_quarter_until_its_feed_is_back():
    rig, now_ms = Rig(plant()), day(500)
    rig.feed(hourly(250, 251, first=89 * 24), now_ms)
    assert rig.feed(now_ms=now_ms + 2 * HOUR_MS) == []
    rig.feed(now_ms=now_ms + DAY_MS)
    assert [(a.window, a.closed) for a in rig.listed("assessment")] == [("2023-Q1", True), ("2023-Q2", False)]
    rig.feed(hourly(252, first=89 * 24 + 2), now_ms + DAY_MS + 1)
    assert [(a.window, a.closed) for a in rig.listed("assessment")] == [("2023-Q1", False)]


def test_assays_do_not_move_the_clock():
    (a,) = replayed(plant(), [*hourly(250, 251), ("U.sulphur", day(200), 1)]).listed("assessment")
    assert to_ms(a.end) == hour(1)
