import numpy as np
import pytest

from iowatch_models.datafile import build
from iowatch_models.petri import resilience
from iowatch_models.petri.capacities import Curve, Phases, capacities
from iowatch_models.petri.simulation import Sampling

PIPE = {
    "wall_mm": 10,
    "replace_at_mm": 4,
    "free_loss_mm_y": 2,
    "treated_loss_mm_y": 1,
    "controlled_loss_mm_y": 0.5,
    "replacement_years": 1,
}
INTACT = Curve([(0, 10), (13, 10)])


def metrics(**changes):
    return resilience.assess(build(resilience.Pipeline, PIPE | changes), Sampling()).metrics


def life_cycle(onset, treated, controlled):
    times = (np.array([each], dtype=float) for each in (onset, treated, controlled))
    return resilience.life_cycle(build(resilience.Pipeline, PIPE), *times)


def test_the_metrics_of_a_life_whose_areas_are_known():
    # Managed: 10 mm at year 2, then 8 at 3, 6 at 5, 4 at 9 and 10 at 10. Unmanaged: 10 at year 2, 0 at 7.
    found = capacities(INTACT, *life_cycle(2, 3, 5))
    absorptive, adaptive, restorative = (9 + 14 - 21) / 30, (20 - 4) / 40, 7 / 10
    assert {name: values[0] for name, values in found.items()} == pytest.approx(
        {
            "absorptive": absorptive,
            "adaptive": adaptive,
            "restorative": restorative,
            "resilience": (2 + 3 * absorptive + 4 * adaptive + restorative) / 10,
            "mean_performance": (9 + 14 + 20 + 7) / 80,
        }
    )


def test_control_that_comes_after_the_wall_is_used_up_earns_nothing():
    managed, unmanaged, phases = life_cycle(2, 8, 9)
    found = capacities(INTACT, managed, unmanaged, phases)
    assert (phases.restoring[0], found["absorptive"][0], found["adaptive"][0]) == pytest.approx((5, 0, 0))


def test_phases_out_of_order_are_refused():
    with pytest.raises(ValueError, match="must follow one another"):
        capacities(INTACT, INTACT, INTACT, Phases(2, 1, 3, 4))


def test_the_onset_of_corrosion_has_the_mean_of_its_markov_chain():
    # Mean times to a bare pipe from clean and from eroding, with the rates of Table 5.2.1.
    generator = np.array([[1e-5 + 1e-4, -1e-4], [-1e-4, 1e-5 + 1e-4 + 6e-5]])
    expected_years = (np.linalg.solve(generator, [1, 1])[0] + 1 / 1e-4) / 8760
    onset = metrics()["onset_years"]
    assert abs(onset.mean - expected_years) <= onset.high - onset.low


def test_pigging_delays_the_onset():
    assert metrics(pigging_every_years=0.25)["onset_years"].low > metrics()["onset_years"].high


def test_resilience_can_rise_while_the_life_shortens():
    usual, worse = metrics(), metrics(free_loss_mm_y=5)
    assert worse["life_years"].high < usual["life_years"].low
    assert worse["resilience"].low > usual["resilience"].high
