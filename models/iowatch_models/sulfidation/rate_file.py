"""Read and check a file of corrosion-rate tables. It needs no numpy, so a plant file is quick to check."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from itertools import product
from typing import NamedTuple

from iowatch_models.sulfidation.settings import STATES

MAX_RATE_MPY = 5000.0
COLUMNS = ("material", "sulfur_wt_pct", "tan_mg_koh_g", "temp_f", "rate_mpy")


class Grid(NamedTuple):
    """One material's axes, and a rate for each of their points, with temperature varying fastest."""

    sulphur_wt_pct: list[float]
    tan_mg_koh_g: list[float]
    temperature_f: list[float]
    rate_mpy: list[float]


@cache
def shipped_grids() -> dict[str, Grid]:
    return parse_grids(files(__package__).joinpath("data/sulfidic_naphthenic.csv").read_text("utf-8"))


def parse_grids(text: str) -> dict[str, Grid]:
    """Tables from text laid out as `data/sulfidic_naphthenic.csv`, with commas, semicolons or tabs."""
    lines = text.splitlines()
    first = next((number for number, line in enumerate(lines) if COLUMNS[-1] in line.lower()), 0)
    separator = max(",;\t", key="".join(lines[first : first + 1]).count)
    rows = _rows(lines, first, separator)
    header = [name.strip().lower() for name in next(rows, (0, []))[1]]
    if not set(COLUMNS) <= set(header):
        raise ValueError(f"line {first + 1} must name these columns: {', '.join(COLUMNS)}")
    places = [header.index(name) for name in COLUMNS]
    cells: dict[str, dict[tuple[float, ...], float]] = {}
    for line, row in rows:
        if not "".join(row).strip():
            continue
        try:
            if len(row) != len(header):
                raise ValueError(f"{len(row)} fields where the header has {len(header)}")
            if not (material := row[places[0]].strip()):
                raise ValueError("the material is blank")
            *point, rate = (_number(header[place], row[place]) for place in places[1:])
            if cells.setdefault(material, {}).setdefault(tuple(point), rate) != rate:
                raise ValueError("this cell was given before, with another rate")
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
    if not cells:
        raise ValueError("it holds no rates")
    return {material: _grid(material, rates) for material, rates in cells.items()}


def _rows(lines: list[str], first: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line on which it starts, since a stray quotation mark swallows those after it."""
    reader = csv.reader(lines[first:], delimiter=separator, skipinitialspace=True)
    line = first + 1
    try:
        for row in reader:
            yield line, row
            line = first + reader.line_num + 1
    except csv.Error:
        raise ValueError(f"line {line}: a field is too long; is a quotation mark left open?") from None


def _number(column: str, text: str) -> float:
    # A comma is a decimal mark, unless it might mark thousands.
    plain = text if len(text.strip().partition(",")[2]) == 3 else text.replace(",", ".")
    with suppress(ValueError):
        if 0 <= (number := float(plain)) <= MAX_RATE_MPY:
            return number
    raise ValueError(f"{column} must be a number from 0 to {MAX_RATE_MPY:g}, not {text!r:.40}")


def _grid(material: str, rates: dict[tuple[float, ...], float]) -> Grid:
    sulphur, tan, temperature = axes = [sorted(set(axis)) for axis in zip(*rates, strict=True)]
    wanted = len(STATES["sulphur"]), len(STATES["temperature"])
    if (len(sulphur), len(temperature)) != wanted or len(tan) < 2:
        raise ValueError(
            f"{material} needs {wanted[0]} sulphur rows, 2 or more TAN rows and {wanted[1]} temperature "
            f"columns, not {len(sulphur)}, {len(tan)} and {len(temperature)}"
        )
    try:
        return Grid(sulphur, tan, temperature, [rates[point] for point in product(*axes)])
    except KeyError as missing:
        raise ValueError(f"{material} has no rate for (sulphur, TAN, °F) = {missing}") from None
