import math
from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from examples.models.calibration_study import Scenario, study
from iowatch_models.thickness.calibration import Measurement, calibrate
from iowatch_models.thickness.estimate import Calibration


def series(factor, count=5, wall=12.0):
    return [Measurement(3 * i, 0.5 * i, wall - 0.5 * i * factor) for i in range(count)]


def test_on_simulated_plants_the_80_percent_intervals_cover_75_to_85():
    outcome = study(Scenario("as modelled"), plants=600)
    assert 0.75 <= outcome.wall_covered <= 0.85
    assert 0.75 <= outcome.life_covered <= 0.85


@pytest.mark.parametrize("change", [3, 1 / 3])
def test_after_a_change_of_slate_it_beats_a_straight_line(change):
    outcome = study(Scenario("new slate", slate_change=change), plants=100)
    assert outcome.error_mm < 0.6 * outcome.straight_line_error_mm


def test_with_nothing_known_there_is_the_prior_and_no_wall():
    result = calibrate({"unmeasured": []})
    assert astuple(result.factor) == pytest.approx((0.408, 1, 2.453), rel=0.01)
    assert result.thickness_mm(1, 0.1) is None and result.years_to_minimum(1, 0.1, 0.1, 5) is None


def test_the_nominal_wall_stands_in_until_a_measurement():
    wall = calibrate({}, nominal_mm=10).thickness_mm(4, 1.0)
    assert wall.low < 8 < wall.median < 9.2 < wall.high


def test_one_measurement_fixes_the_wall_and_moves_the_factor_only_if_the_item_was_new():
    one = {"a": [Measurement(5, 1.0, 6.0)]}
    old, new = calibrate(one, nominal_mm=10), calibrate(one, nominal_mm=10, new_at_start=True)
    assert astuple(old.thickness_mm(5, 1.0)) == pytest.approx((6 - 0.128, 6, 6 + 0.128), abs=0.002)
    assert old.factor.median == pytest.approx(1) and new.factor.median > 2


def test_loss_that_the_stream_did_not_predict_goes_on():
    result = calibrate({"a": [Measurement(4 * i, 0, 10 - i) for i in range(3)]})
    assert result.background_probability > 0.99
    assert result.thickness_mm(12, 0).median == pytest.approx(7, abs=0.15)
    life = result.years_to_minimum(12, 0, 0, minimum_mm=5)
    assert life.low < 8 < life.high


def test_a_wall_that_is_not_thinning_has_no_end_of_life_and_one_below_the_minimum_has_none_left():
    result = calibrate({"a": [Measurement(4 * i, 0, 10) for i in range(4)]})
    assert result.years_to_minimum(12, 0, 0, minimum_mm=5).median is None
    assert astuple(result.years_to_minimum(12, 0, 0, minimum_mm=11)) == (0, 0, 0)


def test_a_hot_spot_is_not_averaged_away():
    result = calibrate({**{name: series(1) for name in "abcde"}, "hot": series(4)})
    assert result.factor.median < 1.3
    assert result.thickness_mm(15, 2.5).median == pytest.approx(2, abs=0.3)
    assert result.thickness_mm(15, 2.5, "a").median == pytest.approx(9.5, abs=0.15)
    assert result.rate_mm_y(0.1)[0] == pytest.approx(0.4, rel=0.2)


def test_a_sudden_loss_is_believed():
    result = calibrate({"a": [*series(0.5), Measurement(15, 2.5, 8.0)]})
    assert result.thickness_mm(15, 2.5).median == pytest.approx(8, abs=0.15)


def test_a_marked_replacement_renews_the_wall_and_an_unmarked_one_is_not_believed():
    marked, unmarked = (
        calibrate({"a": [*series(2), Measurement(13, 2.0, 12, flag)]}) for flag in (True, False)
    )
    assert marked.thickness_mm(13, 2.0).median == pytest.approx(12, abs=0.01)
    assert marked.factor == calibrate({"a": series(2)}).factor
    assert unmarked.set_aside == 1 and unmarked.thickness_mm(13, 2.0).high < 8.5


def test_order_does_not_matter():
    forwards = calibrate({"a": series(1), "b": series(2)})
    assert forwards.to_bytes() == calibrate({"b": series(2)[::-1], "a": series(1)}).to_bytes()


def test_a_stored_calibration_gives_the_same_answers():
    result = calibrate({"a": series(1), "ü\n": series(2)})
    restored = Calibration.from_bytes(result.to_bytes())
    assert restored.years_to_minimum(14, 2.3, 0.2, 4) == result.years_to_minimum(14, 2.3, 0.2, 4)
    assert restored.factor == result.factor


def test_a_newer_or_damaged_store_is_refused():
    stored = calibrate({}).to_bytes()
    with pytest.raises(ValueError, match="format 2"):
        Calibration.from_bytes(stored.replace(b'"version": 1', b'"version": 2'))
    with pytest.raises(ValueError, match="cannot read"):
        Calibration.from_bytes(stored[:-9])


STEP = st.tuples(st.floats(1e-6, 30), st.floats(0, 50), st.floats(0.01, 500), st.booleans())


@pytest.mark.filterwarnings("error")
@settings(max_examples=60)
@given(st.lists(st.lists(STEP, max_size=4), max_size=3), st.floats(0.001, 2))
def test_wild_readings_still_give_finite_ordered_intervals(cmls, gauge_sd_mm):
    measured = {}
    for name, steps in enumerate(cmls):
        years = loss = 0
        measured[str(name)] = [
            Measurement(years := years + dt, loss := loss + dl, *rest) for dt, dl, *rest in steps
        ]
    result = calibrate(measured, gauge_sd_mm=gauge_sd_mm, nominal_mm=10)
    life = result.years_to_minimum(50, 5, 0.1, 1)
    for low, median, high in map(astuple, (result.factor, result.thickness_mm(50, 5), life)):
        assert 0 <= low <= median <= high < math.inf


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Measurement(0, 0, -1), "thickness_mm"),
        (lambda: calibrate({}, gauge_sd_mm=0), "gauge_sd_mm"),
        (lambda: calibrate({"a": [Measurement(0, 1, 9), Measurement(1, 0, 8)]}), "cumulative"),
        (lambda: calibrate({"a": [Measurement(0, 0, 9), Measurement(0, 0, 8)]}), "same time"),
        (lambda: calibrate({"a": series(1)}).thickness_mm(1, 1, "b"), "no CML 'b'"),
    ],
)
def test_impossible_input_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
