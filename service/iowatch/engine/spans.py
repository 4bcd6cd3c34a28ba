"""Half-open spans of time that await recomputation."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from iowatch.times import DAY_MS

Span = tuple[int, int]

# Spans this close are joined. Recomputing a little too much keeps the list short.
_NEAR_MS = 7 * DAY_MS


def around(times_ms: NDArray[np.int64]) -> list[Span]:
    """Spans that cover these sorted instants."""
    first_ms, last_ms = int(times_ms[0]), int(times_ms[-1])
    if last_ms - first_ms <= _NEAR_MS or not (apart := times_ms[1:] - times_ms[:-1] > _NEAR_MS).any():
        return [(first_ms, last_ms + 1)]
    (breaks,) = apart.nonzero()
    starts, ends = [first_ms, *times_ms[breaks + 1].tolist()], [*times_ms[breaks].tolist(), last_ms]
    return [(start, end + 1) for start, end in zip(starts, ends, strict=True)]


def union(spans: Iterable[Span]) -> list[Span]:
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start - result[-1][1] <= _NEAR_MS:
            result[-1] = result[-1][0], max(result[-1][1], end)
        else:
            result.append((start, end))
    return result


def within(spans: Iterable[Span], start_ms: int, end_ms: int) -> list[Span]:
    clipped = ((max(start, start_ms), min(end, end_ms)) for start, end in spans)
    return [(start, end) for start, end in clipped if start < end]


def extended(spans: Iterable[Span], reach_ms: int) -> list[Span]:
    return [(start, end + reach_ms) for start, end in spans]
