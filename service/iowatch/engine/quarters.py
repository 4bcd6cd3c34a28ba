"""Totals per local day, cached per quarter, and which quarters need another look."""

from collections.abc import Callable, Iterator, Sequence
from datetime import tzinfo
from itertools import chain
from typing import NamedTuple

import msgspec
import numpy as np

from iowatch.engine import spans
from iowatch.engine.spans import Span
from iowatch.engine.store import Kept, Scope
from iowatch.engine.windows import Window, quarter_at, windows
from iowatch_models.arrays import Ints

# Up to this many spans at the end of the running day are added up anew each time, to spare a write.
UNSAVED_SPANS = 256
# History is added up this many windows at a time, since a pass over hourly readings is mostly overhead.
WINDOWS_AT_ONCE = 4

# Given [start, end) and consecutive midnights, the first at or before the start: a row of totals for each of
# those days, and the number of spans that went into them.
Adder = Callable[[int, int, tuple[int, ...]], tuple[Ints, int]]


class _State(msgspec.Struct, array_like=True):
    origin_ms: int = 0
    clock_ms: int = 0
    dirty: list[Span] = msgspec.field(default_factory=list)
    # Rises at each restart, which outdates every cached quarter at once.
    epoch: int = 0


class _Cache(msgspec.Struct, array_like=True):
    epoch: int
    start_ms: int
    end_ms: int
    places: bytes
    totals: bytes


class Revision(NamedTuple):
    """The windows to assess anew, the time from which they may differ, and what was covered before."""

    windows: list[Window]
    from_ms: int
    covered: Span
    dirty: list[Span]


class Quarters:
    def __init__(self, scope: Scope, zone: tzinfo, columns: int, add_up: Adder) -> None:
        self._caches = scope.under("days")
        self._state = Kept(scope, "quarters", _State)
        self._zone, self._columns, self._add_up = zone, columns, add_up

    @property
    def covered(self) -> Span:
        return self._state.value.origin_ms, self._state.value.clock_ms

    @property
    def dirty(self) -> list[Span]:
        return self._state.value.dirty

    def touch(self, changed: list[Span]) -> None:
        state = self._state.value
        if late := spans.within(changed, state.origin_ms, state.clock_ms):
            state.dirty = spans.union(state.dirty + late)
            self._state.save()

    def reassess_from(self, time_ms: int) -> None:
        """Have the windows from a time on assessed anew, though no reading has changed."""
        time_ms = max(time_ms, self._state.value.origin_ms)
        self.touch([(time_ms, time_ms + 1)])

    def restart(self) -> None:
        state = self._state.value
        state.epoch += 1
        self.touch([self.covered])
        self._state.save()

    def revise(self, origin_ms: int | None, clock_ms: int) -> Revision | None:
        """Move on to cover [origin, clock). The caller must ask for the `days` of every window returned."""
        state, covered = self._state.value, self.covered
        now = (origin_ms, clock_ms) if origin_ms is not None and origin_ms < clock_ms else (0, 0)
        if now == covered and not state.dirty:
            return None
        from_ms = now[0]
        if now[0] == covered[0]:
            from_ms = min([covered[1], now[1] - 1, *(start for start, _ in state.dirty)])
        first_ms = max(now[0], quarter_at(from_ms, self._zone).start_ms)
        revision = Revision(list(windows(first_ms, now[1], self._zone)), from_ms, covered, state.dirty)
        state.origin_ms, state.clock_ms, state.dirty = *now, []
        self._state.save()
        for window in self.vanished(revision):
            self._caches.delete(window.name)
        return revision

    def lost_time(self, revision: Revision) -> Iterator[Window]:
        """What was covered before and is not now, after the clock went back or monitoring began later."""
        (old_start, old_end), (start, end) = revision.covered, self.covered
        yield from windows(old_start, min(old_end, start), self._zone)
        yield from windows(max(old_start, end), old_end, self._zone)

    def vanished(self, revision: Revision) -> list[Window]:
        start, end = self.covered
        lost = self.lost_time(revision)
        return [window for window in lost if window.quarter.end_ms <= start or window.quarter.start_ms >= end]

    def days(self, windows: Sequence[Window], dirty: list[Span]) -> Iterator[Ints]:
        """The totals of consecutive windows, each with a row for every day of its quarter up to its last."""
        uncached: list[Window] = []
        for window in windows:
            cache = self._caches.load(window.name, _Cache)
            if cache and (cache.epoch, cache.start_ms) == (self._state.value.epoch, window.start_ms):
                yield from self._anew(uncached)
                uncached = []
                yield self._updated(window, cache, dirty)
            else:
                uncached.append(window)
        yield from self._anew(uncached)

    def _anew(self, windows: list[Window]) -> Iterator[Ints]:
        for first in range(0, len(windows), WINDOWS_AT_ONCE):
            some = windows[first : first + WINDOWS_AT_ONCE]
            midnights_ms = [window.quarter.midnights_ms[: window.days.stop] for window in some]
            rows, _ = self._add_up(some[0].start_ms, some[-1].end_ms, tuple(chain(*midnights_ms)))
            for window, own in zip(some, midnights_ms, strict=True):
                totals, rows = rows[: len(own)], rows[len(own) :]
                self._save(window, totals)
                yield totals

    def _updated(self, window: Window, cache: _Cache, dirty: list[Span]) -> Ints:
        quarter = window.quarter
        totals = np.zeros((len(quarter.midnights_ms) - 1, self._columns), np.int64)
        totals.ravel()[np.frombuffer(cache.places, "<u4")] = np.frombuffer(cache.totals, "<i8")
        through_ms = min(cache.end_ms, window.end_ms)
        stale = spans.within(dirty, window.start_ms, through_ms)
        if cache.end_ms > window.end_ms:
            stale.append((window.end_ms - 1, quarter.end_ms))
        for start_ms, end_ms in stale:
            first, last = quarter.day(start_ms), quarter.day(end_ms - 1) + 1
            totals[first:last] = 0
            start_ms, end_ms = quarter.midnights_ms[first], quarter.midnights_ms[last]
            self._add(totals, window, max(start_ms, window.start_ms), min(end_ms, through_ms))
        added = self._add(totals, window, through_ms, window.end_ms)
        if stale or added > UNSAVED_SPANS or quarter.day(through_ms) != quarter.day(window.end_ms):
            self._save(window, totals)
        return totals[: window.days.stop]

    def _save(self, window: Window, totals: Ints) -> None:
        (places,) = (totals.ravel() != 0).nonzero()
        packed = places.astype("<u4").tobytes(), totals.take(places).astype("<i8").tobytes()
        self._caches.save(
            window.name, _Cache(self._state.value.epoch, window.start_ms, window.end_ms, *packed)
        )

    def _add(self, totals: Ints, window: Window, start_ms: int, end_ms: int) -> int:
        if start_ms >= end_ms:
            return 0
        first, last = window.quarter.day(start_ms), window.quarter.day(end_ms - 1) + 1
        rows, count = self._add_up(start_ms, end_ms, window.quarter.midnights_ms[first:last])
        totals[first:last] += rows
        return count
