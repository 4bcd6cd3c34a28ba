"""Rows in time order, kept in small chunks.

A chunk covers a span of 2ⁿ ms. One that outgrows `CHUNK_BYTES` becomes a branch over sixteen shorter spans.
So an hourly tag and a tag read every second both get chunks of a good size, no value can outgrow a Kafka
message, and a look-up takes a handful of reads however long the history is.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from iowatch.batch import Rows
from iowatch.engine.store import Scope

CHUNK_BYTES = 32 * 1024
ROOT_BITS = 44
END_OF_TIME_MS = 2**ROOT_BITS
_FAN_BITS = 4
# Every look-up passes the few branches that span two years or more, so those stay in memory.
_TOP_BITS = 36
_LEAF, _BRANCH = b"L", b"B"

# A chunk's rows, or the numbers of a branch's children that hold any.
_Node = Rows | bytes


def joined(parts: Sequence[Rows], dtype: np.dtype[Any]) -> Rows:
    # Several times as fast as `np.concatenate`, which works out a common type field by field.
    return parts[0] if len(parts) == 1 else np.frombuffer(b"".join([part.tobytes() for part in parts]), dtype)


def between(rows: Rows, start_ms: int, end_ms: int) -> Rows:
    # `searchsorted` would first copy the whole column, because the rows are packed.
    times = rows["time_ms"]
    if not len(rows) or (start_ms <= times[0] and times[-1] < end_ms):
        return rows
    return rows[bisect_left(times, start_ms) : bisect_left(times, end_ms)]


def in_time_order(rows: Rows) -> tuple[Rows, int]:
    """The rows sorted, keeping the last of each time; and how many of those differ from the one before."""
    times = rows["time_ms"]
    if len(rows) < 2 or (times[1:] > times[:-1]).all():
        return rows, 0
    rows = rows.take(times.argsort(kind="stable"))
    repeats = rows["time_ms"][1:] == rows["time_ms"][:-1]
    corrections = int((repeats & _differ(rows[1:], rows[:-1])).sum())
    return rows[np.append(~repeats, True)], corrections


def merged(old: Rows, new: Rows) -> tuple[Rows, Rows, int]:
    """Two sorted sets of rows as one; the new rows that changed anything; and how many corrected a row."""
    if not len(old):
        return new, new, 0
    if new["time_ms"][0] > old["time_ms"][-1]:
        return joined([old, new], old.dtype), new, 0
    twins = old.take(old["time_ms"].searchsorted(new["time_ms"]), mode="clip")
    changed = new[_differ(twins, new)]
    rows, corrections = in_time_order(joined([old, changed], old.dtype))
    return rows, changed, corrections


def _differ(a: Rows, b: Rows) -> Rows:
    # As bytes, so that NaN equals NaN.
    opaque = f"V{a.dtype.itemsize}"
    return np.asarray(a.view(opaque) != b.view(opaque))


class Chunks:
    def __init__(self, scope: Scope, dtype: np.dtype[Any]) -> None:
        self._scope = scope
        self._dtype = dtype
        self._nothing = np.empty(0, dtype)
        self._top: dict[tuple[int, int], bytes] = {}

    def parts(self, start_ms: int, end_ms: int, backwards: bool = False) -> Iterator[Rows]:
        """The rows in [start, end), a chunk at a time."""
        pending = [(ROOT_BITS, 0)] if start_ms < end_ms else []
        while pending:
            bits, base = pending.pop()
            node = self._load(bits, base)
            if isinstance(node, bytes):
                children = _children(bits, base, node, start_ms, end_ms)
                pending += [(bits - _FAN_BITS, at) for at in (children if backwards else children[::-1])]
            elif len(part := between(node, start_ms, end_ms)):
                yield part

    def read(self, start_ms: int, end_ms: int) -> Rows:
        return joined(list(self.parts(start_ms, end_ms)), self._dtype)

    def last_before(self, time_ms: int) -> Rows:
        return next(self.parts(0, time_ms, backwards=True), self._nothing)[-1:]

    def first_from(self, time_ms: int) -> Rows:
        return next(self.parts(time_ms, END_OF_TIME_MS), self._nothing)[:1]

    def put(self, rows: Rows) -> tuple[Rows, int]:
        """Add sorted rows. Returns those that changed anything, and how many of them corrected a row."""
        return self._put(ROOT_BITS, 0, rows) if len(rows) else (rows, 0)

    def delete(self, start_ms: int, end_ms: int, bits: int = ROOT_BITS, base: int = 0) -> None:
        node = self._load(bits, base)
        if isinstance(node, bytes):
            for child in _children(bits, base, node, start_ms, end_ms):
                self.delete(start_ms, end_ms, bits - _FAN_BITS, child)
        elif len(between(node, start_ms, end_ms)):
            kept = [between(node, 0, start_ms), between(node, end_ms, END_OF_TIME_MS)]
            self._scope.put(_key(bits, base), _LEAF + joined(kept, self._dtype).tobytes())

    def _put(self, bits: int, base: int, rows: Rows) -> tuple[Rows, int]:
        node = self._load(bits, base)
        if isinstance(node, bytes):
            return self._share_out(bits, base, node, rows)
        rows, changed, corrections = merged(node, rows)
        if rows.nbytes > CHUNK_BYTES:
            self._share_out(bits, base, b"", rows)
        elif len(changed):
            self._scope.put(_key(bits, base), _LEAF + rows.tobytes())
        return changed, corrections

    def _share_out(self, bits: int, base: int, children: bytes, rows: Rows) -> tuple[Rows, int]:
        shift, times = bits - _FAN_BITS, rows["time_ms"]
        taken, changed, corrections, first = set(), [], 0, 0
        while first < len(rows):
            child = (int(times[first]) - base) >> shift
            end_ms = base + ((child + 1) << shift)
            last = len(rows) if times[-1] < end_ms else bisect_left(times, end_ms, first)
            fresh, corrected = self._put(shift, base + (child << shift), rows[first:last])
            taken.add(child)
            changed.append(fresh)
            first, corrections = last, corrections + corrected
        if not taken.issubset(children):
            self._scope.put(_key(bits, base), _BRANCH + bytes(sorted(taken.union(children))))
            self._top.pop((bits, base), None)
        return rows if sum(map(len, changed)) == len(rows) else joined(changed, self._dtype), corrections

    def _load(self, bits: int, base: int) -> _Node:
        if children := self._top.get((bits, base)):
            return children
        raw = self._scope.get(_key(bits, base)) or _LEAF
        if not raw.startswith(_BRANCH):
            return np.frombuffer(raw, self._dtype, offset=1)
        if bits >= _TOP_BITS:
            self._top[bits, base] = raw[1:]
        return raw[1:]


def _children(bits: int, base: int, children: bytes, start_ms: int, end_ms: int) -> list[int]:
    shift = bits - _FAN_BITS
    first, last = (start_ms - base) >> shift, (end_ms - 1 - base) >> shift
    return [base + (child << shift) for child in children if first <= child <= last]


def _key(bits: int, base: int) -> str:
    return f"{bits}:{base >> bits:x}"
