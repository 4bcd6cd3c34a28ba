"""Read a planning case from TOML. The model's own classes hold the defaults and check the ranges."""

import dataclasses
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, create_model, model_validator

from iowatch.errors import faults_of
from iowatch.plant.loading import read_text
from iowatch_models.datafile import Table, build, read_toml
from iowatch_models.planning.case import Case, Costs, Model, Pipe, Rate, Spacing, Wall, pressure_minimum_mm
from iowatch_models.thickness.rates import DAYS_PER_YEAR


def _table_of(kind: Any) -> PlainValidator:
    """Reads a table whose keys are the fields of one of the model's dataclasses."""
    keys: dict[str, Any] = {
        field.name: (field.type, ... if field.default is dataclasses.MISSING else field.default)
        for field in dataclasses.fields(kind)
    }
    table = create_model(kind.__name__, __base__=Table, **keys)
    return PlainValidator(lambda given: kind(**dict(table.model_validate(given))))


class _Minimum(Table):
    """A wall given outright, or worked out from the design pressure. With both, the greater holds."""

    thickness_mm: Annotated[float, Field(gt=0)] | None = None
    design_pressure_mpa: float | None = None
    allowable_mpa: float | None = None
    quality_factor: float = 1.0
    temperature_coefficient: float = 0.4

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.design_pressure_mpa is None) != (self.allowable_mpa is None):
            raise ValueError("design_pressure_mpa and allowable_mpa go together")
        if self.thickness_mm is None and self.allowable_mpa is None:
            raise ValueError("give thickness_mm, or design_pressure_mpa and allowable_mpa")
        return self

    def wall_mm(self, pipe: Pipe) -> float:
        if self.design_pressure_mpa is None:
            return self.thickness_mm or 0.0
        if self.design_pressure_mpa < pipe.operating_pressure_mpa:
            raise ValueError("design_pressure_mpa is below operating_pressure_mpa")
        design = self.model_dump(exclude={"thickness_mm"})
        return max(self.thickness_mm or 0.0, pressure_minimum_mm(diameter_mm=pipe.diameter_mm, **design))


class _Settings(Table):
    """A key left out takes the default of `Case`."""

    horizon_years: float
    failure_limit: float | None = None
    gauge_sd_mm: float | None = None
    model: Model | None = None
    spacing: Spacing | None = None
    min_inspections: int | None = None
    max_inspections: int | None = None
    current_wall_mm: float | None = None
    start: Annotated[date, Field(ge=date(1900, 1, 1), lt=date(2200, 1, 1))] | None = None
    turnarounds: list[date] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _use_listed_turnarounds(cls, given: Any) -> Any:
        listed = isinstance(given, dict) and given.get("turnarounds")
        return {"spacing": "turnarounds"} | given if listed else given

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if self.turnarounds and self.start is None:
            raise ValueError("turnarounds need a start, such as start = 2027-01-01")
        return self


class _Tables(Table):
    plan: _Settings
    pipe: Annotated[Pipe, _table_of(Pipe)]
    minimum: _Minimum
    rate: Annotated[Rate, _table_of(Rate)] | None = None
    costs: Annotated[Costs, _table_of(Costs)]
    wall: list[Annotated[Wall, _table_of(Wall)]]


@dataclasses.dataclass(frozen=True)
class CaseFile:
    """A case as written. It may lack a rate, if a monitored item is to supply one."""

    name: str
    tables: _Tables

    @property
    def start(self) -> date | None:
        return self.tables.plan.start

    def with_settings(self, **settings: object) -> "CaseFile":
        """A copy with keys of `[plan]` overridden. None leaves a key as it is."""
        plan = self.tables.plan.model_copy(update={k: v for k, v in settings.items() if v is not None})
        return CaseFile(self.name, self.tables.model_copy(update={"plan": plan}))

    def with_minimum_of(self, thickness_mm: float) -> "CaseFile":
        """A copy whose minimum wall is at least this."""
        given = self.tables.minimum
        minimum = given.model_copy(
            update={"thickness_mm": max(given.thickness_mm or 0, thickness_mm) or None}
        )
        return CaseFile(self.name, self.tables.model_copy(update={"minimum": minimum}))

    def case(self) -> Case:
        """The model's problem. Raises `InputError` where the tables contradict each other."""
        tables, start = self.tables, self.start or date.min
        with faults_of(self.name):
            if tables.rate is None:
                raise ValueError("[rate] is required")
            years = sorted((day - start).days / DAYS_PER_YEAR for day in tables.plan.turnarounds)
            return Case(
                pipe=tables.pipe,
                rate=tables.rate,
                walls=tuple(tables.wall),
                costs=tables.costs,
                minimum_mm=tables.minimum.wall_mm(tables.pipe),
                turnaround_years=tuple(years),
                **tables.plan.model_dump(exclude={"start", "turnarounds"}, exclude_none=True),
            )


def load_case(path: Path) -> CaseFile:
    """Raises `InputError`, naming the place of each fault."""
    with faults_of(path):
        return CaseFile(str(path), build(_Tables, read_toml(read_text(path))))
