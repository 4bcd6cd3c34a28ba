"""A unit's clock: the time of its newest process reading, running on at wall speed once it falls silent."""

import msgspec


class Clock(msgspec.Struct, array_like=True):
    newest_ms: int | None = None
    # The wall time at which `newest_ms` last moved, or at which a unit with no readings was first awaited.
    heard_at_ms: int | None = None

    def read(self, newest_ms: int | None, now_ms: int | None, patience_ms: int) -> int | None:
        """The clock. Without a wall time, as in a replay, it never runs on."""
        if newest_ms != self.newest_ms or self.heard_at_ms is None:
            self.newest_ms, self.heard_at_ms = newest_ms, now_ms
        if now_ms is None or self.heard_at_ms is None or now_ms - self.heard_at_ms <= patience_ms:
            return newest_ms
        return now_ms if newest_ms is None else newest_ms + now_ms - self.heard_at_ms
