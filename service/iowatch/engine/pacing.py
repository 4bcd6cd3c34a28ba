"""When a live unit publishes its figures: at intervals, and not in the middle of a backfill.

Half a backfill looks like trouble. One tag has moved the clock and the others seem silent; an exceedance of
last year seems open because its end is in the next message. So history is judged once it has stopped coming.

Nothing is checked against its limits while a unit is being reassessed. So the units of a large plant, which
tend to fall due together, take turns.
"""

from itertools import takewhile

import msgspec

from iowatch.plant import Plant
from iowatch.times import SECOND_MS

BACKFILL_PAUSE_MS = 3 * SECOND_MS
# However long history keeps coming, stale data and the like must not go unreported for longer than this.
LONGEST_HOLD_MS = 60 * SECOND_MS
# Each turn is for about this many items, and is a few times as long as reassessing them takes.
TURN_ITEMS, TURN_MS = 100, 1000
LONGEST_WAIT_MS = 30 * SECOND_MS


class Pacing(msgspec.Struct, array_like=True):
    """All times are wall times."""

    published_at_ms: int | None = None
    # Set by a batch that holds history, until the next step that knows the time.
    history_came: bool = False
    history_at_ms: int | None = None
    held_since_ms: int | None = None
    waiting_since_ms: int | None = None

    def holding(self, now_ms: int | None, every_ms: int) -> bool:
        """Whether a backfill is under way."""
        if self.history_came:
            self.history_came, self.history_at_ms = False, now_ms
            self.held_since_ms, self.waiting_since_ms = self.held_since_ms or now_ms, None
        paused = has_rested(self.history_at_ms, now_ms, min(BACKFILL_PAUSE_MS, every_ms))
        if paused or has_rested(self.held_since_ms, now_ms, LONGEST_HOLD_MS):
            if not paused:
                # The next batch will renew the hold, so the unit cannot wait for its turn as well.
                self.waiting_since_ms = self.held_since_ms
            self.history_at_ms = self.held_since_ms = None
        return self.history_at_ms is not None

    def may_publish(self, now_ms: int | None, every_ms: int, wait_ms: int) -> bool:
        """For a unit with news. Its wait for its turn is the last part of the interval."""
        if not has_rested(self.published_at_ms, now_ms, every_ms - wait_ms):
            return False
        if self.waiting_since_ms is None:
            self.waiting_since_ms = now_ms
        return has_rested(self.waiting_since_ms, now_ms, wait_ms)

    def published(self, now_ms: int | None) -> None:
        self.published_at_ms, self.waiting_since_ms = now_ms, None


def wait_for_turn_ms(plant: Plant, unit: str) -> int:
    """Nothing for the first units. For any other, less than the interval."""
    earlier = set(takewhile(lambda each: each != unit, plant.units))
    turn = sum(item.unit in earlier for item in plant.items.values()) // TURN_ITEMS
    turns = len(plant.items) // TURN_ITEMS + 1
    return turn * min(TURN_MS, min(plant.assess_every_ms, LONGEST_WAIT_MS) // turns)


def has_rested(last_ms: int | None, now_ms: int | None, rest_ms: int) -> bool:
    """A replay has no wall time, and never waits."""
    # Either way round, because the wall clocks of two workers may disagree.
    return now_ms is None or last_ms is None or abs(now_ms - last_ms) >= rest_ms
