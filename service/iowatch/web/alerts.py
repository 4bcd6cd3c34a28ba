"""Responding to an alert, and reading its trail."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Annotated, Self

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from iowatch.alerting import HandledAlert, TrailEntry, trail
from iowatch.alerting.desk import Conflict, Desk, NoSuchAlert
from iowatch.alerting.records import find_alert
from iowatch.plant.tables import Level
from iowatch.times import parse_duration, to_ms
from iowatch.web.access import Operator, Reader
from iowatch.web.service import Served, Service

MAX_TEXT_CHARS = 4000
_UNKNOWN = "there is no alert with this id"

router = APIRouter(prefix="/api/v1/alerts/{alert}", tags=["alert handling"])

# A form sends its empty fields too.
_Blank = BeforeValidator(lambda text: (text.strip() or None) if isinstance(text, str) else text)
_Text = Annotated[Annotated[str, Field(max_length=MAX_TEXT_CHARS)] | None, _Blank]


class Remarks(BaseModel):
    model_config = ConfigDict(extra="forbid")

    by: Annotated[Annotated[str, Field(max_length=100)] | None, _Blank] = Field(
        default=None, description="Your name, where a token is shared. The trail keeps the token's too."
    )
    note: _Text = None
    cause: _Text = None
    action: _Text = Field(default=None, description="What was done about it.")

    def said(self, user: str) -> dict[str, str | None]:
        return {"user": user, **self.model_dump(include=set(Remarks.model_fields))}


class Acknowledgement(Remarks):
    severity: Level | None = Field(
        default=None, description="The severity that you saw. If it has risen since, the answer is 409."
    )


class Shelving(Remarks):
    until: datetime | None = Field(default=None, description="With no zone, it is the plant's local time.")
    duration: str | None = Field(default=None, max_length=50, description='Instead of `until`, such as "8h".')

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if (self.until is None) == (self.duration is None):
            raise ValueError('give either until or duration, such as {"duration": "8h"}')
        if self.duration is not None:
            parse_duration(self.duration)
        return self


class Note(Remarks):
    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.note or self.cause or self.action):
            raise ValueError("give a note, a cause or an action")
        return self


@contextmanager
def _desk(service: Service) -> Iterator[Desk]:
    try:
        with service.data.writing() as database:
            if not service.backend.is_current:
                raise HTTPException(503, "the alerts are still being loaded; try again shortly")
            yield Desk(service.plant, database, service.now_ms())
    except NoSuchAlert:
        raise HTTPException(404, _UNKNOWN) from None
    except Conflict as error:
        raise HTTPException(409, str(error)) from None


@router.get("")
def read_alert(alert: str, service: Served, _: Reader) -> HandledAlert:
    with service.reading() as database:
        if found := find_alert(database, alert):
            return found
    raise HTTPException(404, _UNKNOWN)


@router.get("/trail")
def read_trail(alert: str, service: Served, _: Reader) -> list[TrailEntry]:
    """All that has happened to the alert, oldest first."""
    with service.reading() as database:
        if find_alert(database, alert):
            return trail(database, alert)
    raise HTTPException(404, _UNKNOWN)


@router.post("/acknowledge")
def acknowledge(
    alert: str, service: Served, user: Operator, body: Acknowledgement | None = None
) -> HandledAlert:
    """Say that you have seen it. It will not escalate, unless its severity rises."""
    body = body or Acknowledgement()
    with _desk(service) as desk:
        return desk.acknowledge(alert, body.severity, **body.said(user.name))


@router.post("/shelve")
def shelve(alert: str, service: Served, user: Operator, body: Shelving) -> HandledAlert:
    """Set a firing alert aside until a time."""
    if body.until:
        until_ms = to_ms(body.until, service.plant.zone)
    else:
        until_ms = service.now_ms() + parse_duration(body.duration or "")
    with _desk(service) as desk:
        return desk.shelve(alert, until_ms, **body.said(user.name))


@router.post("/unshelve")
def unshelve(alert: str, service: Served, user: Operator, body: Remarks | None = None) -> HandledAlert:
    """End a shelving early."""
    with _desk(service) as desk:
        return desk.unshelve(alert, **(body or Remarks()).said(user.name))


@router.post("/notes")
def add_note(alert: str, service: Served, user: Operator, body: Note) -> HandledAlert:
    """Record a cause, an action or a note."""
    with _desk(service) as desk:
        return desk.note(alert, **body.said(user.name))
