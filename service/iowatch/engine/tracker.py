"""Keep a tag's episodes true to its ledger, whatever order the readings come in.

The scanners run over the readings in time order, and leave a checkpoint every `BLOCK_MS` and a few just
behind their cursor. A late reading is rescanned from the checkpoint before it, until the scan reaches a
checkpoint with the same carries as last time: nothing after that can have changed.

A block of hourly readings costs more to start than to scan. So a long, sparse history is first scanned in
leaps of several blocks, and the checkpoints in between are left for a late reading to fill in.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import msgspec
import numpy as np

from iowatch.batch import SAMPLE
from iowatch.engine import spans
from iowatch.engine.chunks import END_OF_TIME_MS, Chunks, joined
from iowatch.engine.ledger import Series, Slice, interpreted
from iowatch.engine.scanners import Carry, Closed, Episode, Scanner
from iowatch.engine.spans import Span
from iowatch.engine.store import Scope
from iowatch.plant.channels import Channel

BLOCK_MS = 2**32  # about 50 days
LEAP_BLOCKS = 16
TRAIL_LENGTH = 2
TRAIL_SPACING_READINGS = 512

_ROW = np.dtype(
    [("time_ms", "<i8"), ("start", "<i8"), ("end", "<i8"), ("peak", "<f8"), ("side", "i1"), ("known", "<i8")]
)


class Checkpoint(NamedTuple):
    """Each scanner's carry, after every reading before `until_ms`."""

    until_ms: int
    carries: dict[str, Carry]


class Progress(msgspec.Struct, array_like=True):
    cursor: Checkpoint = msgspec.field(default_factory=lambda: Checkpoint(0, {}))
    trail: list[Checkpoint] = msgspec.field(default_factory=list)
    readings_since_trail: int = 0
    # Where readings before the cursor have changed.
    dirty: list[Span] = msgspec.field(default_factory=list)


class Change(NamedTuple):
    """The closed episodes in the time that was scanned, before and after."""

    before: list[Episode]
    after: list[Episode]


