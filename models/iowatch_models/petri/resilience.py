"""Resilience of a corroding pipeline (section 5.2), with its wall thickness as the performance.

The thesis names seven rates and prints no net, so this net is iowatch's own reading of its text. The net
decides when corrosion starts, is slowed by treatment, and is brought under control. Between those times the
wall thins in straight lines, until it is due for replacement.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from iowatch_models.arrays import Floats
from iowatch_models.datafile import Table, build
from iowatch_models.petri.capacities import Curve, Phases, capacities
from iowatch_models.petri.estimates import Estimate, Tally
from iowatch_models.petri.histories import batches
from iowatch_models.petri.net import Net
from iowatch_models.petri.program import Program
from iowatch_models.petri.simulation import Sampling

HOURS_PER_YEAR = 8760
NOTES = (
    "The net is iowatch's own, and its rates are uncalibrated defaults unless the case replaces them.",
    "Resilience can rise when corrosion gets worse or replacement slower, so compare cases on life as well.",
)
Rate = Annotated[float, Field(ge=0, le=1)]
SureRate = Annotated[float, Field(ge=1e-9, le=1)]
Size = Annotated[float, Field(ge=1e-6, le=1e6)]


class Rates(Table):
    """Events per hour. The defaults are Table 5.2.1, which gives no unit."""

    coating_degradation: SureRate = 1e-5
    debris_entrance: Rate = 1e-4
    erosion_mitigation: Rate = 1e-4
    aggravation: Rate = 6e-5
    corrosion: SureRate = 1e-4
    corrosion_mitigation: Rate = 1e-3
    corrosion_control: SureRate = 1.6e-4


class Pipeline(Table):
    wall_mm: Size
    replace_at_mm: Size
    free_loss_mm_y: Size
    treated_loss_mm_y: Size
    controlled_loss_mm_y: Size
    replacement_years: Size
    pigging_every_years: Size | None = None
    rates_per_h: Rates = Rates()

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.replace_at_mm >= self.wall_mm:
            raise ValueError("replace_at_mm must be less than wall_mm")
        if not self.free_loss_mm_y >= self.treated_loss_mm_y >= self.controlled_loss_mm_y:
            raise ValueError("treated_loss_mm_y must lie from controlled_loss_mm_y to free_loss_mm_y")
        return self


@dataclass(frozen=True)
class Resilience:
    """`managed` and `unmanaged` are the (years, wall in mm) of one history of middling resilience."""

    metrics: dict[str, Estimate | None]
    managed: list[tuple[float, float]]
    unmanaged: list[tuple[float, float]]


def to_net(pipeline: Pipeline) -> Net:
    def move(start: str, end: str, rate_per_h: float, **more: Any) -> dict[str, Any]:
        delay = {"law": "exponential", "rate_per_h": rate_per_h}
        return {"take": {start: 1}, "give": {end: 1}, "delay": delay, **more}

    rates = pipeline.rates_per_h
    transitions = {
        "debris_entrance": move("clean", "eroding", rates.debris_entrance, guard="coated"),
        "erosion_mitigation": move("eroding", "clean", rates.erosion_mitigation),
        "coating_degradation": move("coated", "bare", rates.coating_degradation),
        "aggravation": move("coated", "bare", rates.aggravation, guard="eroding"),
        "corrosion": move("bare", "corroding", rates.corrosion, set={"onset_h": "time"}),
        "corrosion_mitigation": move(
            "untreated", "treated", rates.corrosion_mitigation, guard="corroding", set={"treated_h": "time"}
        ),
        "corrosion_control": move(
            "corroding", "controlled", rates.corrosion_control, set={"controlled_h": "time"}
        ),
    }
    if pipeline.pigging_every_years:
        every_h = pipeline.pigging_every_years * HOURS_PER_YEAR
        schedule = {"law": "periodic", "first_h": every_h, "every_h": every_h}
        transitions["pigging"] = {"take": {"eroding": 1}, "give": {"clean": 1}, "delay": schedule}
    places = dict.fromkeys(["eroding", "bare", "corroding", "treated", "controlled"], 0)
    tables = {
        "places": places | dict.fromkeys(["clean", "coated", "untreated"], 1),
        "variables": dict.fromkeys(["onset_h", "treated_h", "controlled_h"], 0),
        "transitions": transitions,
    }
    return build(Net, tables)


def life_cycle(
    pipeline: Pipeline, onset_years: Floats, treated_years: Floats, controlled_years: Floats
) -> tuple[Curve, Curve, Phases]:
    """The wall with and without corrosion management."""
    time, wall = onset_years, np.full(len(onset_years), pipeline.wall_mm)
    points = [(np.zeros_like(time), wall), (time, wall)]
    for loss_mm_y, until in (
        (pipeline.free_loss_mm_y, treated_years),
        (pipeline.treated_loss_mm_y, controlled_years),
        (pipeline.controlled_loss_mm_y, np.inf),
    ):
        years = np.maximum(0, np.minimum(until - time, (wall - pipeline.replace_at_mm) / loss_mm_y))
        # Rounding must not leave a sliver of a phase after the wall is used up: it would count in full.
        years[years < 1e-9] = 0
        time, wall = time + years, wall - loss_mm_y * years
        points.append((time, wall))
    phases = Phases(onset_years, points[-2][0], time, time + pipeline.replacement_years)
    perforated = onset_years + pipeline.wall_mm / pipeline.free_loss_mm_y
    return (
        Curve([*points, (phases.restored, pipeline.wall_mm)]),
        Curve([*points[:2], (perforated, 0.0)]),
        phases,
    )


def assess(pipeline: Pipeline, sampling: Sampling) -> Resilience:
    """Each history is one life of the pipe, from new to replaced. The metrics are means over histories."""
    tallies: dict[str, Tally] = defaultdict(Tally)
    typical: list[list[tuple[float, float]]] = []
    for histories in batches(Program(to_net(pipeline)), sampling.histories, sampling.seed):
        histories.advance(1e300)  # The net runs out of things to do once corrosion is under control.
        state = histories.state
        treated_h = np.where(state["treated"], state["treated_h"], state["controlled_h"])
        onset, treated, controlled = (
            h / HOURS_PER_YEAR for h in (state["onset_h"], treated_h, state["controlled_h"])
        )
        managed, unmanaged, phases = life_cycle(pipeline, onset, treated, controlled)
        intact = Curve([(0.0, pipeline.wall_mm), (phases.restored, pipeline.wall_mm)])
        metrics = capacities(intact, managed, unmanaged, phases) | {
            "onset_years": onset,
            "life_years": np.asarray(phases.restoring),
            "unmanaged_life_years": onset
            + (pipeline.wall_mm - pipeline.replace_at_mm) / pipeline.free_loss_mm_y,
        }
        for name, values in metrics.items():
            tallies[name].add(values)
        middle = int(np.argsort(metrics["resilience"])[len(onset) // 2])
        typical = typical or [_one_history(curve, middle) for curve in (managed, unmanaged)]
    return Resilience({name: tally.estimate() for name, tally in tallies.items()}, *typical)


def _one_history(curve: Curve, index: int) -> list[tuple[float, float]]:
    pairs = (np.broadcast_arrays(time, wall) for time, wall in curve.points)
    return [(float(time[index]), float(wall[index])) for time, wall in pairs]
