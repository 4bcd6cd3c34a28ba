"""Temperature scales, under the spellings that historians use."""

import re
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Value = TypeVar("Value", float, "NDArray[np.float64]")

# A reading in a scale is °C × slope + offset.
SCALES = {"degC": (1.0, 0.0), "degF": (1.8, 32.0), "K": (1.0, 273.15), "degR": (1.8, 491.67)}
_SPELLINGS = {
    "degC": ("c", "℃", "celsius", "centigrade", "cel"),
    "degF": ("f", "℉", "fahrenheit", "fah"),
    "K": ("k", "kelvin"),
    "degR": ("r", "rankine"),
}


def temperature_scale(uom: str) -> str | None:
    """The key in `SCALES` that a unit such as "°F" or "DEG C" names, or None for any other unit."""
    word = re.sub(r"^(degrees?|deg|°|º)?[ ._]*", "", uom.strip().casefold())
    return next((scale for scale, words in _SPELLINGS.items() if word in words), None)


def to_celsius(value: Value, scale: str) -> Value:
    slope, offset = SCALES[scale]
    return (value - offset) / slope


def from_celsius(value: Value, scale: str) -> Value:
    slope, offset = SCALES[scale]
    return value * slope + offset
