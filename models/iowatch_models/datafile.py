"""Strict reading of TOML: every fault becomes a ValueError that names its place."""

import hashlib
import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from iowatch_models.spelling import nearest, unknown

FORMAT = 1
MAX_CHARACTERS = 1_000_000
MAX_FAULTS_SHOWN = 20

# In place of pydantic's words, which speak of Python's types.
_REASONS = {
    "date_type": "should be a date without quotes, such as 2027-01-31",
    "dict_type": "should be a table",
    "model_type": "should be a table",
    "list_type": "should be a list in square brackets",
    "tuple_type": "should be a list in square brackets",
    "string_type": "should be text in quotes",
}


def _probability(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"a probability must be from 0 to 1, not {value:g}")
    return value


Probability = Annotated[float, AfterValidator(_probability)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Table(BaseModel):
    """A TOML table that takes no unknown key, no text for a number, and no NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in keys:
                    # A misspelt key is most likely one that is otherwise missing.
                    absent = nearest(key, (each for each in keys if each not in given))
                    raise ValueError(unknown("key", key, [absent] if absent else keys))
        return given

    def digest(self) -> str:
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:12]


T = TypeVar("T", bound=Table)


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except ValueError as error:
        raise ValueError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise ValueError("not valid TOML: nested too deeply") from None


def check_format(found: object, newest: int) -> None:
    """Call it before `build`, since a newer file's unknown keys are not the fault to report."""
    if type(found) is not int or found < 1:
        raise ValueError(f"format: should be a whole number without quotes, such as {newest}")
    if found > newest:
        raise ValueError(f"format {found} is newer than this iowatch reads ({newest}); upgrade iowatch")


def read_toml(text: str) -> dict[str, Any]:
    """The tables of a case or a parameter file, without its `format` key."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"longer than the limit of {MAX_CHARACTERS:,} characters")
    document = parse_toml(text)
    check_format(document.pop("format", FORMAT), FORMAT)
    return document


def build(table: type[T], document: Mapping[str, Any]) -> T:
    """Raises a ValueError with a line for each fault, such as "[[item]] 'E-8': material is required"."""
    try:
        return table.model_validate(dict(document))
    except ValidationError as error:
        faults = list(dict.fromkeys(_fault(table, document, each) for each in error.errors()))
    if len(faults) > MAX_FAULTS_SHOWN:
        faults[MAX_FAULTS_SHOWN:] = [f"and {len(faults) - MAX_FAULTS_SHOWN} more"]
    raise ValueError("\n".join(faults))


def _fault(table: type[Table], document: Mapping[str, Any], error: ErrorDetails) -> str:
    place, given = _place(document, error["loc"]), error["input"]
    if error["type"] == "missing":
        key = error["loc"][-1]
        if isinstance(key, int):
            return ": ".join([*place, "has too few values"])
        return ": ".join([*place, f"{key if place else _as_header(table, key)} is required"])
    reason = _REASONS.get(error["type"], error["msg"].removeprefix("Value error, ").removeprefix("Input "))
    if error["type"] in ("list_type", "tuple_type") and isinstance(given, dict):
        reason = "write this table with double brackets, [[…]]"
    elif error["type"] != "value_error" and not isinstance(given, dict | list):
        reason += f", not {given!r:.80}" if isinstance(given, str) else f", not {str(given).lower():.80}"
    return ": ".join([*place, reason])


def _place(document: Mapping[str, Any], steps: tuple[int | str, ...]) -> list[str]:
    """As much of pydantic's path as the file has, with its table's header as the file would write it."""
    place: list[str] = []
    node: Any = document
    for step in steps:
        if isinstance(step, int) and isinstance(node, list) and step < len(node):
            node = node[step]
            is_named = isinstance(node, dict) and isinstance(node.get("id"), str)
            place[-1] += f" {node['id']!r}" if is_named else f" number {step + 1}"
        elif isinstance(step, str) and isinstance(node, Mapping) and step in node:
            node = node[step]
            depth = 2 if isinstance(node, list) and node and isinstance(node[0], dict) else 1
            is_table = depth == 2 or isinstance(node, dict)
            if is_table and all(each.endswith("]") for each in place):
                path = ".".join([*(each.strip("[]") for each in place), step])
                place = ["[" * depth + path + "]" * depth]
            else:
                place.append(step)
    return place


def _as_header(table: type[Table], key: str) -> str:
    """A key that the top of a file lacks, as it should be written."""
    kind = table.model_fields[key].annotation
    is_array = get_origin(kind) in (list, tuple)
    kind = get_args(kind)[0] if is_array else kind
    kind = get_args(kind)[0] if get_origin(kind) is Annotated else kind
    return key if kind in (str, int, float, bool) else f"[[{key}]]" if is_array else f"[{key}]"
