import math
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from iowatch_models.thickness.rates import CLASS_LIMIT_YEARS, Reading, cml_rates


def test_the_larger_rate_sets_the_life_and_half_of_it_the_interval():
    rates = cml_rates([Reading(0, 10), Reading(2, 8), Reading(4, 7.8)], minimum_mm=5.6)
    assert (rates.long_term_mm_y, rates.short_term_mm_y) == pytest.approx((0.55, 0.1))
    assert (rates.remaining_life_years, rates.next_due_years) == pytest.approx((4, 6))


@pytest.mark.parametrize("repeat_mm", [7.95, 8.05])
def test_a_repeat_in_the_same_survey_neither_hides_a_rate_nor_invents_one(repeat_mm):
    survey = [Reading(10, 8), Reading(10 + 5 / 525_960, repeat_mm)]
    rates = cml_rates([Reading(0, 10), Reading(9, 9), *survey], 5)
    assert rates.short_term_mm_y == pytest.approx(9 - repeat_mm, rel=1e-4)
    assert cml_rates(survey, 5).long_term_mm_y is None


def test_the_class_limit_caps_the_interval():
    slow = [Reading(0, 10), Reading(10, 9.9)]
    assert cml_rates(slow, 5, limit_years=CLASS_LIMIT_YEARS["piping_1"]).interval_years == 5


def test_one_reading_gives_no_rate_but_is_still_due_again():
    rates = cml_rates([Reading(3, 10)], 5)
    assert (rates.long_term_mm_y, rates.remaining_life_years, rates.next_due_years) == (None, None, 13)


def test_growth_is_flagged_and_gives_no_life():
    rates = cml_rates([Reading(0, 10), Reading(2, 10.1)], 5)
    assert rates.apparent_growth and rates.long_term_mm_y < 0 and rates.remaining_life_years is None


def test_after_earlier_growth_the_flag_clears_and_the_short_term_rate_sets_the_life():
    rates = cml_rates([Reading(0, 8), Reading(2, 10), Reading(4, 9.5)], 5)
    assert (rates.apparent_growth, rates.remaining_life_years) == (False, 18)


def test_a_replacement_starts_the_series_again():
    rates = cml_rates([Reading(0, 10), Reading(5, 6), Reading(6, 12, replaced=True), Reading(8, 11)], 5)
    assert (rates.count, rates.long_term_mm_y) == (2, 0.5)


@pytest.mark.parametrize(
    "readings", [[Reading(2, 4)], [Reading(0, 6), Reading(2, 4)], [Reading(0, 3), Reading(2, 4)]]
)
def test_a_wall_below_the_minimum_is_due_at_once(readings):
    rates = cml_rates(readings, 5)
    assert rates.below_minimum and rates.next_due_years == 2


@given(st.permutations([Reading(0, 10), Reading(1, 9), Reading(2, 12, True), Reading(3, 11), Reading(5, 10)]))
def test_order_does_not_matter(readings):
    assert cml_rates(readings, 5).remaining_life_years == pytest.approx(7.5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Reading(0, -1), "thickness_mm"),
        (lambda: Reading(math.nan, 1), "time_years"),
        (lambda: cml_rates([]), "at least one"),
        (lambda: cml_rates([Reading(1, 9), Reading(1, 8)]), "same time"),
        (lambda: cml_rates([Reading(1, 9)], -1), "minimum_mm"),
    ],
)
def test_impossible_input_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(("modules", "heavy"), [("rates, api581", "numpy"), ("calibration", "scipy")])
def test_the_live_models_load_without_heavy_libraries(modules, heavy):
    code = f"import sys; from iowatch_models.thickness import {modules}; print('{heavy}' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
