"""Print what `inspect` found."""

import json
from dataclasses import asdict
from typing import Any

import click

from iowatch.decode.files.survey import Survey, Tag
from iowatch.decode.text import printable
from iowatch.times import from_ms, spoken_duration

MAX_TAGS_SHOWN = 50

_HEADINGS = (
    "Records", "First (UTC)", "Last (UTC)", "Step", "Lowest", "Highest", "Unit",
    "Bad", "Uncertain", "Out of range", "Name",
)  # fmt: skip


def print_json(found: Survey) -> None:
    def tag(each: Tag) -> dict[str, Any]:
        fields = asdict(each)
        for end in ("first", "last"):
            time_ms = fields.pop(f"{end}_ms")
            fields[end] = time_ms and from_ms(time_ms).isoformat().replace("+00:00", "Z")
        return fields

    document = {
        "schema": 1,
        "file": found.name,
        "tables": [asdict(table) for table in found.tables],
        "date_order": found.date_order,
        "decimal": found.decimal,
        "matched": [tag(each) for each in found.tags.values()],
        "unmatched": found.unmatched,
        "absent": found.absent,
        "crudes": found.crudes,
        "taken": found.tally.taken,
        "rejected": found.tally.rejected,
        "notes": found.tally.summary(),
    }
    click.echo(json.dumps(document, indent=1))


def print_text(found: Survey) -> None:
    lines = []
    for table in found.tables:
        facts = {
            "Format": table.form,
            "Holds": f"{table.kind} ({table.layout}), with the header in row {table.header_row}",
            "Columns": "; ".join(f"{field} = {label}" for field, label in table.columns.items()),
            "Time zone": table.zone,
            "Date order": found.date_order,
            "Decimal mark": found.decimal,
        }
        lines += [table.name, *(f"  {label:<13}{text}" for label, text in facts.items() if text), ""]
    if found.crudes:
        lines.append(f"{len(found.crudes):,} crudes; `iowatch init --from` turns them into [[crude]] tables.")
    else:
        lines += _table(list(found.tags.values()))
        lines += _names("Not in the plant file", [f"{name} ({n:,})" for name, n in found.unmatched.items()])
        lines += _names("In the plant file but not here", found.absent)
        lines.append(f"{found.tally.taken:,} records would be taken, and {found.tally.rejected:,} rejected.")
        if not found.has_plant:
            lines.append("Give --plant to see which names match it, and the values in its units and zone.")
    click.echo("\n".join(map(printable, lines + found.tally.summary())))


def _table(tags: list[Tag]) -> list[str]:
    if not tags:
        return []
    rows = [_HEADINGS, *map(_row, tags[:MAX_TAGS_SHOWN])]
    # The name comes last, so that a long one or a wide script cannot push the figures out of line.
    widths = [*(max(len(row[index]) for row in rows) for index in range(len(_HEADINGS) - 1)), 0]
    lines = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
    more = [f"and {len(tags) - MAX_TAGS_SHOWN:,} more; --json lists them all"] * (len(tags) > MAX_TAGS_SHOWN)
    return [*lines, *more, ""]


def _row(tag: Tag) -> tuple[str, ...]:
    first, last = (f"{from_ms(each):%Y-%m-%d %H:%M}" if each else "-" for each in (tag.first_ms, tag.last_ms))
    lowest, highest = ("-" if each is None else f"{each:.6g}" for each in (tag.lowest, tag.highest))
    stated = "/".join(tag.stated_uoms)
    uom = f"{stated} -> {tag.uom}" if stated and tag.uom and stated != tag.uom else stated or tag.uom or "-"
    step = spoken_duration(tag.step_ms) if tag.step_ms else "-"
    counts = (f"{each:,}" for each in (tag.bad, tag.uncertain, tag.out_of_range))
    return f"{tag.count:,}", first, last, step, lowest, highest, uom, *counts, tag.name


def _names(label: str, names: list[str]) -> list[str]:
    more = f" and {len(names) - MAX_TAGS_SHOWN:,} more" if len(names) > MAX_TAGS_SHOWN else ""
    return [f"{label}: {', '.join(names[:MAX_TAGS_SHOWN])}{more}"] if names else []
