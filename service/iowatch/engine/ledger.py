"""The readings of one tag, or one property of a unit's assays, exactly as they came."""

import zlib
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar

import numpy as np

from iowatch.batch import GOOD, SAMPLE, UNCERTAIN, Rows
from iowatch.engine.chunks import END_OF_TIME_MS, Chunks, between, in_time_order, joined, merged
from iowatch.engine.outputs import Signal
from iowatch.engine.store import Scope
from iowatch.plant.channels import Channel
from iowatch.units import to_celsius
from iowatch_models.sulfidation.settings import DECIMALS

# The newest readings sit in a short tail, so that a live reading rewrites a few hundred bytes, not a chunk.
# Its length differs from tag to tag around this, or tags on one scan would all rewrite their chunks at once.
TAIL_ROWS = 32
TAIL_ROWS_KEPT = 4
# Long spans are worked through in slices of about this many readings, which bounds memory.
SLICE_ROWS = 200_000
MAX_SHARED = 256

T = TypeVar("T")
# A start, an end, and the readings in [start, end).
Slice = tuple[int, int, Rows]


def interpreted(rows: Rows, channel: Channel) -> Signal:
    """Readings as the plant file says to read them."""
    # Copied out first: arithmetic on the rows' packed fields is several times as slow.
    raw = value = rows["value"].copy()
    if channel.scale not in (None, "degC"):
        # Rounded, so that 698 °F is 370 °C and not a hair above a limit there.
        with np.errstate(over="ignore"):
            value = to_celsius(raw, channel.scale or "").round(DECIMALS)
    lowest, highest = channel.valid_range
    worst = UNCERTAIN if channel.accept_uncertain else GOOD
    good = (rows["quality"].copy() <= worst) & (value >= lowest) & (value <= highest)
    for code in channel.bad_values:
        good &= raw != code
    value[~good] = np.nan
    return Signal(rows["time_ms"].copy(), value)


class Series:
    """Every reading in the chunks is older than every reading in the tail."""

    def __init__(self, scope: Scope, channel: str) -> None:
        self._scope = scope = scope.under("ledger", channel)
        self._longest_tail = TAIL_ROWS * 3 // 4 + zlib.crc32(channel.encode()) % (TAIL_ROWS // 2)
        self._chunks = Chunks(scope, SAMPLE)
        self._take_tail(np.frombuffer(scope.get("tail") or b"", SAMPLE))
        self._first_ms: int | None = None

    @property
    def first_ms(self) -> int | None:
        if self._first_ms is None and self.last_ms is not None:
            oldest = self._chunks.first_from(0)
            self._first_ms = int(oldest["time_ms"][0]) if len(oldest) else self._tail_ms
        return self._first_ms

    def add(self, rows: Rows) -> tuple[Rows, int]:
        """Take rows in order of arrival. Returns those that changed anything, and the corrections."""
        rows, corrections = in_time_order(rows)
        changed = []
        if self.last_ms is None or self._first_ms is not None:
            self._first_ms = min(self._first_ms or END_OF_TIME_MS, int(rows["time_ms"][0]))
        if rows["time_ms"][0] < self._tail_ms:
            older = between(rows, 0, self._tail_ms)
            rows = rows[len(older) :]
            fresh, corrected = self._chunks.put(older)
            changed.append(fresh)
            corrections += corrected
        if len(rows):
            tail, fresh, corrected = merged(self._tail, rows)
            changed.append(fresh)
            corrections += corrected
            if len(tail) > self._longest_tail:
                self._chunks.put(tail[:-TAIL_ROWS_KEPT])
                tail = tail[-TAIL_ROWS_KEPT:]
            if len(fresh):
                # From the bytes, so that the tail does not keep a whole batch alive.
                self._scope.put("tail", raw := tail.tobytes())
                self._take_tail(np.frombuffer(raw, SAMPLE))
        return joined(changed, SAMPLE), corrections

    def read(self, start_ms: int, end_ms: int) -> Rows:
        """The readings in [start, end)."""
        return joined(list(self._parts(start_ms, end_ms)), SAMPLE)

    def before(self, time_ms: int) -> Rows:
        """The last reading before a time, if there is one."""
        if time_ms > self._tail_ms:
            return between(self._tail, 0, time_ms)[-1:]
        return self._tail[:0] if time_ms <= (self._first_ms or 0) else self._chunks.last_before(time_ms)

    def last_before(self, time_ms: int) -> int | None:
        if self.last_ms is None or time_ms > self.last_ms:
            return self.last_ms
        rows = self.before(time_ms)
        return int(rows["time_ms"][0]) if len(rows) else None

    def slices(self, start_ms: int, end_ms: int) -> Iterator[Slice]:
        """[start, end) in consecutive slices, each of a bounded size."""
        parts: list[Rows] = []
        count = 0
        for part in self._parts(start_ms, end_ms):
            if count >= SLICE_ROWS:
                cut_ms = int(part["time_ms"][0])
                yield start_ms, cut_ms, joined(parts, SAMPLE)
                start_ms, parts, count = cut_ms, [], 0
            parts.append(part)
            count += len(part)
        yield start_ms, end_ms, joined(parts, SAMPLE)

    def _parts(self, start_ms: int, end_ms: int) -> Iterator[Rows]:
        if start_ms < self._tail_ms:
            yield from self._chunks.parts(start_ms, end_ms)
        if end_ms > self._tail_ms and len(newest := between(self._tail, start_ms, end_ms)):
            yield newest

    def _take_tail(self, tail: Rows) -> None:
        self._tail = tail
        self._tail_ms = int(tail["time_ms"][0]) if len(tail) else 0
        self.last_ms = int(tail["time_ms"][-1]) if len(tail) else None


class Ledger(dict[str, Series]):
    """A unit's series by channel id, opened as they are asked for."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._shared: dict[Hashable, Any] = {}

    def __missing__(self, channel: str) -> Series:
        self[channel] = Series(self._scope, channel)
        return self[channel]

    def add(self, channel: str, rows: Rows) -> tuple[Rows, int]:
        self._shared.clear()
        return self[channel].add(rows)

    def holding(self, channel: Channel, start_ms: int, end_ms: int) -> Iterator[tuple[int, int, Signal]]:
        """[start, end) in slices, each with the readings that bear on it: its own, and the one before."""
        series = self[channel.id]
        before = series.before(start_ms)
        for first_ms, last_ms, rows in series.slices(start_ms, end_ms):
            rows = joined([before, rows], SAMPLE) if len(before) else rows
            yield first_ms, last_ms, interpreted(rows, channel)
            before = rows[-1:]

    def shared(self, key: Hashable, work_out: Callable[[], T]) -> T:
        """Something that many items want from the ledger, worked out once until the ledger changes."""
        if key not in self._shared:
            if len(self._shared) >= MAX_SHARED:
                self._shared.clear()
            self._shared[key] = work_out()
        value: T = self._shared[key]
        return value
