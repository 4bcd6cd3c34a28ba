"""A first plant file, drafted from what data files hold."""

import json
from pathlib import PurePath

from iowatch.decode.files.survey import Survey, Tag
from iowatch.decode.measures import scale_of
from iowatch.decode.text import printable
from iowatch.errors import InputError
from iowatch.plant.channels import ASSAY_UOM, assay_channel
from iowatch.plant.sources import FileSettings
from iowatch.plant.tables import DEFAULT_MAX_GAP_MS, TEMPERATURE_RANGE_C
from iowatch.times import HOUR_MS
from iowatch.units import to_celsius


def draft_plant(surveys: list[Survey], settings: FileSettings) -> str:
    """It passes `check` if any tag may be a temperature, but what data cannot tell is marked REVIEW."""
    found: dict[str, dict[str, Tag]] = {}
    for survey in surveys:
        for tag in survey.tags.values():
            found.setdefault(tag.kind, {}).setdefault(tag.name, tag)
    crudes = {name: properties for survey in surveys for name, properties in survey.crudes.items()}
    tags, assays = found.get("readings", {}), found.get("assays", {})
    if not (tags or assays or crudes):
        raise InputError(f"{surveys[0].name}: has no tags, assays or crudes to draft a plant file from")
    units = list(dict.fromkeys(name.rpartition(".")[0] for name in assays)) or ["UNIT-1"]
    sources = ", ".join(PurePath(survey.name).name for survey in surveys)
    parts = [
        f"# Drafted by iowatch from {printable(sources)}.\n"
        "# Lines marked REVIEW are placeholders or guesses. Results mean nothing until you replace them.",
        '[plant]\nname = "DRAFT with placeholder values"  # REVIEW\n'
        f"timezone = {_quoted(settings.timezone or 'UTC')}  # REVIEW: for quarters and local times",
        _files(settings),
        *(_unit(unit, assays) for unit in units),
        *(_tag(tag, units[0]) for tag in tags.values()),
        *(_crude(name, properties) for name, properties in crudes.items()),
    ]
    if items := sorted({*found.get("thickness", {}), *found.get("inspections", {})}):
        parts.append(f"# REVIEW: the files also name these items: {printable(', '.join(items))}")
    return "\n\n".join(filter(None, parts)) + "\n"


def _files(settings: FileSettings) -> str:
    lines = []
    for key, value in settings.model_dump(exclude={"timezone"}).items():
        if isinstance(value, dict) and value:
            lines.append(
                f"{key} = {{ {', '.join(f'{_quoted(a)} = {_quoted(b)}' for a, b in value.items())} }}"
            )
        elif value:
            lines.append(f"{key} = {_quoted(value)}")
    return "\n".join(["[files]", *lines]) if lines else ""


def _unit(unit: str, assays: dict[str, Tag]) -> str:
    lines = ["[[unit]]", f"id = {_quoted(unit)}"]
    for assayed, uom in ASSAY_UOM.items():
        series = assays.get(assay_channel(unit, assayed))
        value, basis = (series.median, "the median of the assays") if series else (1.0, "a placeholder")
        lines.append(f"nominal_{assayed} = {value:.3g}  # REVIEW: {uom}; {basis}")
    return "\n".join(lines)


def _tag(tag: Tag, unit: str) -> str:
    name, stated = _quoted(tag.name), next(iter(tag.stated_uoms), None)
    scale = scale_of(stated) if stated else "degC"
    seen = f"# {printable(tag.name)}: {tag.count:,} readings"
    if tag.lowest is not None:
        seen += f", from {tag.lowest:g} to {tag.highest:g} {printable(stated or '')}".rstrip()
    table = ["[[tag]]", f"id = {name}"]
    if stated:
        table.append(f"uom = {_quoted(scale or stated)}")
    if tag.step_ms and 2 * tag.step_ms > DEFAULT_MAX_GAP_MS:
        table.append(f'max_gap = "{-(-2 * tag.step_ms // HOUR_MS)}h"  # REVIEW: twice its usual step')
    window = [
        "[[iow]]",
        f"id = {_quoted('IOW ' + tag.name[:190])}",
        "item = ?",
        f"tag = {name}",
        'level = "standard"',
        "high = ?",
    ]
    median_c = to_celsius(tag.median, scale) if scale and tag.median is not None else None
    if median_c is None or not TEMPERATURE_RANGE_C[0] <= median_c <= TEMPERATURE_RANGE_C[1]:
        return "\n".join(
            [f"{seen}. To watch it, complete these tables:", *(f"# {line}" for line in window + table)]
        )
    if not stated:
        table.insert(
            2, 'uom = "degC"  # REVIEW: the file states no unit. If this is no temperature, delete its item'
        )
    window[2] = f"item = {name}"
    item = [
        "[[item]]",
        f"id = {name}  # REVIEW: the equipment that this temperature stands for",
        f"unit = {_quoted(unit)}",
        'material = "carbon_steel"  # REVIEW',
        f"temperature_tag = {name}",
        f"nominal_temperature = {median_c:.0f}  # REVIEW: °C; the median of the readings",
        "probability_class = 3  # REVIEW: 1 to 5",
        "consequence_class = 3  # REVIEW: 1 to 5",
    ]
    return "\n".join([seen, *item, "", *table, "", *(f"# {line}" for line in window)])


def _crude(name: str, properties: dict[str, float]) -> str:
    return "\n".join(
        ["[[crude]]", f"id = {_quoted(name)}", *(f"{key} = {value!r}" for key, value in properties.items())]
    )


def _quoted(text: str) -> str:
    """JSON's escapes are TOML's too."""
    return json.dumps(text, ensure_ascii=False)
