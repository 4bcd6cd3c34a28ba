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
    "wall_below_minimum",
    "overdue_measurement",
    "unexpected_loss",
    "failure_probability",
    "threat",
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


class FailureProbability(Part):
    """API 581 thinning at the window's end, at the item's worst CML."""

    cml: str | None = Field(description="Null where nothing is measured, and the nominal wall stands in.")
    thickness_mm: float = Field(description="The last trusted reading.")
    art: float = Field(description="The share of that reading lost since.")
    strength_ratio: float
    damage_factor: float
    pof_per_year: float
    category: int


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
    pof: FailureProbability | None = Field(default=None, description="Null without mechanical data.")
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


class Thickness(UnitEvent):
    """One condition monitoring location (CML), since its last replacement."""

    type: Literal["thickness"] = "thickness"
    item: str
    cml: str
    start: AwareDatetime = Field(description="The time of its first measurement.")
    measured: AwareDatetime = Field(description="The time of its latest.")
    measurements: int
    thickness_mm: float
    long_term_mm_y: float | None
    short_term_mm_y: float | None
    predicted_loss_mm: float | None = Field(description="The streamed loss between its last two surveys.")
    remaining_life_years: float | None = Field(
        description="From `measured`. Null with no minimum or no loss."
    )
    next_due: AwareDatetime
    below_minimum: bool
    apparent_growth: bool = Field(description="The latest reading is thicker than the one before.")


class Range(Part):
    """The 10th, 50th and 90th percentiles: an 80% credible interval."""

    low: float
    median: float
    high: float


class DateRange(Part):
    """The same percentiles of a date. Null is more than 100 years off."""

    low: AwareDatetime | None
    median: AwareDatetime | None
    high: AwareDatetime | None


class WallEstimate(Part):
    """The streamed wall loss, calibrated by the item's measurements."""

    time: AwareDatetime
    measurements: int = Field(description="With none, the wall is taken as nominal when the stream began.")
    set_aside: int = Field(description="Readings that grew by more than gauge error explains.")
    streamed_loss_mm: float
    streamed_rate_mm_y: float = Field(description="Over the latest window and the one before.")
    factor: Range = Field(description="True loss over streamed loss.")
    rate_mm_y: float = Field(description="The mean of the calibrated rate, at the fastest CML.")
    rate_sd_mm_y: float
    thickness_mm: Range = Field(description="At the thinnest CML.")
    end_of_life: DateRange | None = Field(description="When the minimum is reached, if that rate holds.")


class ThinningRate(Part):
    """The Bayesian distribution of thinning rates over the item's CMLs (Velázquez et al.)."""

    prior: Literal["velazquez_table_1", "plant_fleet"]
    prior_conflict: bool = Field(description="The prior cannot describe these CMLs: do not rely on this.")
    cmls: int
    p80_mm_y: float
    p90_mm_y: float
    projection_years: float
    projected_p80_mm: float = Field(description="The thinnest measured wall, after that long at that rate.")
    projected_p90_mm: float
    maop_shell_mpa: float | None = Field(description="The allowable pressure at `projected_p90_mm`.")
    maop_head_mpa: float | None


class Wall(UnitEvent):
    """An item's wall between inspections."""

    type: Literal["wall"] = "wall"
    item: str
    start: AwareDatetime = Field(description="When the stream began or, with none, the first measurement.")
    minimum_thickness_mm: float | None
    estimate: WallEstimate | None
    thinning: ThinningRate | None = Field(description="Null until a CML has two measurements.")


class ThreatAssessment(UnitEvent):
    """One threat to one item in one calendar quarter."""

    type: Literal["threat"] = "threat"
    item: str
    kind: str
    window: str
    start: AwareDatetime
    end: AwareDatetime
    closed: bool
    coverage: float = Field(description="The share of the window known, for the least known live input.")
    worst_day: AwareDatetime = Field(description="The start of the day on which the window is graded.")
    live_inputs: dict[str, float] = Field(description="That day's time-weighted means.")
    grade: str
    score: float
    figures: dict[str, float | str]
    notes: list[str] = Field(description="They qualify the figures: show them together.")
    model: str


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


Finding = Assessment | Exceedance | Alert | Thickness | Wall | ThreatAssessment
Event = Finding | Rejected

# The plural under which each type is listed: its topic and its route.
COLLECTIONS = {
    "assessment": "assessments",
    "exceedance": "exceedances",
    "alert": "alerts",
    "thickness": "cmls",
    "wall": "walls",
    "threat": "threats",
    "rejected": "rejected",
}

_EVENTS: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="type")])


def parse_event(text: str | bytes) -> Event:
    return _EVENTS.validate_json(text)
