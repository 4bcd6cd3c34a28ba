"""What happens to an alert: it is raised, answered or escalated, and resolved.

Each change is written with its entry in the trail and its notices, in the caller's transaction.
"""

from typing import Any

from iowatch.alerting import outbox
from iowatch.alerting.records import (
    RANKS,
    HandledAlert,
    Happening,
    TrailEntry,
    append,
    find_alert,
    handled_alerts,
)
from iowatch.embedded import Database
from iowatch.errors import InputError
from iowatch.events import Alert
from iowatch.plant import Plant
from iowatch.plant.tables import Level
from iowatch.times import DAY_MS, from_ms

MAX_SHELVE_DAYS = 31
_POSITION = "alerts handled"


class NoSuchAlert(LookupError):
    pass


class Conflict(Exception):
    """The alert is not in a state that allows this."""


class Desk:
    """The desk during one transaction. `said` is who acted and what they wrote, as in `TrailEntry`."""

    def __init__(self, plant: Plant, database: Database, now_ms: int) -> None:
        self._plant, self._database, self._now_ms = plant, database, now_ms

    def follow(self) -> None:
        """Take up the alerts that have changed since the last call."""
        position = self._database.position(_POSITION)
        changed = self._database.sql.execute(
            "SELECT sequence, body, firing, severity FROM events LEFT JOIN handling ON alert = id "
            "WHERE type = 'alert' AND sequence > ? ORDER BY sequence",
            (position or 0,),
        )
        last = position or 0
        for sequence, body, was_firing, was in changed:
            alert, last = Alert.model_validate_json(body), sequence
            if was is not None:
                self._changed(alert, bool(was_firing), was)
            elif alert.state == "firing":
                self._raise(alert, "raised")
            elif not alert.late and position is not None:
                # It came and went unseen. To a new folder, though, such alerts are only history.
                self._await_response(alert)
                self._resolve(alert, note="It fired and resolved before this service saw it.")
        if last != position:
            self._database.set_position(_POSITION, last)

    def keep_time(self) -> None:
        """End the shelvings that have run out, and escalate what has gone unanswered."""
        for alert in self._having_reached("shelved_until_ms"):
            self.unshelve(alert)
        for alert in self._having_reached("respond_by_ms"):
            self._set(alert, respond_by_ms=None, escalated=True)
            self._record(alert, "escalated")

    def brief_new_routes(self) -> None:
        """Tell routes that have been added or widened of the alerts that still await a response."""
        told = set(self._database.sql.execute("SELECT alert, route FROM told"))
        for alert in handled_alerts(self._database, open_only=True):
            if alert.state == "firing" and alert.handling.status == "unacknowledged":
                entry = self._entry(alert, "escalated" if alert.handling.escalated else "raised")
                for route in self._plant.routes.values():
                    if (alert.id, route.id) not in told and outbox.wants(route, alert):
                        outbox.enqueue(self._database, self._plant, route, alert, entry)

    def acknowledge(self, alert: str, seen_severity: Level | None = None, **said: Any) -> HandledAlert:
        found = self._find(alert)
        if found.handling.status == "not_required":
            raise Conflict("this alert was over before it was seen, so it needs no acknowledgement")
        if seen_severity and RANKS[found.severity] > RANKS[seen_severity]:
            raise Conflict(f"this alert has since risen to {found.severity}; look at it again")
        if found.handling.acknowledged_at is None:
            who = f"{said['by']} ({said['user']})" if said.get("by") else said["user"]
            self._set(alert, acknowledged_by=who, acknowledged_ms=self._now_ms, respond_by_ms=None)
            return self._record(alert, "acknowledged", **said)
        # The first acknowledgement stands, but a second person's words are not lost.
        return self._record(alert, "acknowledged", quietly=True, **said)

    def shelve(self, alert: str, until_ms: int, **said: Any) -> HandledAlert:
        if self._find(alert).state != "firing":
            raise Conflict("only a firing alert can be shelved")
        if not self._now_ms < until_ms <= self._now_ms + MAX_SHELVE_DAYS * DAY_MS:
            raise InputError(f"a shelving must end in the future, and within {MAX_SHELVE_DAYS} days")
        self._set(alert, shelved_until_ms=until_ms, respond_by_ms=None)
        return self._record(alert, "shelved", until=from_ms(until_ms), **said)

    def unshelve(self, alert: str, **said: Any) -> HandledAlert:
        if (found := self._find(alert)).handling.status != "shelved":
            raise Conflict("this alert is not shelved")
        # It is still firing, so it calls for a response anew.
        return self._raise(found, "unshelved", **said)

    def note(self, alert: str, **said: Any) -> HandledAlert:
        return self._record(alert, "note", quietly=True, **said)

    def _changed(self, alert: Alert, was_firing: bool, was: Level) -> None:
        if alert.state == "resolved":
            if was_firing:
                self._resolve(alert)
        elif not was_firing:
            self._raise(alert, "raised")
        elif RANKS[alert.severity] > RANKS[was]:
            self._raise(alert, "severity_raised")
        elif alert.severity != was:
            self._set(alert.id, severity=alert.severity)
            self._record(alert.id, "severity_lowered")

    def _raise(self, alert: Alert, kind: Happening, **said: Any) -> HandledAlert:
        self._await_response(alert)
        return self._record(alert.id, kind, **said)

    def _await_response(self, alert: Alert) -> None:
        iow = self._plant.iows.get(alert.iow or "")
        respond_by_ms = self._now_ms + iow.respond_within_ms if iow and iow.respond_within_ms else None
        self._database.sql.execute(
            "INSERT OR REPLACE INTO handling (alert, firing, severity, respond_by_ms, escalated) "
            "VALUES (?, TRUE, ?, ?, FALSE)",
            (alert.id, alert.severity, respond_by_ms),
        )

    def _resolve(self, alert: Alert, **said: Any) -> None:
        self._set(alert.id, firing=False, shelved_until_ms=None, respond_by_ms=None)
        self._record(alert.id, "resolved", **said)

    def _record(self, alert: str, kind: Happening, *, quietly: bool = False, **said: Any) -> HandledAlert:
        found = self._find(alert)
        entry = self._entry(found, kind, **said)
        append(self._database, alert, entry)
        if not quietly:
            outbox.announce(self._database, self._plant, found, entry)
        return found

    def _entry(self, alert: Alert, kind: Happening, **said: Any) -> TrailEntry:
        return TrailEntry(time=from_ms(self._now_ms), kind=kind, severity=alert.severity, **said)

    def _find(self, alert: str) -> HandledAlert:
        if (found := find_alert(self._database, alert)) is None:
            raise NoSuchAlert
        return found

    def _set(self, alert: str, **columns: object) -> None:
        settings = ", ".join(f"{column} = ?" for column in columns)
        self._database.sql.execute(
            f"UPDATE handling SET {settings} WHERE alert = ?", (*columns.values(), alert)
        )

    def _having_reached(self, deadline: str) -> list[str]:
        # An alert whose latest change has yet to be taken up may no longer be firing.
        query = (
            f"SELECT alert FROM handling JOIN events ON id = alert WHERE {deadline} <= ? AND sequence <= ?"
        )
        rows = self._database.sql.execute(query, (self._now_ms, self._database.position(_POSITION) or 0))
        return [alert for (alert,) in rows]
