"""Find episodes in a signal: spells beyond a limit, gaps in the data, and frozen values.

A scanner takes its carry and the next readings, and returns a new carry and the episodes that those readings
closed. Cutting the readings anywhere gives the same episodes, which is what lets a scan resume.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from iowatch.engine.outputs import Signal
from iowatch_models.sulfidation.settings import DECIMALS

HIGH, LOW = 1, -1
# Two equal readings in a row are a coincidence, however far apart they are.
MIN_FROZEN_READINGS = 3


class Episode(NamedTuple):
    start_ms: int
    end_ms: int | None
    peak: float = 0.0
    side: int = 0
    known_ms: int = 0


class Carry(NamedTuple):
    """The run that is under way at the last reading scanned."""

    start_ms: int
    last_ms: int = 0
    peak: float = 0.0
    side: int = 0
    known_ms: int = 0
    holding: bool = False  # whether the last reading was good
    readings: int = 0


# Each closed episode, behind the time of the reading that closed it.
Closed = list[tuple[int, Episode]]


class Scanner(Protocol):
    @property
    def lookback_ms(self) -> int:
        """How much of the signal it needs before the readings to scan."""

    def scan(self, carry: Carry | None, signal: Signal, first: int) -> tuple[Carry | None, Closed]:
        """Scan the readings from index `first` on. There is at least one."""

    def current(self, carry: Carry, clock_ms: int) -> Episode | None:
        """The episode that no reading has closed yet, as it stands at the clock."""


@dataclass(frozen=True)
class Gaps:
    """From `max_gap` after a good reading, until the next good one."""

    max_gap_ms: int
    lookback_ms = 0

    def scan(self, carry: Carry | None, signal: Signal, first: int) -> tuple[Carry | None, Closed]:
        good = signal.time_ms[first:][np.isfinite(signal.value[first:])]
        if not len(good):
            return carry, []
        if carry and good[-1] - carry.start_ms <= self.max_gap_ms:
            return Carry(int(good[-1])), []
        good = np.append(carry.start_ms, good) if carry else good
        gaps = np.flatnonzero(good[1:] - good[:-1] > self.max_gap_ms)
        pairs = zip(good[gaps].tolist(), good[gaps + 1].tolist(), strict=True)
        return Carry(int(good[-1])), [(end, Episode(last + self.max_gap_ms, end)) for last, end in pairs]

    def current(self, carry: Carry, clock_ms: int) -> Episode | None:
        start_ms = carry.start_ms + self.max_gap_ms
        return Episode(start_ms, None) if clock_ms > start_ms else None


@dataclass(frozen=True)
class Frozen:
    """An unbroken run of good readings with one value, from its first until the reading that breaks it."""

    after_ms: int
    max_gap_ms: int
    lookback_ms = 0

    def scan(self, carry: Carry | None, signal: Signal, first: int) -> tuple[Carry | None, Closed]:
        times, values = signal.time_ms[first:], signal.value[first:]
        # A live feed's usual case: one reading, which differs from a last one that began its run.
        if len(times) == 1 and carry and carry.readings == 1 and abs(values[0] - carry.peak) > 0:
            return Carry(int(times[0]), int(times[0]), float(values[0]), readings=1), []
        if carry:
            times, values = np.concatenate(([carry.last_ms], times)), np.concatenate(([carry.peak], values))
        same = (values[1:] == values[:-1]) & (times[1:] - times[:-1] <= self.max_gap_ms)
        # Almost always, no three readings in a row are equal, and only the last two can matter.
        if not (carry and carry.readings > 1) and not (same[1:] & same[:-1]).any():
            if np.isnan(values[-1]):
                return None, []
            readings = 2 if len(same) and same[-1] else 1
            return Carry(int(times[-readings]), int(times[-1]), float(values[-1]), readings=readings), []
        firsts = np.flatnonzero(np.concatenate(([True], ~same, [True])))

        def run(number: int) -> Carry:
            low, high = firsts[number : number + 2].tolist()
            start_ms, readings = int(times[low]), high - low
            if carry and not low:
                start_ms, readings = carry.start_ms, readings + carry.readings - 1
            readings = min(readings, MIN_FROZEN_READINGS)
            return Carry(start_ms, int(times[high - 1]), float(values[low]), readings=readings)

        closed = []
        if len(firsts) > 2:
            long = np.flatnonzero(times[firsts[2:-1] - 1] - times[firsts[1:-2]] >= self.after_ms) + 1
            for number in (0, *long.tolist()):
                if episode := self.current(run(number), 0):
                    end_ms = int(times[firsts[number + 1]])
                    closed.append((end_ms, episode._replace(end_ms=end_ms)))
        return None if np.isnan(values[-1]) else run(len(firsts) - 2), closed

    def current(self, carry: Carry, clock_ms: int) -> Episode | None:
        frozen = carry.readings >= MIN_FROZEN_READINGS and carry.last_ms - carry.start_ms >= self.after_ms
        return Episode(carry.start_ms, None, carry.peak) if frozen else None


@dataclass(frozen=True)
class Limits:
    """From the first good reading strictly beyond a limit, until one that is back inside by the deadband."""

    limits: dict[int, float]  # by side
    deadband: float
    rolling_ms: int | None
    valid_from_ms: int
    valid_until_ms: int
    max_gap_ms: int

    @property
    def lookback_ms(self) -> int:
        return self.rolling_ms + self.max_gap_ms if self.rolling_ms else 0

    def scan(self, carry: Carry | None, signal: Signal, first: int) -> tuple[Carry | None, Closed]:
        times = signal.time_ms[first:]
        values = signal.value[first:]
        if self.rolling_ms:
            values = rolling_mean(signal, first, self.rolling_ms, self.max_gap_ms)
        if (
            not carry
            and len(values) == 1
            and all(side * (values[0] - at) <= 0 for side, at in self.limits.items())
        ):
            return None, []
        begin, end = times.searchsorted((self.valid_from_ms, self.valid_until_ms)).tolist()
        closed: Closed = []
        carries = []
        for side in self.limits:
            own = carry if carry and carry.side == side else None
            carries.append(self._scan_side(side, own, times[begin:end], side * values[begin:end], closed))
        carry = next(filter(None, carries), None)
        if carry and end < len(times):
            closed.append((int(times[end]), self.current(carry, self.valid_until_ms)))
            carry = None
        return carry, sorted(closed)

    def current(self, carry: Carry, clock_ms: int) -> Episode:
        expired = clock_ms >= self.valid_until_ms
        held_ms = min(min(clock_ms, self.valid_until_ms) - carry.last_ms, self.max_gap_ms) * carry.holding
        end_ms = self.valid_until_ms if expired else None
        return Episode(carry.start_ms, end_ms, carry.peak, carry.side, carry.known_ms + held_ms)

    def _scan_side(
        self,
        side: int,
        carry: Carry | None,
        times: NDArray[np.int64],
        heights: NDArray[np.float64],
        closed: Closed,
    ) -> Carry | None:
        """`heights` are the values times `side`, so that beyond the limit always means above it."""
        limit = side * self.limits[side]
        if not len(times) or not (carry or (heights > limit).any()):
            return carry
        good = np.isfinite(heights)
        if carry:
            # The carried exceedance enters as one more reading, at its peak.
            times = np.concatenate(([carry.last_ms], times))
            heights = np.concatenate(([side * carry.peak], heights))
            good = np.concatenate(([carry.holding], good))
        beyond = heights > limit
        inside = heights <= (round(limit - self.deadband, DECIMALS) if self.deadband else limit)
        # Only a reading in another zone than the one before it can start or end anything.
        zones = beyond.view(np.int8) - inside.view(np.int8)
        deciding = np.concatenate(([0], (zones[1:] != zones[:-1]).nonzero()[0] + 1))
        deciding = deciding[zones[deciding] != 0]
        states = beyond[deciding]
        # Starts and ends by turns.
        turns = deciding[states != np.concatenate(([False], states[:-1]))]
        held_ms = np.minimum(times[1:] - times[:-1], self.max_gap_ms) * good[:-1]
        known_ms = np.concatenate(([0], held_ms.cumsum()))
        peaks = (side * np.fmax.reduceat(heights, turns)[::2]).tolist()
        at_ms, by_ms = times[turns].tolist(), [*known_ms[turns].tolist(), int(known_ms[-1])]
        if carry:
            at_ms[0], by_ms[0] = carry.start_ms, -carry.known_ms
        for i in range(1, len(turns), 2):
            episode = Episode(at_ms[i - 1], at_ms[i], peaks[i // 2], side, by_ms[i] - by_ms[i - 1])
            closed.append((at_ms[i], episode))
        if len(turns) % 2 == 0:
            return None
        return Carry(at_ms[-1], int(times[-1]), peaks[-1], side, by_ms[-1] - by_ms[-2], bool(good[-1]))


def rolling_mean(signal: Signal, first: int, span_ms: int, max_gap_ms: int) -> NDArray[np.float64]:
    """At each good reading from `first` on, the time-weighted mean over the known time in the span before it.

    With no known time there, the reading stands for itself. The sums are exact integers: in floating point,
    whether a steady value at the limit exceeded it would depend on where the scan began.
    """
    times, values = signal
    good = np.isfinite(values)
    scale = 10**DECIMALS
    whole = np.array([round(value * scale) for value in np.where(good, values, 0).tolist()], dtype=object)
    held_ms = np.append(np.minimum(np.diff(times), max_gap_ms), 0) * good
    known_ms = np.append(0, held_ms.cumsum())
    area = np.append(0, (whole * held_ms.astype(object)).cumsum())

    since_ms = np.maximum(times[first:] - span_ms, times[0])
    oldest = times.searchsorted(since_ms, "right") - 1
    cut_ms = np.minimum(since_ms - times[oldest], held_ms[oldest])
    weight_ms = known_ms[first:-1] - known_ms[oldest] - cut_ms
    total = area[first:-1] - area[oldest] - whole[oldest] * cut_ms.astype(object)
    mean = (total / (np.maximum(weight_ms, 1).astype(object) * scale)).astype(np.float64)
    return np.where(good[first:] & (weight_ms > 0), mean, values[first:])
