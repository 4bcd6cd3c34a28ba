"""Alerts with their handling and their trail, as they are read."""

from datetime import datetime
from typing import Any, Literal

from pydantic import AwareDatetime, Field

from iowatch.embedded import Database
from iowatch.events import Alert, Part
from iowatch.plant.tables import Level
from iowatch.times import from_ms

Status = Literal["unacknowledged", "acknowledged", "shelved", "not_required"]
Happening = Literal[
    "raised", "severity_raised", "severity_lowered", "resolved", "escalated",
    "acknowledged", "shelved", "unshelved", "note", "delivered", "delivery_failed",
]  # fmt: skip

RANKS: dict[Level, int] = {"informational": 0, "standard": 1, "critical": 2}

# SQL for `events LEFT JOIN handling`. `SELECTED` are the columns that `handled_json` takes.
JOINED = "events LEFT JOIN handling ON handling.alert = events.id"
STATUS = """CASE WHEN handling.alert IS NULL THEN 'not_required'
    WHEN shelved_until_ms IS NOT NULL THEN 'shelved'
    WHEN acknowledged_ms IS NOT NULL THEN 'acknowledged' ELSE 'unacknowledged' END"""
OPEN = "(handling.alert IS NOT NULL AND (firing OR acknowledged_ms IS NULL))"
SELECTED = f"body, {STATUS}, acknowledged_by, acknowledged_ms, shelved_until_ms, respond_by_ms, escalated"


class TrailEntry(Part):
    """One thing that happened to an alert. Entries are never changed or removed."""

    time: AwareDatetime
    kind: Happening
    severity: Level = Field(description="The alert's severity at that time.")
    user: str | None = Field(default=None, description="The name of the token used. Null for iowatch itself.")
    by: str | None = Field(default=None, description="The name that the person gave, which is not verified.")
    note: str | None = None
    cause: str | None = None
    action: str | None = None
    until: AwareDatetime | None = Field(default=None, description="The end of a shelving.")


class Handling(Part):
    status: Status = Field(description="`not_required` if the alert was over before anyone could respond.")
    acknowledged_by: str | None
    acknowledged_at: AwareDatetime | None
    shelved_until: AwareDatetime | None
    respond_by: AwareDatetime | None = Field(description="When it will escalate, if it is still unanswered.")
    escalated: bool


class HandledAlert(Alert):
    handling: Handling


def handled_alerts(
    database: Database, *, open_only: bool = False, item: str | None = None
) -> list[HandledAlert]:
    """The most urgent first. Open alerts are those firing, and those resolved but never acknowledged."""
    terms = ["type = 'alert'", "NOT withdrawn"]
    terms += [OPEN] * open_only
    terms += ["item = :item"] * (item is not None)
    query = f"SELECT {SELECTED} FROM {JOINED} WHERE {' AND '.join(terms)}"
    rows = database.sql.execute(query, {"item": item}).fetchall()
    return sorted(map(handled, rows), key=lambda each: (urgency(each), each.start), reverse=True)


def find_alert(database: Database, alert: str) -> HandledAlert | None:
    """By id, even if it has been withdrawn."""
    query = f"SELECT {SELECTED} FROM {JOINED} WHERE id = ? AND type = 'alert'"
    row = database.sql.execute(query, (alert,)).fetchone()
    return handled(row) if row else None


def append(database: Database, alert: str, entry: TrailEntry) -> None:
    database.sql.execute("INSERT INTO trail (alert, body) VALUES (?, ?)", (alert, entry.model_dump_json()))


def trail(database: Database, alert: str) -> list[TrailEntry]:
    """Oldest first."""
    rows = database.sql.execute("SELECT body FROM trail WHERE alert = ? ORDER BY sequence", (alert,))
    return [TrailEntry.model_validate_json(body) for (body,) in rows]


def handled(row: tuple[Any, ...]) -> HandledAlert:
    return HandledAlert.model_validate_json(handled_json(row))


def handled_json(row: tuple[Any, ...]) -> str:
    body, status, by, acknowledged_ms, shelved_until_ms, respond_by_ms, escalated = row
    handling = Handling(
        status=status,
        acknowledged_by=by,
        acknowledged_at=_time(acknowledged_ms),
        shelved_until=_time(shelved_until_ms),
        respond_by=_time(respond_by_ms),
        escalated=bool(escalated),
    )
    return f'{body[:-1]},"handling":{handling.model_dump_json()}}}'


def _time(time_ms: int | None) -> datetime | None:
    return None if time_ms is None else from_ms(time_ms)


def urgency(alert: HandledAlert) -> tuple[bool, int, bool, bool]:
    """Higher is more pressing. A critical alert that came and went unseen outranks lesser ones that fire."""
    status = alert.handling.status
    return status != "shelved", RANKS[alert.severity], alert.state == "firing", status == "unacknowledged"
