"""How well the calibration does on simulated plants whose true wall is known.

    python examples/models/calibration_study.py [PLANTS]

Each simulated item has one to four CMLs, measured two to five times, two to four years apart. Its crude slate
changes every year. Three years after the last measurement, the estimate of its thinnest CML is compared with
the truth, and with a straight line through each CML's first and last readings.
"""

import sys
from dataclasses import dataclass

import numpy as np

from iowatch_models.thickness.calibration import Measurement, calibrate
from iowatch_models.thickness.rates import Reading, cml_rates

GAUGE_SD_MM = 0.1
YEARS_AHEAD = 3
FUTURE_YEARS = 400
ALLOWANCE_MM = 2.0  # The minimum wall lies this far below the thinnest true wall, for the test of life.


@dataclass(frozen=True)
class Scenario:
    """What is true of the plant. By default the truth is drawn from the calibration's own prior."""

    name: str
    slate_change: float = 1.0  # The streamed rate after the last measurement, over that before it.
    factor: float | None = None
    steady: bool = False  # No wander, no background, and CMLs that all thin alike.
    response: float = 1.0  # The true rate follows the streamed rate to this power.
    gauge_sd_mm: float = GAUGE_SD_MM
    hidden_mm_y: float = 0.0  # Starts after the last measurement, and the stream does not see it.


SCENARIOS = (
    Scenario("As modelled, same slate"),
    Scenario("As modelled, slate 3 times as corrosive", slate_change=3),
    Scenario("As modelled, slate a third as corrosive", slate_change=1 / 3),
    Scenario("True loss exactly 1.5 times the streamed", factor=1.5, steady=True),
    Scenario("True factor 5, far out in the prior", factor=5),
    Scenario("Gauge twice as noisy as stated", gauge_sd_mm=2 * GAUGE_SD_MM),
    Scenario("Slate 3 times; truth responds by 1.7", slate_change=3, response=0.5),
    Scenario("Slate 3 times; truth responds by 5.2", slate_change=3, response=1.5),
    Scenario("Unseen 0.2 mm/y begins after the last measurement", hidden_mm_y=0.2),
)


@dataclass(frozen=True)
class Outcome:
    wall_covered: float
    wall_thinner: float  # The true wall is under the interval: the unsafe miss.
    life_covered: float
    error_mm: float
    straight_line_error_mm: float


def simulate(scenario: Scenario, rng: np.random.Generator) -> tuple[bool, bool, bool, float, float]:
    visits = np.cumsum([0, *rng.integers(2, 5, size=rng.integers(1, 5))])
    last, now = visits[-1], visits[-1] + YEARS_AHEAD
    usual_mm_y = rng.lognormal(np.log(0.12), 0.5)
    streamed = usual_mm_y * rng.lognormal(0, 0.3, now + FUTURE_YEARS)
    streamed[last:] *= scenario.slate_change
    streamed[now:] = streamed[now - 1]
    streamed_mm = np.concatenate([[0], np.cumsum(streamed)])

    factor = scenario.factor or rng.lognormal(0, 0.7)
    true = np.tile(
        factor * usual_mm_y * (streamed / usual_mm_y) ** scenario.response, (rng.integers(1, 5), 1)
    )
    if not scenario.steady:
        true += rng.lognormal(np.log(0.05), 1) if rng.random() < 0.2 else 0
        true *= np.exp(np.clip(0.2 * rng.standard_t(4, (len(true), 1)), -2, 2))
        wander = rng.choice([0.1, 0.3, 1.0], p=[0.45, 0.45, 0.1])
        true *= rng.gamma(wander**-2, wander**2, true.shape)
    true[:, last:] += scenario.hidden_mm_y
    lost = np.hstack([np.zeros((len(true), 1)), np.cumsum(true, axis=1)])
    walls = 10 + lost[:, now].max() + rng.normal(0, 0.3, (len(true), 1)) - lost

    cmls, lines = {}, []
    for index, wall in enumerate(walls):
        measured = wall[visits] + rng.normal(0, scenario.gauge_sd_mm, len(visits))
        cmls[str(index)] = [
            Measurement(t, streamed_mm[t], mm) for t, mm in zip(visits, measured, strict=True)
        ]
        rates = cml_rates(Reading(t, mm) for t, mm in zip(visits, measured, strict=True))
        lines.append(measured[-1] - max(0.0, rates.long_term_mm_y or 0.0) * YEARS_AHEAD)

    result = calibrate(cmls, gauge_sd_mm=GAUGE_SD_MM)
    thinnest = walls.min(axis=0)[now:]
    minimum_mm = thinnest[0] - ALLOWANCE_MM
    true_life = np.interp(-minimum_mm, -thinnest, np.arange(thinnest.size))
    estimate = result.thickness_mm(now, streamed_mm[now])
    life = result.years_to_minimum(now, streamed_mm[now], streamed[now], minimum_mm)
    return (
        estimate.low <= thinnest[0] <= estimate.high,
        thinnest[0] < estimate.low,
        life.low <= true_life <= life.high,
        abs(estimate.median - thinnest[0]),
        abs(min(lines) - thinnest[0]),
    )


def study(scenario: Scenario, plants: int) -> Outcome:
    rng = np.random.default_rng(2018)
    return Outcome(*np.mean([simulate(scenario, rng) for _ in range(plants)], axis=0))


if __name__ == "__main__":
    plants = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    print(f"{plants} simulated items in each row; errors are mean absolute.\n")
    print("| Truth | Wall covered | Wall thinner | Life covered | Error, mm | Straight line, mm |")
    print("|---|---|---|---|---|---|")
    for each in SCENARIOS:
        o = study(each, plants)
        shares = f"{o.wall_covered:.0%} | {o.wall_thinner:.0%} | {o.life_covered:.0%}"
        print(f"| {each.name} | {shares} | {o.error_mm:.2f} | {o.straight_line_error_mm:.2f} |")
