import math
from itertools import product

import pytest

from iowatch.batch import ThicknessRow
from iowatch.engine import measurements
from iowatch.plant import parse_plant
from iowatch.times import to_ms
from iowatch_models.sulfidation.rate_file import COLUMNS, MAX_RATE_MPY
from tests.service.engine.rig import Rig, day, hourly, plant, replayed, steady, tables, toml

YEAR = 365.25
WALL = {"nominal_thickness_mm": 10, "minimum_thickness_mm": 6}
STRENGTH = {"pressure_mpa": 2, "diameter_mm": 600, "yield_mpa": 240, "tensile_mpa": 415, "allowable_mpa": 118}
# The table's rate for carbon steel at 266 °C on the nominal feed.
RATE_MM_Y = 0.06629 * YEAR / 90


def measured(*pairs, cml="elbow"):
    return [ThicknessRow("E-8", cml, day(years * YEAR), *rest) for years, *rest in pairs]


def states(rig, kind):
    return [each.state for each in rig.alerts(kind)]


def test_rates_and_life_need_no_process_readings():
    (cml,) = replayed(plant(item=WALL), measured((-10, 10), (-2, 9), (0, 8))).listed("thickness")
    assert (cml.long_term_mm_y, cml.short_term_mm_y, cml.remaining_life_years) == (0.2, 0.5, 4)
    assert (to_ms(cml.next_due), cml.measurements) == (day(2 * YEAR), 3)


def test_a_replacement_starts_the_record_anew_and_clears_the_alarm():
    rig = replayed(plant(item=WALL), measured((-3, 7), (-2, 5.9)))
    assert [(each.state, each.severity) for each in rig.alerts("wall_below_minimum")] == [
        ("firing", "critical")
    ]
    rig.feed(measured((-1, 10)))
    assert (rig.listed("thickness")[0].apparent_growth, states(rig, "wall_below_minimum")) == (
        True,
        ["firing"],
    )
    rig.feed(measured((-1, 10, True)))
    assert (rig.listed("thickness")[0].measurements, states(rig, "wall_below_minimum")) == (1, ["resolved"])


def test_a_measurement_falls_overdue_at_the_class_limit():
    piping = plant(
        item=WALL | {"inspection_class": "piping_1"}, thickness={"class_limit_years": {"piping_1": 3}}
    )
    rig = replayed(piping, measured((-3, 10)) + hourly(250, 251, first=-2))
    assert states(rig, "overdue_measurement") == []
    rig.feed(hourly(250, first=1))
    assert states(rig, "overdue_measurement") == ["firing"]
    rig.feed(measured((0, 9.9)))
    assert states(rig, "overdue_measurement") == ["resolved"]


@pytest.mark.parametrize(("lost_mm", "expected"), [(0.75, []), (0.9, ["firing"])])
def test_loss_well_above_the_predicted_raises_an_alert(lost_mm, expected):
    rig = replayed(plant(item=WALL), steady(266, 400) + measured((0, 10), (1, 10 - lost_mm)))
    assert rig.listed("thickness")[0].predicted_loss_mm == pytest.approx(RATE_MM_Y, rel=1e-3)
    assert states(rig, "unexpected_loss") == expected


def test_a_repeat_in_the_same_survey_does_not_hide_the_loss():
    rig = replayed(plant(item=WALL), steady(266, 2) + measured((-3, 10), (-1, 7), (-1 + 1e-5, 7.05)))
    assert states(rig, "unexpected_loss") == ["firing"]


def test_measurements_calibrate_the_wall_and_leave_the_papers_figures_alone():
    stream = steady(266, 4 * 365)
    surveys = measured(*((years, 10 - 3 * RATE_MM_Y * years) for years in range(4)))
    plain, rig = replayed(plant(item=WALL), stream), replayed(plant(item=WALL), stream + surveys)
    assert rig.listed("assessment") == plain.listed("assessment")
    before, after = plain.listed("wall")[0].estimate, rig.listed("wall")[0].estimate
    assert before.thickness_mm.low < 10 - 4 * RATE_MM_Y < before.thickness_mm.high < 10
    assert after.thickness_mm.low < 10 - 12 * RATE_MM_Y < after.thickness_mm.high < 7.3
    assert after.factor.median > 2
    assert to_ms(after.end_of_life.low) < day(4 / (3 * RATE_MM_Y) * YEAR) < to_ms(after.end_of_life.high)


def damage_factor(art, thickness_mm):
    ratio = 2 * 600 / (2 * 1.1 * (240 + 415) / 2 * thickness_mm)
    total = 0
    for state, prior in ((1, 0.5), (2, 0.3), (4, 0.2)):
        lost = state * art
        beta = (1 - lost - ratio) / math.hypot(0.2 * lost, 0.2 * (1 - lost), 0.05 * ratio)
        total += prior * math.erfc(beta / math.sqrt(2)) / 2
    return total / 1.56e-4


