"""The query parameters of the listings, and the SQL that they stand for."""

from datetime import datetime, tzinfo
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from iowatch.alerting.records import OPEN, STATUS, Status
from iowatch.events import AlertKind
from iowatch.plant.tables import Level
from iowatch.times import to_ms

MAX_PAGE = 10_000

# Any other filter is a field of the event, which must equal it.
_TERMS = {
    "unit": "unit = :unit",
    "item": "item = :item",
    "since": "start_ms >= :since",
    "until": "start_ms < :until",
    "status": f"{STATUS} = :status",
}
_Quarter = Annotated[str, Field(pattern=r"^\d{4}-Q[1-4]$", description="Such as 2023-Q3.")]


class Paging(BaseModel):
    # A misspelt filter would otherwise give a listing that looks filtered and is not.
    model_config = ConfigDict(extra="forbid")

    limit: int | None = Field(None, ge=1, le=MAX_PAGE, description="Without it, everything is listed.")
    after: str | None = Field(None, description="Where a page begins, as the `Link` header gives it.")

    def conditions(self, zone: tzinfo) -> tuple[list[str], dict[str, object]]:
        given = self.model_dump(exclude_none=True, exclude=set(Paging.model_fields))
        values = {
            key: to_ms(each, zone) if isinstance(each, datetime) else each for key, each in given.items()
        }
        return [self.term(key) for key in given], values

    def term(self, key: str) -> str:
        return _TERMS.get(key, f"json_extract(body, '$.{key}') = :{key}")


class ItemFilter(Paging):
    unit: str | None = None
    item: str | None = None
    since: datetime | None = Field(None, description="Those whose `start` is at or after this.")
    until: datetime | None = Field(None, description="Those whose `start` is before this.")


class AssessmentFilter(ItemFilter):
    window: _Quarter | None = None
    closed: bool | None = None
    risk_band: str | None = None


class ExceedanceFilter(ItemFilter):
    iow: str | None = None
    tag: str | None = None
    level: Level | None = None
    open: bool | None = Field(None, description="Whether it has yet to end.")

    def term(self, key: str) -> str:
        return "(json_extract(body, '$.end') IS NULL) = :open" if key == "open" else super().term(key)


class AlertFilter(ItemFilter):
    iow: str | None = None
    tag: str | None = None
    kind: AlertKind | None = None
    state: Literal["firing", "resolved"] | None = None
    severity: Level | None = None
    late: bool | None = None
    status: Status | None = Field(None, description="Its `handling.status`.")
    open: bool | None = Field(None, description="Whether it is firing, or resolved but never acknowledged.")

    def term(self, key: str) -> str:
        return f"{OPEN} = :open" if key == "open" else super().term(key)


class CmlFilter(ItemFilter):
    cml: str | None = None
    below_minimum: bool | None = None


class ThreatFilter(ItemFilter):
    kind: str | None = None
    window: _Quarter | None = None
    closed: bool | None = None
