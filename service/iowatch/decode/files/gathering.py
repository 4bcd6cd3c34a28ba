"""Rows of many tags, as they come in a file, gathered by tag."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from iowatch.batch import SAMPLE, Rows
from iowatch.decode.files.columns import Array, by_key


class Part(NamedTuple):
    """Rows that have passed, in columns."""

    codes: Array
    rows: Rows
    lines: Array
    # How much later each row's local time came again, or None if none did.
    again_ms: Array | None


class _Sorted(NamedTuple):
    packed: memoryview
    order: Array
    lines: Array
    again_ms: Array | None


class Gathered(NamedTuple):
    """One tag's rows, as runs in the sorted parts."""

    runs: list[tuple[_Sorted, int, int]]

    def rows(self) -> Rows:
        size = SAMPLE.itemsize
        return np.frombuffer(b"".join([part.packed[a * size : b * size] for part, a, b in self.runs]), SAMPLE)

    def lines(self) -> Array:
        return np.concatenate([part.lines[part.order[a:b]] for part, a, b in self.runs])

    def again_ms(self) -> Array:
        return np.concatenate(
            [
                np.zeros(b - a, np.int64) if part.again_ms is None else part.again_ms[part.order[a:b]]
                for part, a, b in self.runs
            ]
        )


class Gathering:
    """Each part is sorted as it comes, while it is still in the processor's cache."""

    def __init__(self) -> None:
        self.count = 0
        self.has_repeated_hour = False
        self._runs: defaultdict[int, list[tuple[_Sorted, int, int]]] = defaultdict(list)

    def add(self, part: Part) -> None:
        order, ends = by_key(part.codes)
        own = _Sorted(part.rows.take(order).view(np.uint8).data, order, part.lines, part.again_ms)
        codes = part.codes[order[np.array(ends) - 1]].tolist()
        for code, (start, end) in zip(codes, pairwise([0, *ends]), strict=True):
            self._runs[code].append((own, start, end))
        self.count += len(order)
        self.has_repeated_hour |= part.again_ms is not None

    def __iter__(self) -> Iterator[tuple[int, Gathered]]:
        return ((code, Gathered(self._runs[code])) for code in sorted(self._runs))
