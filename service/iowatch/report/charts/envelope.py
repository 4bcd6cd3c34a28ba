"""A long series cut down to one column per pixel, so that every peak and every gap still shows."""

from collections.abc import Iterable

import numpy as np

from iowatch.engine.outputs import Signal
from iowatch_models.arrays import Floats, Ints


class Envelope:
    """By column: the lowest, highest and last good value that began in it, and its known time.

    A reading holds as it does in the engine: until the next one, or for `max_gap_ms`.
    """

    def __init__(
        self, slices: Iterable[Signal], start_ms: int, end_ms: int, max_gap_ms: int, columns: int
    ) -> None:
        columns = min(columns, end_ms - start_ms)
        self.edges_ms = start_ms + (end_ms - start_ms) * np.arange(columns + 1) // columns
        self.low, self.high, self.last = np.full((3, columns), np.nan)
        self.known_ms = np.zeros(columns)
        self._max_gap_ms = max_gap_ms
        times, values = np.empty(0, np.int64), np.empty(0)
        for more in slices:
            # How long a slice's last reading holds depends on the next slice.
            times, values = np.append(times[-1:], more.time_ms), np.append(values[-1:], more.value)
            self._add(times[:-1], values[:-1], times[1:])
        self._add(times[-1:], values[-1:], np.full(len(times[-1:]), end_ms))

    @property
    def gaps(self) -> list[tuple[int, int]]:
        """The runs of columns that hold any unknown time, as spans."""
        unknown = self.known_ms < np.diff(self.edges_ms) - 0.5
        turns = self.edges_ms[np.flatnonzero(np.diff(unknown, prepend=False, append=False))].tolist()
        return list(zip(turns[::2], turns[1::2], strict=True))

    def _add(self, times: Ints, values: Floats, next_ms: Ints) -> None:
        edges = self.edges_ms
        starts, ends = np.maximum(times, edges[0]), np.minimum(next_ms, times + self._max_gap_ms)
        held = np.isfinite(values) & (ends > starts)
        if not held.any():
            return
        starts, ends, values = starts[held], ends[held], values[held]
        column = edges.searchsorted(starts, "right") - 1
        firsts = np.flatnonzero(np.diff(column, prepend=-1))
        at = column[firsts]
        self.low[at] = np.fmin(self.low[at], np.minimum.reduceat(values, firsts))
        self.high[at] = np.fmax(self.high[at], np.maximum.reduceat(values, firsts))
        self.last[at] = values[np.append(firsts[1:], len(values)) - 1]
        total_ms = np.cumsum(ends - starts)
        latest = starts.searchsorted(edges, "right") - 1
        so_far_ms = np.where(latest < 0, 0, total_ms[latest] - np.maximum(ends[latest] - edges, 0))
        self.known_ms += np.diff(so_far_ms)
