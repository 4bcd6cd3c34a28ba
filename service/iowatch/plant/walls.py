"""The tables about wall thickness and strength."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from iowatch.plant.fields import Count, Flag, NotNegative, Number, Positive, Table, among, one_of
from iowatch_models.thickness.api581 import CATEGORY_BOUNDS
from iowatch_models.thickness.rates import CLASS_LIMIT_YEARS

Fraction = Annotated[Number, Field(gt=0, le=1)]
Years = Annotated[Number, Field(gt=0, le=100)]
InspectionClass = Annotated[str, one_of(*CLASS_LIMIT_YEARS)]
Effectiveness = Annotated[str, one_of("A", "B", "C", "D", "E")]
Shape = Literal["cylinder", "sphere", "head"]
Confidence = Literal["low", "medium", "high"]


class Mechanical(Table):
    """What the API 581 probability of failure needs, and with `allowable_mpa`, the allowable pressure."""

    pressure_mpa: NotNegative
    diameter_mm: Positive
    yield_mpa: Positive
    tensile_mpa: Positive
    allowable_mpa: Positive | None = None
    weld_efficiency: Fraction = 1.0
    shape: Annotated[Shape, among(Shape)] = "cylinder"
    head_factor: Annotated[Number, Field(ge=0.5, le=1.84)] = 1.0
    confidence: Annotated[Confidence, among(Confidence)] = "low"
    inspections: dict[Effectiveness, Annotated[Count, Field(le=1000)]] = Field(default_factory=dict)
    injection_point: Flag = False
    dead_leg: Flag = False
    online_monitoring_factor: Annotated[Number, Field(ge=1, le=100)] = 1.0
    management_factor: Annotated[Number, Field(ge=0.01, le=100)] = 1.0

    @model_validator(mode="after")
    def _yield_is_below_tensile(self) -> Self:
        if self.yield_mpa > self.tensile_mpa:
            raise ValueError("yield_mpa cannot be above tensile_mpa")
        return self


class ThicknessRules(Table):
    class_limit_years: dict[InspectionClass, Years] = Field(default_factory=dict)
    life_fraction: Fraction = 0.5
    loss_ratio: Annotated[Number, Field(ge=1)] = 2.0
    projection_years: Years = 5.0
    category_bounds: tuple[Positive, Positive, Positive, Positive] = CATEGORY_BOUNDS
    fleet_rates_mm_y: dict[str, tuple[Number, ...]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _bounds_rise(self) -> Self:
        if any(a >= b for a, b in pairwise(self.category_bounds)):
            raise ValueError("category_bounds must rise")
        return self

    def limit_years(self, inspection_class: str) -> float:
        return self.class_limit_years.get(inspection_class, CLASS_LIMIT_YEARS[inspection_class])
