"""Units of measure, under the spellings that historians and labs use, and conversion between them."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from iowatch.decode.faults import Unusable, shown
from iowatch.decode.text import folded, squashed
from iowatch.plant.channels import Channel
from iowatch.units import from_celsius, temperature_scale, to_celsius

# Takes a number or an array.
Conversion = Callable[[Any], Any]

_PSI_KPA = 6.894757293168361
# For each quantity, the size of each unit in the first one. Gauge and absolute pressures stay apart.
_SIZES: dict[str, dict[str, float]] = {
    "mass fraction": {
        "pct wtpct pctwt pctw pctww pctmm masspct pctmass mpct pctm weightpct percent wtpercent gewpct": 1,
        "pctмасс pctмас": 1,
        "gkg": 0.1,
        "ppm ppmw wppm ppmwt wtppm mgkg ugg μgg": 1e-4,
        "ppb ppbw ugkg μgkg": 1e-7,
    },
    "acid number": {"mgkohg mgkohgoil mgkohperg mgg gkohkg mgkohgm мгконг": 1},
    "length": {"mm millimetres millimeters мм": 1, "cm": 10, "in inch inches": 25.4, "mil mils thou": 0.0254},
    "velocity": {"ms msec": 1, "fts ftsec fps": 0.3048},
    "corrosion rate": {"mmy mmyr mma mmyear": 1, "mpy": 0.0254},
    "pressure": {"kpa": 1, "pa": 1e-3, "mpa": 1000, "bar": 100, "mbar": 0.1, "psi": _PSI_KPA},
    "gauge pressure": {"kpag": 1, "mpag": 1000, "barg": 100, "psig": _PSI_KPA},
    "absolute pressure": {"kpaa": 1, "mpaa": 1000, "bara": 100, "psia": _PSI_KPA},
    "concentration": {"mgl": 1, "gl": 1000},
    "mass flow": {"kgh kghr": 1, "th": 1000},
    "volume flow": {"m3h m3hr": 1},
    "power": {"kw": 1, "mw": 1000},
    "acidity": {"ph": 1},
}
_UNITS = {
    word: (quantity, size)
    for quantity, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split()
}
_SCALE_IN_TEXT = re.compile(
    r"(?<![\d ]) ?((?:[°º] ?|(?<![a-z])deg(?:rees)?[ ._]{0,2})[CFK]|Fahrenheit|Celsius|Kelvin|℉|℃)(?![a-z])"
    r"|^(?:temp(?:erature)?s?|value)\.?(?: in)?[ _]([CFK])$"
    r"|(?:temp(?:erature)?s?|value)\.? ?[(\[]([CFK])[)\]]$",
    re.IGNORECASE,
)
_QUANTITIES = {"sulphur": "mass fraction", "tan": "acid number", "thickness": "length"}
_PREFERRED = {"sulphur": "wt% or ppm", "tan": "mg KOH/g", "thickness": "mm or in"}


def scale_of(uom: str) -> str | None:
    """As `temperature_scale`, but also in brackets, with a look-alike degree sign, or in Cyrillic."""
    word = (
        folded(uom)
        .strip("()[]. ")
        .replace("fahrenheit", "f")
        .replace("fahr", "f")
        .replace("с", "c")
        .replace("град", "deg")
        .replace("grad", "deg")
    )
    for sign in ("â°", " \u030a", "\u030a", "\ufffd", "?", "ø"):
        word = word.replace(sign, "°")
    return temperature_scale("°" + word[1:] if word in ("oc", "of") else word)


def scale_in(text: str) -> str | None:
    """The scale that a description states: "Outlet, deg F" does, "Limit 700 °F" and "Skin temp F" do not."""
    scales = {scale_of("".join(words)) for words in _SCALE_IN_TEXT.findall(text[:300])}
    return scales.pop() if len(scales) == 1 else None


def _unit(uom: str) -> tuple[str, float] | None:
    return _UNITS.get("in" if uom.strip() in ('"', "″") else squashed(uom))


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    return len(text) <= 30 and bool(scale_of(text) or _unit(text))


def fits(measure: str, uom: str) -> bool:
    """Whether "sulphur", "tan" or "thickness" can be given in this unit."""
    unit = _unit(uom)
    return unit is not None and unit[0] == _QUANTITIES[measure]


def in_standard_unit(measure: str, value: float, uom: str) -> float:
    """Sulphur in wt%, TAN in mg KOH/g, or thickness in mm."""
    unit = _unit(uom)
    if unit is None or not fits(measure, uom):
        raise Unusable(f"wrong unit of measure: {measure} is in {shown(uom)}, not in {_PREFERRED[measure]}")
    return _scaled(value, unit[1])


def conversion(channel: Channel, uom: str) -> Conversion | None:
    """From `uom` to the tag's own unit; None if there is nothing to convert."""
    stated = scale_of(uom)
    # Limits on a temperature are in °C even where no `uom` says that the tag is one.
    own = channel.scale or ("degC" if stated and not channel.uom else None)
    if stated and own:
        if stated == own:
            return None
        if not channel.scale and len(uom.strip()) == 1:
            raise Unusable(
                f"wrong unit of measure: give {channel.id!r} a uom, since {uom!r} may be a temperature"
            )
        # Rounding keeps 698 °F from coming out a hair above a limit of 370 °C.
        return lambda value: _rounded(from_celsius(to_celsius(value, stated), own))
    if not own and (not channel.uom or squashed(uom) == squashed(channel.uom)):
        return None
    given, declared = _unit(uom), _unit(channel.uom)
    if own or not given or not declared or given[0] != declared[0]:
        raise Unusable(
            f"wrong unit of measure: {shown(uom)} cannot be converted to the {own or channel.uom}"
            f" of {channel.id!r}"
        )
    return lambda value: _rounded(value * given[1] / declared[1])


def _scaled(value: float, size: float) -> float:
    return value if size == 1 else float(f"{value * size:.14g}")


def _rounded(value: Any) -> Any:
    with np.errstate(all="ignore"):
        return np.round(value, 10)
