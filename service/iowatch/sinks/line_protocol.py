"""InfluxDB's line protocol, such that a name stays a name and a field keeps one type."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache

Field = str | bool | int | float

NS_PER_MS = 1_000_000

# InfluxDB has no way to write a backslash at the end of a tag value or before a delimiter.
_UNWRITABLE = re.compile(r"\\(?=[ ,=]|\Z)|[\x00-\x1f]")
_DELIMITERS = str.maketrans({" ": "\\ ", ",": "\\,", "=": "\\="})
_IN_STRINGS = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": " ", "\r": " "})


def series(measurement: str, tags: Mapping[str, str | None]) -> str:
    """The start of a line. An empty tag is left out."""
    return measurement + "".join(f",{key}={_name(value)}" for key, value in sorted(tags.items()) if value)


def line(series_key: str, fields: Mapping[str, Field], time_ns: int) -> str:
    """An `int` is written as an integer field. A number that is not finite is left out."""
    written = (
        f"{_name(key)}={_value(value)}"
        for key, value in fields.items()
        if not isinstance(value, float) or math.isfinite(value)
    )
    return f"{series_key} {','.join(written)} {time_ns}"


@lru_cache(maxsize=2**16)
def _name(text: str) -> str:
    return _UNWRITABLE.sub(lambda match: f"%{ord(match[0]):02X}", text).translate(_DELIMITERS)


def _value(value: Field) -> str:
    if isinstance(value, float):
        return float.__repr__(value)
    if isinstance(value, str):
        return f'"{value.translate(_IN_STRINGS)}"'
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"{value}i"
