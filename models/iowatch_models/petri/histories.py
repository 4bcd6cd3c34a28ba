"""The firing rule, applied to many independent histories at once.

A transition draws its firing time when it becomes enabled, and loses it when it is disabled. Tokens stay in
place until it fires. In each round, every history that has something due fires its own earliest transition.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from iowatch_models.arrays import Floats
from iowatch_models.petri import laws
from iowatch_models.petri.expression import Expression
from iowatch_models.petri.program import Change, Program, Step

MAX_FIRINGS_AT_ONE_INSTANT = 1_000
MAX_FIRINGS_PER_HISTORY = 20_000
MAX_FIRINGS = 100_000_000
_PILOT = 200
_BATCH = 20_000

Which = NDArray[np.intp]


class Histories:
    """`state` holds one array per place and variable, and `time`, with one entry per history."""

    def __init__(self, program: Program, count: int, rng: np.random.Generator) -> None:
        self._program, self._rng = program, rng
        self.all = np.arange(count)
        self.state = {name: np.full(count, float(value)) for name, value in program.initial.items()}
        self.state["time"] = self._now = np.zeros(count)
        self.firings = np.zeros(count, dtype=np.int64)
        self._stalled = np.zeros(count, dtype=np.int64)
        shape = (len(program.steps), count)
        self._enabled = np.zeros(shape, dtype=np.bool_)
        self._due = np.full(shape, np.inf)
        # What is left of an interrupted delay with memory; for a periodic law, when it last fired.
        self._kept = np.full(shape, np.nan)
        self._reschedule(range(len(program.steps)), self.all)

    def evaluate(self, expression: Expression, which: Which) -> Floats:
        return expression(lambda name: self.state[name][which], len(which)) if which.size else np.empty(0)

    def advance(self, until_h: float, dwell: Callable[[Which, Floats], None] | None = None) -> None:
        """Fire all that is due up to and at `until_h`. `dwell` hears how long each state is about to last."""
        which = self.all
        while which.size:
            due = self._due[:, which]
            chosen, when = due.argmin(axis=0), due.min(axis=0)
            reached = np.minimum(when, until_h)
            elapsed = reached - self._now[which]
            if dwell:
                dwell(which, elapsed)
            self._now[which] = reached
            self._stalled[which[elapsed > 0]] = 0
            firing = when <= until_h * (1 + 1e-12)  # Ten delays of 0.1 h are over at 1 h.
            which, chosen = which[firing], chosen[firing]
            affected: set[int] = set()
            for number in np.flatnonzero(np.bincount(chosen)).tolist():
                self._fire(number, which[chosen == number])
                affected |= self._program.affected[number]
            self._reschedule(sorted(affected), which)

    def _fire(self, number: int, which: Which) -> None:
        step = self._program.steps[number]
        self._count(step, which)
        branch = self._draw_branch(step, which)
        for place, tokens in step.spec.take.items():
            self.state[place][which] -= tokens
        self._apply(step.change, which)
        for i, change in enumerate(step.branches):
            self._apply(change, which[branch == i])
        self._enabled[number, which] = False
        self._due[number, which] = np.inf
        self._kept[number, which] = self._now[which] if step.spec.delay.law == "periodic" else np.nan

    def _count(self, step: Step, which: Which) -> None:
        self.firings[which] += 1
        self._stalled[which] += 1
        if self._stalled[which].max() > MAX_FIRINGS_AT_ONE_INSTANT:
            raise ValueError(
                f"transitions.{step.name}: the net loops without advancing time "
                f"(over {MAX_FIRINGS_AT_ONE_INSTANT:,} firings at {self._now[self._stalled.argmax()]:g} h)"
            )
        if self.firings[which].max() > MAX_FIRINGS_PER_HISTORY:
            raise ValueError(
                f"transitions.{step.name}: a history passed the limit of {MAX_FIRINGS_PER_HISTORY:,} firings "
                f"by {self._now[self.firings.argmax()]:g} h; shorten the horizon or slow the net"
            )

    def _draw_branch(self, step: Step, which: Which) -> NDArray[np.int64] | int:
        if not step.probabilities:
            return 0
        chances = np.array([self.evaluate(each, which) for each in step.probabilities])
        for expression, values in zip(step.probabilities, chances, strict=True):
            if (wrong := values[(values < 0) | (values > 1 + 1e-12)]).size:
                raise ValueError(f"{expression.place}: a probability must be from 0 to 1, not {wrong[0]:g}")
        edges = chances.cumsum(axis=0)
        if edges[-1].max() > 1 + 1e-12:
            raise ValueError(f"transitions.{step.name}.branches: the probabilities add up to more than 1")
        branch: NDArray[np.int64] = (self._rng.random(len(which)) >= edges).sum(axis=0)
        return branch

    def _apply(self, change: Change, which: Which) -> None:
        for place, tokens in change.give.items():
            self.state[place][which] += tokens
        for name, values in [(name, self.evaluate(each, which)) for name, each in change.assign.items()]:
            self.state[name][which] = values

    def _reschedule(self, numbers: Iterable[int], which: Which) -> None:
        for number in numbers:
            step = self._program.steps[number]
            enabled = np.ones(len(which), dtype=np.bool_)
            for place, tokens in step.spec.take.items():
                enabled &= self.state[place][which] >= tokens
            for place, tokens in step.spec.inhibit.items():
                enabled &= self.state[place][which] < tokens
            if step.spec.guard is not True:
                enabled[enabled] = self.evaluate(step.guard, which[enabled]) != 0
            was = self._enabled[number, which]
            self._enabled[number, which] = enabled

            stopped = which[was & ~enabled]
            if step.spec.memory:
                self._kept[number, stopped] = self._due[number, stopped] - self._now[stopped]
            self._due[number, stopped] = np.inf
            # An exponential delay has no memory, so drawing it again follows a changed rate exactly.
            started = which[enabled if step.varying_rate else enabled & ~was]
            if started.size:
                self._due[number, started] = self._firing_time(step, started, self._kept[number, started])

    def _firing_time(self, step: Step, which: Which, kept: Floats) -> Floats:
        parameters = {key: self.evaluate(each, which) for key, each in step.parameters.items()}
        for key, values in parameters.items():
            if (least := values.min()) < 0 or (least == 0 and key not in laws.MAY_BE_ZERO):
                needed = "zero or more" if key in laws.MAY_BE_ZERO else "more than zero"
                raise ValueError(f"{step.parameters[key].place}: must be {needed}, not {least:g}")
        now = self._now[which]
        with np.errstate(over="ignore"):  # A delay too long for a float is never.
            if step.spec.delay.law == "periodic":
                return laws.next_appointment_h(now, kept, **parameters)
            drawn = laws.DELAYS_H[step.spec.delay.law](self._rng, **parameters)
            return now + np.where(np.isnan(kept), drawn, kept)


def batches(program: Program, count: int, seed: int) -> Iterator[Histories]:
    """Fresh histories for the caller to advance, in batches that bound memory.

    The first batch is small, so that a faulty or overlong run is refused early.
    """
    rng = np.random.default_rng(seed)
    pilot = Histories(program, min(count, _PILOT), rng)
    yield pilot
    if (each := pilot.firings.mean()) * count > MAX_FIRINGS:
        raise ValueError(
            f"simulation.histories: {count:,} histories of about {each:,.0f} firings each "
            f"would pass the limit of {MAX_FIRINGS:,} firings"
        )
    for start in range(_PILOT, count, _BATCH):
        yield Histories(program, min(_BATCH, count - start), rng)
