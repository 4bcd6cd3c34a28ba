"""Read a plant file, and say in the user's terms what is wrong with it."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from iowatch.errors import InputError
from iowatch.plant.resolved import Plant
from iowatch.plant.tables import FORMAT, PlantFile

MAX_FILE_BYTES = 64 * 2**20
MAX_ERRORS_SHOWN = 20


def load_plant(path: Path | str) -> Plant:
    """The plant that a TOML file describes. Raises `InputError`, naming the place of each fault."""
    path = Path(path)
    try:
        text = read_text(path)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return parse_plant(text, name=str(path), folder=path.parent)


def parse_plant(text: str, *, name: str = "plant file", folder: Path = Path()) -> Plant:
    """As `load_plant`, from text. Files that it names are looked for in `folder`."""
    try:
        document = tomllib.loads(text)
        site = document.get("plant")
        if isinstance(site, dict) and isinstance(given := site.get("format"), int) and given > FORMAT:
            raise ValueError(f"format {given} is newer than this iowatch reads ({FORMAT}); upgrade iowatch")
        return Plant(PlantFile.model_validate(document), lambda other: read_text(folder / other))
    except ValidationError as error:
        faults = list(dict.fromkeys(f"{name}: {_fault(document, each)}" for each in error.errors()))
        if len(faults) > MAX_ERRORS_SHOWN:
            faults[MAX_ERRORS_SHOWN:] = [f"and {len(faults) - MAX_ERRORS_SHOWN} more"]
        raise InputError("\n".join(faults)) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{name}: nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def read_text(path: Path) -> str:
    """A small text file in UTF-8, or in the encoding that its byte-order mark names. Raises ValueError."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"is larger than {MAX_FILE_BYTES // 2**20} MiB")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8; save the file as UTF-8") from None


def _fault(document: dict[str, Any], error: ErrorDetails) -> str:
    """Such as "[[item]] 'E-8': material is required", from pydantic's ("item", 0, "material")."""
    place: list[str] = []
    node: Any = document
    for step in error["loc"]:
        if isinstance(step, int) and isinstance(node, list) and step < len(node):
            node = node[step]
            named = isinstance(node, dict) and isinstance(node.get("id"), str)
            place[-1] += f" {node['id']!r}" if named else f" number {step + 1}"
        elif isinstance(node, dict) and isinstance(step, str) and not step.startswith("<"):
            node = node.get(step)
            listed = isinstance(node, list) or (node is None and step != "plant")
            place.append(step if place else f"[[{step}]]" if listed else f"[{step}]")
    if error["type"] == "missing" and node is None:
        return f"{': '.join(place)} is required"
    if error["type"] == "tuple_type" and isinstance(node, dict):
        return f"{': '.join(place)}: write this table with double brackets, [[…]]"
    return ": ".join([*place, error["msg"].removeprefix("Value error, ")])
