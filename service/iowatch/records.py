"""The four kinds of record that iowatch takes in, as models for JSON Schemas and OpenAPI.

They describe the preferred spelling. The decoders, which do not go through these models, also take
what labs and historians write instead, such as "<0.05" or "I/O Timeout".
"""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from iowatch.plant.fields import MAX_SULPHUR_WT_PCT, MAX_TAN_MG_KOH_G

Time = Annotated[
    datetime | date | float,
    Field(
        description="RFC 3339, or epoch seconds or milliseconds. With no zone, it is the plant's local time."
    ),
]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Reading(_Record):
    """One value of a process tag. A later one with the same tag and time is a correction."""

    tag: str = Field(description="A tag of the plant file, or one of its aliases.")
    time: Time
    value: float | str | None = Field(description='Null, or a word such as "Bad", is a bad reading.')
    quality: Literal["good", "uncertain", "bad"] = "good"
    uom: str | None = Field(default=None, description="The value's unit, if it is not the tag's own.")


class Assay(_Record):
    """The sulphur and acid content of a unit's feed. A property that is left out stays as it was."""

    model_config = ConfigDict(
        json_schema_extra={
            "anyOf": [{"required": ["sulphur"]}, {"required": ["tan"]}, {"required": ["blend"]}]
        }
    )

    unit: str
    time: Time
    sulphur: float | None = Field(default=None, ge=0, le=MAX_SULPHUR_WT_PCT, description="wt%")
    tan: float | None = Field(default=None, ge=0, le=MAX_TAN_MG_KOH_G, description="mg KOH/g")
    blend: dict[str, Annotated[float, Field(ge=0)]] | None = Field(
        default=None,
        description="Crudes of the plant file and their mass fractions, for what was not measured.",
    )


class Inspection(_Record):
    """A planned inspection. Send it again with the same id once it is done."""

    id: str
    item: str
    due: Time
    done: Time | None = None


class Thickness(_Record):
    """A wall thickness measured at one condition monitoring location (CML)."""

    model_config = ConfigDict(
        json_schema_extra={"oneOf": [{"required": ["thickness_mm"]}, {"required": ["thickness_in"]}]}
    )

    item: str
    cml: str
    time: Time
    thickness_mm: float | None = Field(default=None, gt=0)
    thickness_in: float | None = Field(default=None, gt=0)
    replaced: bool = Field(default=False, description="True for the first measurement of a new component.")


# Under the plural that names each kind's topic and route.
RECORDS: dict[str, type[BaseModel]] = {
    "readings": Reading,
    "assays": Assay,
    "inspections": Inspection,
    "thickness": Thickness,
}
