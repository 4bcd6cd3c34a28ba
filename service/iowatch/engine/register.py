"""What a unit has published, so that only changes go out and whatever no longer holds is taken back."""

from collections.abc import Iterator
from typing import NamedTuple

from iowatch.engine.store import Scope
from iowatch.events import Alert, AlertKind, Finding, Rejected, event_id, parse_event
from iowatch.plant.tables import Level
from iowatch.times import from_ms

Key = tuple[str | int, ...]

_IDS_PER_PAGE = 64
# Left where an alert was, once it has passed to a successor.
_MOVED = b"moved"


class Subject(NamedTuple):
    """What an alert is about, and what to do."""

    kind: AlertKind
    severity: Level
    action: str
    item: str | None
    iow: str | None = None
    tag: str | None = None


class Register:
    """The register during one step. Events collect in `pending`."""

    def __init__(self, scope: Scope, unit: str, revision: int, clock_ms: int, rebuilding: bool) -> None:
        self.pending: list[Finding] = []
        self._events, self._index = scope.under("published"), scope.under("index")
        self._unit, self._revision, self._clock_ms = unit, revision, clock_ms
        self.paged = False
        self._unlisted: list[str] = []
        # In a rebuild, everything that still holds is said again. The rest is swept away afterwards.
        self._said: set[str] | None = set() if rebuilding else None

    def id(self, key: Key) -> str:
        return event_id(self._unit, *key)

    def publish(self, event: Finding) -> bool:
        """Send the event if it differs from the last with its id."""
        return self._send(event.id, self._events.get(event.id), event)

    def alert(self, key: Key, subject: Subject, start_ms: int, end_ms: int | None, summary: str) -> None:
        """Say that an alert is firing or, given its end, resolved. New wording alone never pages again."""
        place = self.id(key)
        raw = self._events.get(place)
        old = Alert.model_validate_json(raw) if raw and raw != _MOVED else None
        firing = end_ms is None
        if old and firing and old.state == "firing" and old.start == from_ms(start_ms) and self._said is None:
            return
        alert = Alert(
            id=old.id if old else self.id((*key, self._revision)) if raw else place,
            unit=self._unit,
            state="firing" if firing else "resolved",
            start=from_ms(start_ms),
            end=None if end_ms is None else from_ms(end_ms),
            summary=summary,
            late=not firing and (old is None or old.late),
            **subject._asdict(),
        )
        if old and firing and alert.model_copy(update={"summary": old.summary}) == old:
            alert = old
        self.paged |= self._send(place, raw, alert) and firing

    def leave(self, key: Key) -> None:
        """Let an event stand as it is, through a rebuild."""
        if self._said is not None:
            self._said.add(self.id(key))

    def hand_over(self, key: Key, successor: Key) -> None:
        """Let a firing alert go on under another key: a backfill that moves its start must not page again."""
        raw, place = self._events.get(self.id(key)), self.id(successor)
        if raw and raw != _MOVED and Alert.model_validate_json(raw).state == "firing":
            if self._events.get(place) is None:
                self._unlisted.append(place)
            self._retract(place, "Replaced by a later alert.")
            self._events.put(place, raw)
            self._events.put(self.id(key), _MOVED)

    def retract(self, key: Key, why: str = "Newer data has overturned this.") -> None:
        self._retract(self.id(key), why)

    def sweep(self) -> Iterator[None]:
        """After a rebuild, take back what was not said again. Yields now and then, to let `pending` drain."""
        if self._said is not None:
            for page in range(self._index.load("pages", int) or 0):
                for place in self._index.load(str(page), list[str]) or []:
                    if place not in self._said:
                        self._retract(place, "This no longer holds under the changed plant file.")
                yield

    def close(self) -> None:
        if self._unlisted:
            page = max((self._index.load("pages", int) or 0) - 1, 0)
            places = (self._index.load(str(page), list[str]) or []) + self._unlisted
            for first in range(0, len(places), _IDS_PER_PAGE):
                self._index.save(str(page), places[first : first + _IDS_PER_PAGE])
                page += 1
            self._index.save("pages", page)

    def _retract(self, place: str, why: str) -> None:
        raw = self._events.get(place)
        if raw is None or raw == _MOVED or isinstance(event := parse_event(raw), Rejected):
            return
        if not isinstance(event, Alert) or event.late:
            self._send(place, raw, event.model_copy(update={"withdrawn": True}))
        elif event.state == "firing":
            # An alert that has paged someone stays on the record.
            end = max(event.start, from_ms(self._clock_ms))
            ended = {"state": "resolved", "end": end, "summary": f"{event.summary} {why}"}
            self._send(place, raw, event.model_copy(update=ended))

    def _send(self, place: str, old: bytes | None, event: Finding) -> bool:
        if self._said is not None:
            self._said.add(place)
        raw = event.__pydantic_serializer__.to_json(event)
        if raw == old:
            return False
        if old is None:
            self._unlisted.append(place)
        self._events.put(place, raw)
        # In place: nobody else has the event yet, and a copy would cost as much as making it did.
        vars(event)["revision"] = self._revision
        self.pending.append(event)
        return True
