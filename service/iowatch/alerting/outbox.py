"""Which routes hear of what, and the notices that they have yet to take."""

import uuid
from typing import Literal, NamedTuple

from pydantic import AwareDatetime, Field

from iowatch.alerting.records import RANKS, HandledAlert, Happening, TrailEntry
from iowatch.embedded import Database
from iowatch.events import Part
from iowatch.plant import Plant
from iowatch.plant.routes import Route

# What calls for a person. Anything else goes only to the routes that know of the alert already.
PAGING: frozenset[Happening] = frozenset(("raised", "severity_raised", "unshelved", "escalated"))


class Notice(Part):
    """What a route is told. It may be told twice, with the same `id`."""

    version: Literal[1] = Field(default=1, alias="schema")
    type: Literal["notice"] = "notice"
    id: str
    reason: Happening
    time: AwareDatetime
    plant: str
    alert: HandledAlert = Field(description="As it stood at that time.")
    entry: TrailEntry = Field(description="The entry in the alert's trail that caused this notice.")


class Queued(NamedTuple):
    sequence: int
    notice: Notice
    previous: Notice | None
    attempts: int


class Backlog(Part):
    route: str
    waiting: int = Field(description="Notices that the route has not yet taken.")
    error: str | None = Field(description="Why the last try failed.")


def announce(database: Database, plant: Plant, alert: HandledAlert, entry: TrailEntry) -> None:
    """Queue a notice for each route that is to hear of it."""
    told = dict(database.sql.execute("SELECT route, notice FROM told WHERE alert = ?", (alert.id,)))
    # One that came and went unseen, as while this service was down, is still worth one notice.
    missed = entry.kind == "resolved" and not told
    for route in plant.routes.values():
        if route.id in told or ((entry.kind in PAGING or missed) and wants(route, alert)):
            enqueue(database, plant, route, alert, entry, told.get(route.id))
    if alert.state == "resolved":
        database.sql.execute("DELETE FROM told WHERE alert = ?", (alert.id,))


def wants(route: Route, alert: HandledAlert) -> bool:
    return (
        RANKS[alert.severity] >= RANKS[route.min_severity]
        and alert.unit in (route.units or [alert.unit])
        and (alert.handling.escalated or not route.escalations_only)
    )


def enqueue(
    database: Database,
    plant: Plant,
    route: Route,
    alert: HandledAlert,
    entry: TrailEntry,
    previous: str | None = None,
) -> None:
    body = Notice(
        id=uuid.uuid4().hex,
        reason=entry.kind,
        time=entry.time,
        plant=plant.site.name,
        alert=alert,
        entry=entry,
    ).model_dump_json()
    database.sql.execute("INSERT OR REPLACE INTO told VALUES (?, ?, ?)", (alert.id, route.id, body))
    database.sql.execute(
        "INSERT INTO outbox (route, alert, body, previous) VALUES (?, ?, ?, ?)",
        (route.id, alert.id, body, previous),
    )


def next_due(database: Database, route: str, now_ms: int, longest_wait_ms: int) -> Queued | None:
    """One alert's notices go in order, but a notice that keeps failing holds up no other alert's."""
    row = database.sql.execute(
        "SELECT sequence, body, previous, attempts FROM outbox WHERE sequence IN "
        "(SELECT min(sequence) FROM outbox WHERE route = :route GROUP BY alert) "
        # A wait longer than any that is set means that the clock was put back.
        "AND (due_ms <= :now OR due_ms > :now + :wait) ORDER BY due_ms, sequence LIMIT 1",
        {"route": route, "now": now_ms, "wait": longest_wait_ms},
    ).fetchone()
    if row is None:
        return None
    sequence, body, previous, attempts = row
    earlier = Notice.model_validate_json(previous) if previous else None
    return Queued(sequence, Notice.model_validate_json(body), earlier, attempts)


def postpone(database: Database, queued: Queued, due_ms: int, error: str) -> None:
    query = "UPDATE outbox SET attempts = attempts + 1, due_ms = ?, error = ? WHERE sequence = ?"
    database.sql.execute(query, (due_ms, error, queued.sequence))


def remove(database: Database, queued: Queued) -> None:
    database.sql.execute("DELETE FROM outbox WHERE sequence = ?", (queued.sequence,))


def standing(database: Database, route: str) -> list[Notice]:
    """The last notice of each firing alert on which a route is up to date."""
    query = (
        "SELECT notice FROM told WHERE route = :route "
        "AND alert NOT IN (SELECT alert FROM outbox WHERE route = :route)"
    )
    return [Notice.model_validate_json(body) for (body,) in database.sql.execute(query, {"route": route})]


def last_error(database: Database, route: str) -> str | None:
    query = "SELECT error FROM outbox WHERE route = ? AND attempts ORDER BY due_ms DESC LIMIT 1"
    row = database.sql.execute(query, (route,)).fetchone()
    return row[0] if row else None


def backlogs(database: Database, plant: Plant) -> list[Backlog]:
    counts = dict(database.sql.execute("SELECT route, count(*) FROM outbox GROUP BY route"))
    gone = "the plant file no longer has this route"
    return [
        Backlog(
            route=route, waiting=waiting, error=last_error(database, route) if route in plant.routes else gone
        )
        for route, waiting in (dict.fromkeys(plant.routes, 0) | counts).items()
    ]
