"""Monte Carlo estimates of what a net's observers see over time."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from pydantic import Field

from iowatch_models.arrays import Floats
from iowatch_models.datafile import Table
from iowatch_models.petri.estimates import Estimate, Tally
from iowatch_models.petri.expression import parse
from iowatch_models.petri.histories import Histories, Which, batches
from iowatch_models.petri.net import Net, Observer
from iowatch_models.petri.program import Program

MAX_HISTORIES = 1_000_000


class Sampling(Table):
    histories: int = Field(default=10_000, ge=100, le=MAX_HISTORIES)
    seed: int = Field(default=1, ge=0)


class Simulation(Sampling):
    """Observers are read at time 0 and after each of `steps` equal steps."""

    horizon_h: float = Field(ge=1e-3, le=1e9)
    steps: int = Field(default=10, ge=1, le=200)

    @property
    def step_h(self) -> float:
        return self.horizon_h / self.steps


@dataclass(frozen=True)
class Observed:
    """`average` is over the whole horizon, between the steps too. It is None with `given` or `time`."""

    series: list[Estimate | None]
    average: Estimate | None


@dataclass(frozen=True)
class Results:
    times_h: list[float]
    observed: dict[str, Observed]


class _Watch:
    def __init__(self, program: Program, name: str, observer: Observer, points: int) -> None:
        place = f"observe.{name}"
        self.value = parse(f"{place}.value", observer.value, program.names)
        self.given = (
            None if observer.given is None else parse(f"{place}.given", observer.given, program.names)
        )
        self.ceiling = 1.0 if self.value.term.boolean else observer.at_most
        self.series = [Tally(self.ceiling) for _ in range(points)]
        self.average = Tally(self.ceiling)
        self.steady_between_firings = self.given is None and "time" not in self.value.term.reads

    def read(self, histories: Histories, point: int) -> None:
        which = histories.all
        if self.given:
            which = which[histories.evaluate(self.given, which) != 0]
        self.series[point].add(self.values(histories, which))

    def values(self, histories: Histories, which: Which) -> Floats:
        values = histories.evaluate(self.value, which)
        if np.abs(values).max(initial=0) > 1e100:
            raise ValueError(f"{self.value.place}: is too large to average")
        if self.ceiling and ((values < 0) | (values > self.ceiling)).any():
            raise ValueError(f"{self.value.place}: left the range from 0 to at_most ({self.ceiling:g})")
        return values


def _integrate(histories: Histories, areas: dict[_Watch, Floats], which: Which, hours: Floats) -> None:
    lasting = hours > 0
    which, hours = which[lasting], hours[lasting]
    for watch, area in areas.items() if which.size else ():
        area[which] += hours * watch.values(histories, which)


def simulate(net: Net, simulation: Simulation) -> Results:
    """The same net and settings give the same results."""
    if not net.observe:
        raise ValueError("observe: is required; name at least one value to estimate")
    program = Program(net)
    times_h = [step * simulation.step_h for step in range(simulation.steps + 1)]
    watches = {name: _Watch(program, name, each, len(times_h)) for name, each in net.observe.items()}
    for histories in batches(program, simulation.histories, simulation.seed):
        areas = {
            each: np.zeros(len(histories.all)) for each in watches.values() if each.steady_between_firings
        }
        for point, time_h in enumerate(times_h):
            histories.advance(time_h, partial(_integrate, histories, areas))
            for watch in watches.values():
                watch.read(histories, point)
        for watch, area in areas.items():
            watch.average.add(area / times_h[-1])
    observed = {
        name: Observed([tally.estimate() for tally in watch.series], watch.average.estimate())
        for name, watch in watches.items()
    }
    return Results(times_h, observed)
