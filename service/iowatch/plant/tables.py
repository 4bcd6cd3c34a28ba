"""The plant file's tables, each checked by itself. Durations are held in milliseconds."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, model_validator
from pydantic import Tag as Choice

from iowatch.plant.fields import (
    Count,
    Duration,
    Flag,
    Moment,
    Name,
    NotNegative,
    Number,
    Period,
    Positive,
    Sulphur,
    Table,
    Tan,
    Text,
    Zone,
    among,
)
from iowatch.plant.routes import Route
from iowatch.plant.sources import Crude, FileSettings, Source
from iowatch.plant.walls import InspectionClass, Mechanical, ThicknessRules
from iowatch.times import DAY_MS, HOUR_MS

FORMAT = 1
TEMPERATURE_RANGE_C = (-100.0, 1200.0)
DEFAULT_MAX_GAP_MS = 2 * HOUR_MS

Level = Literal["critical", "standard", "informational"]
Class = Annotated[int, Field(strict=True, ge=1, le=5)]


class Site(Table):
    name: Name
    format: Count = FORMAT
    timezone: Zone = "UTC"
    min_coverage: Annotated[Number, Field(ge=0, le=1)] = 0.8
    assess_every_ms: Duration | None = Field(None, alias="assess_every")


class Unit(Table):
    id: Name
    nominal_sulphur: Sulphur | None = None
    nominal_tan: Tan | None = None
    assay_max_age_ms: Period = Field(35 * DAY_MS, alias="assay_max_age")


class Threat(Table):
    kind: Name
    inputs: dict[str, Flag | Number | str] = Field(default_factory=dict)
    tags: dict[str, Name] = Field(default_factory=dict)
    parameters: str | None = None


class Item(Table):
    """An item that carries only other threats than sulfidation."""

    id: Name
    unit: Name
    description: Text = ""
    monitored_from: Moment | None = None
    nominal_thickness_mm: Positive | None = None
    minimum_thickness_mm: Positive | None = None
    inspection_class: InspectionClass = "piping_2"
    gauge_sd_mm: Annotated[Number, Field(ge=0.001, le=10)] = 0.1
    mechanical: Mechanical | None = None
    threats: tuple[Threat, ...] = Field((), alias="threat")

    @property
    def tags(self) -> list[str]:
        """The process tags that its assessments read."""
        return [tag for threat in self.threats for tag in threat.tags.values()]

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.mechanical and not self.nominal_thickness_mm:
            raise ValueError("an item with mechanical data needs nominal_thickness_mm")
        if len({threat.kind for threat in self.threats}) < len(self.threats):
            raise ValueError("carries one kind of threat twice")
        nominal, minimum = self.nominal_thickness_mm, self.minimum_thickness_mm
        if nominal and minimum and minimum >= nominal:
            raise ValueError(
                f"minimum_thickness_mm ({minimum:g}) must be below nominal_thickness_mm ({nominal:g})"
            )
        return self


class HotItem(Item):
    """An item in hot, sour service, which the sulfidation network assesses."""

    material: Name
    temperature_tag: Name
    nominal_temperature: Annotated[Number, Field(ge=TEMPERATURE_RANGE_C[0], le=TEMPERATURE_RANGE_C[1])]
    probability_class: Class
    consequence_class: Class
    design_life_days: Annotated[Positive, Field(ge=1)] = 3650.0
    consumed_days: NotNegative = 0.0
    sulphur_factor: Positive = 1.0
    tan_factor: Positive = 1.0
    velocity_m_s: NotNegative | None = None

    @property
    def tags(self) -> list[str]:
        return [*super().tags, self.temperature_tag]


def _item_kind(given: Any) -> str:
    hot_keys = HotItem.model_fields.keys() - Item.model_fields.keys()
    other = isinstance(given, dict) and given.get("threat") and not hot_keys & given.keys()
    # pydantic asks again when it writes an item out.
    return "<other>" if other or type(given) is Item else "<hot>"


class Iow(Table):
    id: Name
    item: Name
    tag: Name
    level: Annotated[Level, among(Level)]
    high: Number | None = None
    low: Number | None = None
    deadband: NotNegative = 0.0
    on_delay_ms: Duration = Field(0, alias="on_delay")
    rolling_mean_ms: Period | None = Field(None, alias="rolling_mean")
    max_duration_ms: Duration | None = Field(None, alias="max_duration")
    max_cumulative_ms: Duration | None = Field(None, alias="max_cumulative")
    max_count: Count | None = None
    respond_within_ms: Period | None = Field(None, alias="respond_within")
    action: Text | None = None
    valid_from: Moment | None = None
    valid_until: Moment | None = None

    @model_validator(mode="after")
    def _limits_leave_room(self) -> Self:
        if self.high is None and self.low is None:
            raise ValueError("needs a limit: high, low or both")
        if self.high is not None and self.low is not None and self.low + self.deadband >= self.high:
            raise ValueError(f"low ({self.low:g}) plus the deadband must be below high ({self.high:g})")
        return self


class Tag(Table):
    id: Name
    uom: Name | None = None
    aliases: tuple[Name, ...] = ()
    max_gap_ms: Period = Field(DEFAULT_MAX_GAP_MS, alias="max_gap")
    valid_range: tuple[Number, Number] | None = None
    bad_values: tuple[Number, ...] = ()
    frozen_after_ms: Annotated[Period | None, BeforeValidator(lambda v: None if v == "never" else v)] = Field(
        6 * HOUR_MS, alias="frozen_after"
    )
    accept_uncertain: Flag = False

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.valid_range and self.valid_range[0] >= self.valid_range[1]:
            raise ValueError("valid_range must be [lowest, highest]")
        return self


class Model(Table):
    """Replacements for the published tables."""

    corrosion_rates: str | None = None
    sulphur_edges: tuple[Number, ...] | None = None
    tan_edges: tuple[Number, ...] | None = None
    temperature_edges: tuple[Number, ...] | None = None
    rate_edges: tuple[Number, ...] | None = None
    condition_edges: tuple[Number, ...] | None = None
    inspection_edges: tuple[Number, ...] | None = None
    life_weights: tuple[Number, ...] | None = None
    risk_weights: tuple[Number, ...] | None = None
    risk_bands: tuple[Name, ...] | None = None
    risk_band_edges: tuple[Number, ...] | None = None


AnyItem = Annotated[
    Annotated[HotItem, Choice("<hot>")] | Annotated[Item, Choice("<other>")], Discriminator(_item_kind)
]


class PlantFile(Table):
    plant: Site
    unit: tuple[Unit, ...]
    item: tuple[AnyItem, ...]
    iow: tuple[Iow, ...] = ()
    tag: tuple[Tag, ...] = ()
    model: Model | None = None
    thickness: ThicknessRules | None = None
    files: FileSettings | None = None
    source: tuple[Source, ...] = ()
    crude: tuple[Crude, ...] = ()
    route: tuple[Route, ...] = ()
