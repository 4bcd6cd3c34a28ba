"""Places the readings of an hour that the clocks repeat, by the order of each tag's rows."""

from collections.abc import Callable, Iterator

import numpy as np

from iowatch.batch import SAMPLE, Rows
from iowatch.decode.files.columns import Array
from iowatch.decode.zones import second_pass
from iowatch.times import HOUR_MS

_OPEN = np.dtype([*SAMPLE.descr, ("again_ms", "<i8"), ("line", "<i8")])


class RepeatedHours:
    """Holds back a tag's last rows while they lie in such an hour, since the next may place them."""

    def __init__(self, reject: Callable[[str, Rows], None]) -> None:
        self._reject = reject
        self._held: dict[str, tuple[Rows, int | None]] = {}
        # Readings of an hour of which the file has only one pass.
        self.assumed_first = 0

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    def place(self, tag: str, rows: Rows, again_ms: Array, lines: Array) -> Rows:
        if tag not in self._held and not again_ms.any():
            return rows
        extended = np.zeros(len(rows), _OPEN)
        for name in ("time_ms", "value", "quality"):
            extended[name] = rows[name]
        extended["again_ms"], extended["line"] = again_ms, lines
        held, before = self._held.pop(tag, (extended[:0], None))
        return self._place(tag, np.concatenate([held, extended]), before, is_last=False)

    def remaining(self) -> Iterator[tuple[str, Rows]]:
        held, self._held = self._held, {}
        for tag, (rows, before) in held.items():
            yield tag, self._place(tag, rows, before, is_last=True)

    def _place(self, tag: str, rows: Rows, before: int | None, is_last: bool) -> Rows:
        times, keep = rows["time_ms"].copy(), np.ones(len(rows), bool)
        repeated = np.flatnonzero(rows["again_ms"])
        breaks = (np.diff(repeated) > 1) | (np.abs(np.diff(times[repeated])) > 3 * HOUR_MS)
        for run in np.split(repeated, np.flatnonzero(breaks) + 1):
            before = int(times[run[0] - 1]) if run[0] else before
            after = int(times[run[-1] + 1]) if run[-1] + 1 < len(rows) else None
            if after is None and not is_last:
                self._held[tag], keep[run] = (rows[run], before), False
            elif (
                later := second_pass(times[run].tolist(), _is_newest_first(before, times[run], after))
            ) is None:
                self._reject(tag, rows[run])
                keep[run] = False
            else:
                rows["time_ms"][run] += rows["again_ms"][run] * np.array(later)
                self.assumed_first += 0 if any(later) else len(run)
        return rows[keep][["time_ms", "value", "quality"]].astype(SAMPLE)


def _is_newest_first(before: int | None, times: Array, after: int | None) -> bool:
    if before is not None:
        return bool(before > times[0])
    return bool(after < times[-1] if after is not None else np.sign(np.diff(times)).sum() < 0)