def test_the_probability_of_failure_grows_with_the_stream_and_restarts_at_a_measurement():
    rig = replayed(plant(item=WALL | {"mechanical": STRENGTH}), steady(300, 730))
    found = rig.listed("assessment")
    art = sum(each.wall_loss_mm for each in found) / 10
    assert (found[-1].pof.cml, found[-1].pof.art) == (None, pytest.approx(art))
    assert found[-1].pof.damage_factor == pytest.approx(damage_factor(art, 10))
    assert found[-1].pof.category > found[0].pof.category
    assert states(rig, "failure_probability")[-1] == "firing"

    rig.feed([ThicknessRow("E-8", cml, to_ms(found[-1].start), mm) for cml, mm in (("a", 9), ("b", 8))])
    last = rig.listed("assessment")[-1]
    assert (last.pof.cml, last.pof.art) == ("b", pytest.approx(last.wall_loss_mm / 8))
    assert "firing" not in states(rig, "failure_probability")


def test_the_thinning_rate_gives_a_projected_wall_and_its_allowable_pressure():
    surveys = [row for n in range(5) for row in measured((-4, 10), (0, 9.6 - 0.2 * n), cml=f"c{n}")]
    thinning = replayed(plant(item=WALL | {"mechanical": STRENGTH}), surveys).listed("wall")[0].thinning
    assert (thinning.cmls, thinning.prior) == (5, "velazquez_table_1")
    assert 0.2 < thinning.p80_mm_y < thinning.p90_mm_y
    wall_mm = 8.8 - 5 * thinning.p90_mm_y
    assert (thinning.projected_p90_mm, thinning.maop_shell_mpa) == pytest.approx(
        (wall_mm, 118 * wall_mm / (300 + 0.6 * wall_mm)), abs=1e-4
    )


def test_a_fit_never_shares_a_live_step_with_an_alert():
    rig = Rig(plant(item=WALL))
    first = rig.feed(measured((-3, 7), (-2, 5.9)), now_ms=day(0))
    assert [each.type for each in first] == ["alert", "thickness"]
    assert [each.type for each in rig.feed(now_ms=day(0) + 1)] == ["wall"]


def test_a_replay_that_stops_early_leaves_out_later_measurements():
    rig = replayed(plant(item=WALL), measured((-2, 9), (1, 5)) + measured((1, 5), cml="tee"))
    rig.feed(until_ms=day(0))
    assert [(each.cml, each.thickness_mm) for each in rig.listed("thickness")] == [("elbow", 9)]
    assert "firing" not in states(rig, "wall_below_minimum")


@pytest.mark.parametrize("pairs", [[(0, 10), (1e-9, 1)], [(-1, 1), (0, 900)], [(-50, 900), (-49.999, 0.001)]])
def test_absurd_measurements_do_not_stop_the_engine(pairs):
    rig = replayed(plant(item=WALL | {"mechanical": STRENGTH}), steady(266, 2) + measured(*pairs))
    assert len(rig.listed("thickness")) == len(rig.listed("wall")) == 1


def test_a_cml_past_the_limit_is_rejected_and_the_rest_count(monkeypatch):
    monkeypatch.setattr(measurements, "MAX_CMLS_PER_ITEM", 1)
    rig = replayed(plant(), measured((0, 9)) + measured((0, 9), cml="tee"))
    assert sorted(each.type for each in rig.log) == ["rejected", "thickness"]


def test_the_loss_before_the_stream_is_right_at_the_highest_rate_that_a_table_may_hold(tmp_path):
    cells = product([0.2, 0.4, 0.6, 1.5, 2.5, 3], [0.3, 4], range(450, 850, 50))
    rows = "".join(f"foil,{sulphur},{tan},{heat},{MAX_RATE_MPY}\n" for sulphur, tan, heat in cells)
    (tmp_path / "rates.csv").write_text(",".join(COLUMNS) + "\n" + rows)
    own = tables(item={"material": "foil", "velocity_m_s": 40}, model={"corrosion_rates": "rates.csv"})
    walls = [ThicknessRow("E-8", "A", day(-20), 90), ThicknessRow("E-8", "A", day(-10), 80)]
    rig = replayed(parse_plant(toml(own), folder=tmp_path), [*hourly(266, 266), *walls])
    (cml,) = rig.listed("thickness")
    assert cml.predicted_loss_mm == pytest.approx(MAX_RATE_MPY * 5 * 0.0254 * 10 / 365.25)
