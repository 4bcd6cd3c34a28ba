import math
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iowatch_models.sulfidation.attribution import attribute, shapley
from iowatch_models.sulfidation.cost import Spells, cost, excess_evidence
from iowatch_models.sulfidation.life import DAY_MS, Conditions, LifeModel
from iowatch_models.sulfidation.outlook import Outlook, Step, highest_step
from iowatch_models.sulfidation.rates import api581
from iowatch_models.sulfidation.settings import published
from iowatch_models.sulfidation.whatif import Variant, run

STEEL = LifeModel.of(api581()["carbon_steel"], published(), 230)


def spans(*rows):
    """From (days, °C, sulphur, TAN)."""
    days, temperature, sulphur, tan = (np.array(column, float) for column in zip(*rows, strict=True))
    durations = (days * DAY_MS).astype(np.int64)
    return Conditions(durations.cumsum() - durations, durations, temperature, sulphur, tan, days > 0)


NOMINAL = spans((1, 230, 3.3, 0.3))
histories = st.lists(
    st.tuples(st.integers(1, 20), st.floats(190, 420) | st.just(math.nan), st.floats(0, 4), st.floats(0, 5)),
    min_size=1,
    max_size=8,
)


@given(st.lists(st.integers(-100, 100), min_size=16, max_size=16))
def test_a_shapley_value_is_the_mean_gain_over_every_order_of_joining(values):
    coalitions = [frozenset(each) for size in range(5) for each in combinations("abcd", size)]
    worth = dict(zip(coalitions, values, strict=True))
    orders = ["".join(order) for order in permutations("abcd")]
    for player, share in shapley(worth).items():
        before = [frozenset(order.partition(player)[0]) for order in orders]
        assert share == pytest.approx(np.mean([worth[each | {player}] - worth[each] for each in before]))


@settings(max_examples=60)
@given(histories, st.integers(0, 3))
def test_the_shares_lead_from_nominal_to_the_assessed_figure(rows, condition):
    assessed = STEEL.assess(STEEL.evidence(spans(*rows)), condition, [0])
    result = attribute(STEEL, [spans(row) for row in rows], NOMINAL, condition)
    for name, split in result._asdict().items():
        assert split.actual == getattr(assessed, name)[0]
        assert split.nominal + sum(split.shares.values()) == pytest.approx(split.actual, abs=1e-12)


def test_a_driver_that_stays_at_nominal_gets_no_share():
    life, wall = attribute(STEEL, [spans((90, 266, 3.3, 0.3))], NOMINAL, 0)
    assert life == (45, 270, {"temperature": 225, "sulphur": 0, "tan": 0})
    assert (wall.shares["sulphur"], wall.shares["tan"]) == (0, 0)


def test_each_of_two_drivers_gets_the_mean_of_going_first_and_going_second():
    both = [
        STEEL.assess(STEEL.evidence(spans((90, t, s, 0.3))), 0, [0]) for t in (230, 250) for s in (0.2, 3.3)
    ]
    cool_sweet, cool_sour, hot_sweet, hot_sour = (each.delta_rul_days[0] for each in both)
    life, _ = attribute(STEEL, [spans((90, 250, 3.3, 0.3))], spans((1, 230, 0.2, 0.3)), 0)
    assert life.shares["temperature"] == ((hot_sweet - cool_sweet) + (hot_sour - cool_sour)) / 2
    assert life.shares["sulphur"] == ((cool_sour - cool_sweet) + (hot_sour - hot_sweet)) / 2


def test_a_spell_costs_what_it_consumed_beyond_running_at_the_limit():
    recorded = spans((40, 250, 3.3, 0.3), (10, 270, 3.3, 0.3), (35, 250, 3.3, 0.3), (5, 259, 3.3, 0.3))
    days = np.array([[40, 85], [50, 90]]) * DAY_MS
    spells = Spells("temperature", *days, np.array([254.0, 254.0]), np.array([True, True]))
    excess = excess_evidence(STEEL, recorded, spells, np.full(4, True))
    life_days, wall_mm = cost(STEEL, STEEL.evidence(recorded), excess, 0)
    assert life_days.tolist() == [10 * (3 - 1), 0]
    rates = STEEL.rates.rate_mm_y(np.full(3, 3.3), np.full(3, 0.3), np.array([270.0, 259.0, 254.0]))
    assert wall_mm == pytest.approx((rates[:2] - rates[2]) * [10, 5] / 365.25, abs=1e-7)


def test_a_shift_moves_the_nominal_temperature_that_stands_in_for_a_blind_window():
    blind = [spans((90, math.nan, 3.3, 0.3))]
    same, shifted = run([Variant(STEEL, 0), Variant(STEEL, 0, temperature_shift_c=36)], blind, 0)
    assert (same.delta_rul_days[0], shifted.delta_rul_days[0], shifted.coverage[0]) == (45, 270, 0)


def test_the_pace_quickens_only_when_a_window_begins_in_a_worse_condition():
    very_low = np.eye(8)[0]
    # Half a day a day while normal, then one a day in warning and pre-critical, then two.
    assert Outlook(110, 1000, 0, [100] * 9).days(STEEL, very_low) == 100 + 60
    assert Outlook(110, 1000, 0, [200, 100]).days(STEEL, very_low) == 200 + 10 / 2
    assert Outlook(110, 1000, 0, [100]).days(STEEL, very_low) == math.inf
    assert Outlook(-3, 1000, 3, [100]).days(STEEL, very_low) == 0


def test_a_hotter_state_that_meets_the_target_does_not_excuse_a_cooler_one_that_fails():
    steps = [Step(232, 900, None), Step(260, 400, None), Step(288, 600, None)]
    assert highest_step(steps, 500).up_to_c == 232
    assert highest_step(steps, 400).up_to_c == 288
    assert highest_step(steps, 901) is None
