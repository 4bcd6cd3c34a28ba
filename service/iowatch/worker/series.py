"""Turns a step's output into lines, and remembers where points lie, so as to mark those left behind."""

import zlib

import msgspec

from iowatch.engine import Output
from iowatch.engine.store import Kept, Scope
from iowatch.events import Finding, Rejected
from iowatch.plant import Plant
from iowatch.sinks import points
from iowatch.sinks.line_protocol import NS_PER_MS, line
from iowatch.times import DAY_MS


class _Described(msgspec.Struct):
    """When the plant file's items and windows were last written."""

    plant: str = ""
    day: int = 0


class _Written(msgspec.Struct, array_like=True):
    """An event's latest point, with hashes of the names of its fields."""

    place: points.Place
    fields: list[int]
    moves: int = 0

    @property
    def point(self) -> points.Place:
        return points.Place(self.place.series, self.place.time_ns + self.moves)


class SeriesKeeper:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._places = scope, scope.under("place")
        self._described = Kept(scope, "described", _Described)

    def lines(self, output: Output) -> list[str]:
        lines = []
        for event in output.events:
            if not isinstance(event, Rejected):
                lines += self._event_lines(event)
        for trend in output.trends:
            lines += points.trend_lines(trend)
        for channel, signal in output.signals.items():
            lines += points.signal_lines(channel, signal)
        return lines

    def plant_lines(self, plant: Plant, plant_id: str, units: set[str], now_ms: int) -> list[str]:
        """Written when the plant file changes, and daily, so that a bucket's retention cannot remove them."""
        described = _Described(plant_id, now_ms // DAY_MS)
        if described == self._described.value:
            return []
        present, time_ns = points.plant_points(plant, units), described.day * DAY_MS * NS_PER_MS
        # Pages, since a partition's series would not fit one message.
        pages = self._scope.under("described")
        before = [
            key
            for page in range(pages.load("count", int) or 0)
            for key in pages.load(str(page), list[str]) or []
        ]
        if before != (keys := list(present)):
            starts = range(0, len(keys), 100)
            for page, start in enumerate(starts):
                pages.save(str(page), keys[start : start + 100])
            pages.save("count", len(starts))
        self._described.value = described
        self._described.save()
        gone = [points.withdrawal_line(points.Place(key, time_ns)) for key in before if key not in present]
        return gone + [line(key, fields | {"withdrawn": False}, time_ns) for key, fields in present.items()]

    def _event_lines(self, event: Finding) -> list[str]:
        """A revision overwrites its point, unless a backfill has moved its start, or a field has become null.

        InfluxDB can neither move a point nor unset a field, so then a new point replaces the old.
        """
        place, fields = points.event_place(event), points.event_fields(event)
        written = _Written(place, sorted(zlib.crc32(name.encode()) for name in fields))
        lines = []
        if old := self._places.load(event.id, _Written):
            written.moves = old.moves
            if old.place != place or not set(old.fields) <= set(written.fields):
                lines.append(points.withdrawal_line(old.point))
                written.moves += 1
        if written != old:
            self._places.save(event.id, written)
        return [*lines, line(place.series, fields, written.point.time_ns)]
