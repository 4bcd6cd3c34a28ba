"""What iowatch publishes. An event's `id` is deterministic, and its `revision` only rises."""

import hashlib
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, TypeAdapter

from iowatch.plant.tables import Level

MAX_PAYLOAD_CHARS = 1000

AlertKind = Literal[
    "exceedance",
    "budget",
    "stale_data",
    "frozen_sensor",
    "low_coverage",
    "overdue_inspection",
    "risk_band",
    "initial_condition",
]


def event_id(*identity: str | int) -> str:
    """A hash, so that an id is safe in a URL, a header or a file name whatever a plant calls its items."""
    text = "\x1f".join(map(str, identity))
    return hashlib.blake2b(text.encode(errors="backslashreplace"), digest_size=12).hexdigest()


class Part(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
    )


class BaseEvent(Part):
    version: Literal[1] = Field(default=1, alias="schema")
    id: str
    revision: int = Field(default=0, description="Of two events with one id, keep the higher revision.")


class UnitEvent(BaseEvent):
    unit: str
    withdrawn: bool = Field(default=False, description="True once a correction has undone this event.")


class Assessment(UnitEvent):
    """One item in one calendar quarter."""

    type: Literal["assessment"] = "assessment"
    item: str
    window: str = Field(description="The quarter in the plant's time zone, such as 2023-Q3.")
    start: AwareDatetime
    end: AwareDatetime
    days: float
    closed: bool
    coverage: float = Field(description="The share of the window with a known temperature.")
    assay_coverage: float = Field(description="The share in which both sulphur and TAN came from assays.")
    initial_condition: str
    delta_rul_days: float = Field(description="Life consumed in the window.")
    delta_rul_days_joint: float = Field(description="The same, from joint time shares.")
    rul_days: float = Field(description="Life left at the window's end.")
    k: float
    probability: float = Field(description="k × probability class: the item's place on the risk matrix.")
    consequence: int
    risk: float
    risk_band: str
    wall_loss_mm: float
    states: dict[str, dict[str, float]] = Field(description="Each node's probabilities.")
    model: str = Field(description="A hash of the tables and settings used.")


class Exceedance(UnitEvent):
    """One spell beyond a limit."""

    type: Literal["exceedance"] = "exceedance"
    iow: str
    item: str
    tag: str
    level: Level
    side: Literal["high", "low"]
    limit: float
    start: AwareDatetime
    end: AwareDatetime | None = Field(description="Null while it is open.")
    hours: float = Field(description="The known time within it.")
    peak: float


class Alert(UnitEvent):
    """Something that a person should know. It is published when it fires and when it resolves."""

    type: Literal["alert"] = "alert"
    kind: AlertKind
    state: Literal["firing", "resolved"]
    severity: Level
    item: str | None = Field(description="For a tag that several items share, the first of them.")
    iow: str | None = None
    tag: str | None = None
    start: AwareDatetime
    end: AwareDatetime | None
    summary: str
    action: str
    late: bool = Field(default=False, description="It was over before it was seen, so it pages nobody.")


class Rejected(BaseEvent):
    """A record that could not be used."""

    type: Literal["rejected"] = "rejected"
    reason: str
    origin: str = Field(description="The file and line, or the topic, partition and offset.")
    payload: str = Field(description=f"The record as text, cut to {MAX_PAYLOAD_CHARS} characters.")
    count: int = Field(default=1, description="How many records with this reason it stands for.")

    @classmethod
    def of(cls, reason: str, origin: str, payload: str | bytes, count: int = 1) -> "Rejected":
        if isinstance(payload, bytes):
            payload = payload[: 4 * MAX_PAYLOAD_CHARS].decode(errors="replace")
        reason, origin, payload = (
            text[:MAX_PAYLOAD_CHARS].encode(errors="replace").decode() for text in (reason, origin, payload)
        )
        identity = event_id("rejected", origin, reason, payload, count)
        return cls(id=identity, reason=reason, origin=origin, payload=payload, count=count)


Finding = Assessment | Exceedance | Alert
Event = Finding | Rejected

# The plural under which each type is listed: its topic, its route and its key in `replay --json`.
COLLECTIONS = {
    "assessment": "assessments",
    "exceedance": "exceedances",
    "alert": "alerts",
    "rejected": "rejected",
}

_EVENTS: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="type")])


def parse_event(text: str | bytes) -> Event:
    return _EVENTS.validate_json(text)
