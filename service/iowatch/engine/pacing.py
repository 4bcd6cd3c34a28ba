"""When a live unit publishes its figures: at intervals, and not in the middle of a backfill.

Half a backfill looks like trouble. One tag has moved the clock and the others seem silent; an exceedance of
last year seems open because its end is in the next message. So history is judged once it has stopped coming.
"""

import msgspec

from iowatch.times import SECOND_MS

BACKFILL_PAUSE_MS = 3 * SECOND_MS
# However long history keeps coming, stale data and the like must not go unreported for longer than this.
LONGEST_HOLD_MS = 60 * SECOND_MS


class Pacing(msgspec.Struct, array_like=True):
    """All times are wall times."""

    published_at_ms: int | None = None
    # Set by a batch that holds history, until the next step that knows the time.
    history_came: bool = False
    history_at_ms: int | None = None
    held_since_ms: int | None = None

    def holding(self, now_ms: int | None, every_ms: int) -> bool:
        """Whether a backfill is under way."""
        if self.history_came:
            self.history_came, self.history_at_ms = False, now_ms
            self.held_since_ms = self.held_since_ms or now_ms
        paused = has_rested(self.history_at_ms, now_ms, min(BACKFILL_PAUSE_MS, every_ms))
        if paused or has_rested(self.held_since_ms, now_ms, LONGEST_HOLD_MS):
            self.history_at_ms = self.held_since_ms = None
        return self.history_at_ms is not None


def has_rested(last_ms: int | None, now_ms: int | None, rest_ms: int) -> bool:
    """A replay has no wall time, and never waits."""
    # Either way round, because the wall clocks of two workers may disagree.
    return now_ms is None or last_ms is None or abs(now_ms - last_ms) >= rest_ms
