"""What a user may change in a what-if, checked against the plant."""

from collections.abc import Mapping
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from iowatch.analysis.basis import Basis
from iowatch.decode.blends import blend_properties
from iowatch.decode.catalogue import Catalogue
from iowatch.decode.faults import Unusable
from iowatch.errors import InputError, suggestion
from iowatch.plant import Plant
from iowatch.plant.fields import MAX_SULPHUR_WT_PCT, MAX_TAN_MG_KOH_G
from iowatch.plant.tables import TEMPERATURE_RANGE_C
from iowatch_models.sulfidation.settings import DECIMALS
from iowatch_models.sulfidation.whatif import Variant


class Scenario(BaseModel):
    """What is left out stays as it was."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    temperature: float | None = Field(
        None, ge=TEMPERATURE_RANGE_C[0], le=TEMPERATURE_RANGE_C[1], description="A steady temperature, in °C."
    )
    shift: float | None = Field(None, ge=-500, le=500, description="°C added to every recorded temperature.")
    crude: str | None = Field(
        None,
        max_length=2000,
        description="A crude from the plant file, or a blend by mass: sour 70%; sweet 30%.",
    )
    sulphur: float | None = Field(
        None, ge=0, le=MAX_SULPHUR_WT_PCT, description="Of the whole crude, in wt%."
    )
    tan: float | None = Field(None, ge=0, le=MAX_TAN_MG_KOH_G, description="Of the whole crude, in mg KOH/g.")
    material: str | None = Field(None, max_length=200)
    inspections: float | None = Field(None, ge=0, le=100, description="The share that was done, in %.")
    target_years: float | None = Field(
        None,
        gt=0,
        le=100,
        description="Also find the highest temperature at which the life left lasts so long.",
    )

    @model_validator(mode="after")
    def _one_temperature(self) -> Self:
        if self.temperature is not None and self.shift is not None:
            raise ValueError("give temperature or shift, not both")
        return self

    @classmethod
    def of(cls, given: Mapping[str, object]) -> Self:
        """From options or a form, where a blank means no change."""
        try:
            return cls.model_validate({key: value for key, value in given.items() if value not in (None, "")})
        except ValidationError as error:
            fault = error.errors()[0]
            words = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
            raise InputError(": ".join([*map(str, fault["loc"]), words])) from None

    def feed(self, plant: Plant) -> dict[str, float]:
        """The whole crude's sulphur and TAN, where they change. A given figure overrides a crude's."""
        given = {"sulphur": self.sulphur, "tan": self.tan}
        feed = {name: value for name, value in given.items() if value is not None}
        if not self.crude:
            return feed
        if not plant.crudes:
            raise InputError("crude: the plant file has no [[crude]]; add one, or give sulphur and tan")
        try:
            feed = blend_properties(self.crude.strip(), Catalogue.of(plant)) | feed
        except Unusable as error:
            raise InputError(f"crude: {error}") from None
        if lacking := [name for name in given if name not in feed]:
            raise InputError(
                f"crude: the plant file gives no {lacking[0]} for all of it; give {lacking[0]} too"
            )
        return feed

    def variant(self, basis: Basis) -> Variant:
        plant, item = basis.plant, basis.item
        if self.material is not None:
            if self.material not in plant.rate_tables:
                hint = suggestion(self.material, plant.rate_tables)
                raise InputError(f"material: unknown material {self.material!r}{hint}")
            item = item.model_copy(update={"material": self.material})
        factors = {"sulphur": item.sulphur_factor, "tan": item.tan_factor}
        local = {name: round(value * factors[name], DECIMALS) for name, value in self.feed(plant).items()}
        inspections = basis.inspections
        if self.inspections is not None:
            inspections = plant.settings.inspections(round(self.inspections * 10**6), 10**8)
        return Variant(
            plant.life_model(item),
            inspections,
            self.temperature,
            self.shift,
            local.get("sulphur"),
            local.get("tan"),
        )