class Tracker:
    """Works on `progress` in place; its owner keeps that."""

    def __init__(
        self,
        scope: Scope,
        series: Series,
        channel: Channel,
        scanners: Mapping[str, Scanner],
        progress: Progress,
    ) -> None:
        self.progress = progress
        self._series, self._channel, self._scanners = series, channel, scanners
        self._checkpoints = scope.under("checkpoint")
        self._episodes = {name: Chunks(scope.under("episodes", name), _ROW) for name in scanners}
        self._lookback_ms = max(scanner.lookback_ms for scanner in scanners.values())

    def restart(self) -> Progress:
        for episodes in self._episodes.values():
            episodes.delete(0, END_OF_TIME_MS)
        self.progress = Progress()
        return self.progress

    def touch(self, changed: list[Span]) -> None:
        progress = self.progress
        if changed[0][0] < progress.cursor.until_ms:
            late = spans.within(spans.extended(changed, self._lookback_ms), 0, progress.cursor.until_ms)
            progress.dirty = spans.union(progress.dirty + late)

    @property
    def behind(self) -> bool:
        return bool(self.progress.dirty) or (self._series.last_ms or -1) >= self.progress.cursor.until_ms

    def closed_in(self, name: str, start_ms: int, end_ms: int) -> list[Episode]:
        """The closed episodes that overlap [start, end), and perhaps one more at either side."""
        episodes = self._episodes[name]
        rows = [*episodes.read(start_ms, end_ms).tolist(), *episodes.first_from(end_ms).tolist()]
        return [Episode._make(row[1:]) for row in rows]

    def update(self, clock_ms: int) -> dict[str, Change]:
        """Bring the episodes up to date with every reading up to the clock."""
        progress, changes = self.progress, dict[str, Change]()
        cursor_ms = progress.cursor.until_ms
        stop_ms = (self._series.last_before(clock_ms + 1) or -1) + 1
        dirty, progress.dirty = progress.dirty, []
        if stop_ms != cursor_ms:
            dirty = sorted([*dirty, (min(stop_ms, cursor_ms), max(stop_ms, cursor_ms))])
        if not dirty:
            return changes
        earliest_ms, may_leap = dirty[0][0], stop_ms - cursor_ms > BLOCK_MS
        progress.trail = [point for point in progress.trail if point.until_ms <= earliest_ms]
        while dirty:
            point = self._resume(dirty[0][0])
            begin_ms, settled = point.until_ms, False
            found: dict[str, Closed] = {}
            while not settled:
                leap = None
                if may_leap and point.until_ms >= cursor_ms:
                    leap = self._leap(point.until_ms, stop_ms)
                    may_leap = leap is not None
                end_ms = leap[1] if leap else min(_block_start(point.until_ms) + BLOCK_MS, stop_ms)
                slices = [leap] if leap else self._series.slices(point.until_ms, end_ms)
                point = Checkpoint(end_ms, self._scan(point.carries, slices, found))
                dirty = spans.within(dirty, end_ms, END_OF_TIME_MS)
                if end_ms % BLOCK_MS == 0:
                    settled = end_ms <= cursor_ms and point == self._checkpoints.load(str(end_ms), Checkpoint)
                    self._checkpoints.save(str(end_ms), point)
                if end_ms == stop_ms:
                    self._move_cursor(point)
                    end_ms, dirty, settled = END_OF_TIME_MS, [], True
            self._replace(begin_ms, end_ms, found, changes, any_before=begin_ms < cursor_ms)
        return changes

    def _resume(self, time_ms: int) -> Checkpoint:
        """The last checkpoint at or before a time."""
        cursor = self.progress.cursor
        if 0 < cursor.until_ms <= time_ms:
            return cursor
        first_block_ms = _block_start(self._series.first_ms or 0)
        block_ms = _block_start(time_ms)
        for point in reversed(self.progress.trail):
            if block_ms <= point.until_ms <= time_ms:
                return point
        for earlier_ms in range(block_ms, first_block_ms, -BLOCK_MS):
            if saved := self._checkpoints.load(str(earlier_ms), Checkpoint):
                return saved
        return Checkpoint(first_block_ms, {})

    def _leap(self, start_ms: int, stop_ms: int) -> Slice | None:
        """The readings of the next several blocks, if they make one slice."""
        end_ms = min(_block_start(start_ms) + LEAP_BLOCKS * BLOCK_MS, stop_ms)
        if (first := next(self._series.slices(start_ms, end_ms)))[1] < end_ms:
            return None
        # A scan under another plant file, or before the clock went back, may have left checkpoints here.
        for block_ms in range(_block_start(start_ms) + BLOCK_MS, end_ms, BLOCK_MS):
            self._checkpoints.delete(str(block_ms))
        return first

    def _scan(
        self, before: dict[str, Carry], slices: Iterable[Slice], found: dict[str, Closed]
    ) -> dict[str, Carry]:
        carries = dict(before)
        for start_ms, _, rows in slices:
            if not (count := len(rows)):
                continue
            if self._lookback_ms:
                rows = joined([self._series.read(start_ms - self._lookback_ms, start_ms), rows], SAMPLE)
            signal = interpreted(rows, self._channel)
            for name, scanner in self._scanners.items():
                carry, closed = scanner.scan(carries.pop(name, None), signal, len(rows) - count)
                if carry:
                    carries[name] = carry
                if closed:
                    found.setdefault(name, []).extend(closed)
            self.progress.readings_since_trail += count
        return carries

    def _move_cursor(self, point: Checkpoint) -> None:
        progress = self.progress
        progress.cursor = point
        if progress.readings_since_trail >= TRAIL_SPACING_READINGS:
            progress.trail = [*progress.trail, point][-TRAIL_LENGTH:]
            progress.readings_since_trail = 0

    def _replace(
        self,
        start_ms: int,
        end_ms: int,
        found: dict[str, Closed],
        changes: dict[str, Change],
        any_before: bool,
    ) -> None:
        for name in self._episodes if any_before else found:
            episodes = self._episodes[name]
            old = episodes.read(start_ms, end_ms).tolist() if any_before else []
            new = [(time_ms, *episode) for time_ms, episode in found.get(name, [])]
            if old != new:
                if old:
                    episodes.delete(start_ms, end_ms)
                episodes.put(np.array(new, _ROW))
                change = changes.setdefault(name, Change([], []))
                change.before.extend(Episode._make(row[1:]) for row in old)
                change.after.extend(episode for _, episode in found.get(name, []))


def _block_start(time_ms: int) -> int:
    return time_ms - time_ms % BLOCK_MS
