"""Strict reading of TOML data: every fault becomes a ValueError that names its field."""

import hashlib
import tomllib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

FORMAT = 1
MAX_CHARACTERS = 1_000_000


def unknown(what: str, word: str, valid: Iterable[str]) -> str:
    """
    >>> unknown("factor", "temprature", ["temperature", "ph"])
    "unknown factor 'temprature'; did you mean 'temperature'?"
    """
    word = word[:80]
    words = {each.casefold(): each for each in valid}
    nearest = [each for each in words if each.startswith(word.casefold() + "_")]
    if nearest := nearest or get_close_matches(word.casefold(), words, n=1):
        return f"unknown {what} {word!r}; did you mean {words[nearest[0]]!r}?"
    choices = f"; expected one of: {', '.join(words.values())}" if 0 < len(words) <= 20 else ""
    return f"unknown {what} {word!r}{choices}"


def _probability(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"a probability must be from 0 to 1, not {value:g}")
    return value


Probability = Annotated[float, AfterValidator(_probability)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Table(BaseModel):
    """A TOML table that takes no unknown key, no text for a number, and no NaN or infinity."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
        return data

    def digest(self) -> str:
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:12]


T = TypeVar("T", bound=Table)


def read_toml(text: str) -> dict[str, Any]:
    """The file's tables, without its `format` key, which must be one that this release reads."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"longer than the limit of {MAX_CHARACTERS:,} characters")
    try:
        data = tomllib.loads(text.removeprefix("\ufeff"))
    except ValueError as error:
        raise ValueError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise ValueError("not valid TOML: nested too deeply") from None
    found = data.pop("format", FORMAT)
    if type(found) is not int or found < 1:
        raise ValueError(f"format: should be a whole number without quotes, such as {FORMAT}")
    if found > FORMAT:
        raise ValueError(f"format: this release reads format {FORMAT}, not {found}; upgrade iowatch")
    return data


def build(table: type[T], data: Mapping[str, Any]) -> T:
    """Validate `data`, and report its first fault as `path.to.field: reason`."""
    try:
        return table.model_validate(dict(data))
    except ValidationError as error:
        fault = error.errors()[0]
    place = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"] if part != "[key]"
    )
    if fault["type"] == "value_error":
        reason = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "missing":
        reason = "is required"
    else:
        reason = "should be a table" if fault["type"] == "model_type" else fault["msg"].removeprefix("Input ")
        if not isinstance(fault["input"], dict | list):
            reason += f", not {fault['input']!r:.80}"
    raise ValueError(f"{place.removeprefix('.')}: {reason}" if place else reason)


def in_dependency_order(parents: Mapping[str, Iterable[str]]) -> list[str]:
    """The keys of `parents`, each after all that it depends on.

    >>> in_dependency_order({"a": ["b"], "b": ["a"]})
    Traceback (most recent call last):
    ValueError: there is a cycle: a -> b -> a
    """
    try:
        return [name for name in TopologicalSorter(parents).static_order() if name in parents]
    except CycleError as error:
        raise ValueError(f"there is a cycle: {' -> '.join(reversed(error.args[1]))}") from None
