from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from iowatch_models.thickness import gev
from iowatch_models.thickness.hyperpriors import (
    fit_hyperpriors,
    fleet_hyperpriors,
    table_1,
    table_1_hyperpriors,
)
from iowatch_models.thickness.pressure import maop_head_mpa, maop_shell_mpa
from iowatch_models.thickness.velazquez import projected_thickness_mm, thinning_rate


def draw(vessel, count, rng):
    return stats.genextreme.rvs(-vessel.shape, vessel.location, vessel.scale, size=count, random_state=rng)


RATES = np.abs(draw(table_1()[3], 20, np.random.default_rng(1)))


@pytest.mark.parametrize("shape", [-0.5, 0.0, 0.4])
def test_the_gev_agrees_with_scipy_inside_and_outside_its_support(shape):
    x, peer = np.linspace(-0.5, 2, 51) + 0.013, stats.genextreme(-shape, 0.2, 0.15)
    assert gev.cdf(x, 0.2, 0.15, shape) == pytest.approx(peer.cdf(x))
    assert gev.log_density(x, 0.2, 0.15, shape) == pytest.approx(peer.logpdf(x))
    assert gev.Gev(0.2, 0.15, shape).quantile(0.9) == pytest.approx(peer.ppf(0.9))


def test_table_1_gives_the_hyperpriors_of_an_independent_fit():
    expected = [(0.0463, 0.1771, -0.253), (0.0695, 0.0487, 0.460), (0.1574, 0.2126, -0.507)]
    assert len(table_1()) == 38
    assert np.array(astuple(table_1_hyperpriors())) == pytest.approx(np.array(expected), rel=2e-3)


def test_percentiles_cover_a_vessel_left_out_of_the_prior():
    rng, covered = np.random.default_rng(0), []
    for row, vessel in enumerate(table_1()):
        others = fit_hyperpriors(table_1()[:row] + table_1()[row + 1 :])
        for _ in range(4):
            result = thinning_rate(draw(vessel, 20, rng), error_sd_mm_y=0, hyperpriors=others)
            covered.append(vessel.cdf([result.p80_mm_y, result.p90_mm_y]))
    assert np.mean(covered, axis=0) == pytest.approx([0.79, 0.90], abs=0.02)


def test_the_default_grid_is_as_good_as_a_fine_one():
    usual, fine = (thinning_rate(RATES, error_sd_mm_y=0, grid_size=size) for size in (40, 100))
    assert (usual.p80_mm_y, usual.p90_mm_y) == pytest.approx((fine.p80_mm_y, fine.p90_mm_y), rel=0.005)


def test_a_tiny_gauge_error_gives_the_papers_likelihood():
    exact, tiny = (thinning_rate(RATES, error_sd_mm_y=sd) for sd in (0, 1e-5))
    assert tiny.p90_mm_y == pytest.approx(exact.p90_mm_y, rel=0.005)


def test_gauge_error_is_not_mistaken_for_scatter_between_cmls():
    rng, vessel = np.random.default_rng(2), table_1()[0]
    measured = draw(vessel, 400, rng) + rng.normal(0, 0.1, 400)
    aware, naive = (thinning_rate(measured, error_sd_mm_y=sd).p80_mm_y for sd in (0.1, 0))
    assert aware == pytest.approx(vessel.quantile(0.8), rel=0.15)
    assert naive > 1.3 * vessel.quantile(0.8)


def test_slight_growth_counts_as_slow_thinning_and_gross_growth_is_set_aside():
    fleet, slight, gross = (thinning_rate(rates, error_sd_mm_y=0.04) for rates in ([], [-0.05], [-1.0]))
    assert 0 < slight.p80_mm_y < fleet.p80_mm_y == gross.p80_mm_y
    assert (slight.used, gross.used, gross.set_aside) == (1, 0, 1)


def test_order_does_not_matter():
    errors = np.linspace(0, 0.05, RATES.size)
    assert thinning_rate(RATES, error_sd_mm_y=errors) == thinning_rate(
        RATES[::-1], error_sd_mm_y=errors[::-1]
    )


@pytest.mark.parametrize(("rate", "conflict"), [(0.0, True), (0.2, False), (3.0, True)])
def test_a_vessel_unlike_the_fleet_is_flagged(rate, conflict):
    assert thinning_rate([rate] * 20, error_sd_mm_y=0.03).prior_conflict is conflict


def test_a_plants_own_fleet_describes_a_vessel_that_table_1_cannot():
    rng = np.random.default_rng(3)
    fleet = [draw(vessel, 30, rng) / 20 for vessel in table_1()]
    rates = RATES / 20
    own = thinning_rate(rates, error_sd_mm_y=0, hyperpriors=fleet_hyperpriors(fleet))
    assert own.p80_mm_y == pytest.approx(thinning_rate(RATES, error_sd_mm_y=0).p80_mm_y / 20, rel=0.1)
    assert not own.prior_conflict and thinning_rate(rates, error_sd_mm_y=0).prior_conflict


def test_a_projected_wall_neither_grows_nor_goes_negative():
    assert [projected_thickness_mm(10, rate, 5) for rate in (-1, 1, 3)] == [10, 5, 0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: thinning_rate([np.nan], error_sd_mm_y=0), "every rate"),
        (lambda: thinning_rate([0.1], error_sd_mm_y=-1), "error_sd_mm_y"),
        (lambda: thinning_rate([0.1], error_sd_mm_y=[0.1, 0.1]), "1 rates but 2"),
        (lambda: fleet_hyperpriors([RATES] * 3), "at least 10 vessels"),
        (lambda: fleet_hyperpriors([RATES, [0.1] * 12]), "vessel 2.*different"),
        (lambda: maop_shell_mpa(thickness_mm=30, inside_diameter_mm=100, allowable_mpa=91), "thin-wall"),
        (lambda: maop_head_mpa(thickness_mm=-1, inside_diameter_mm=889, allowable_mpa=91), "thickness_mm"),
    ],
)
def test_impossible_input_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
