"""Print the results in a database, as JSON or as tables."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import TypeVar

from iowatch.analysis.basis import spoken_share
from iowatch.embedded import Database
from iowatch.events import Alert, Assessment, BaseEvent, Exceedance, Thickness, ThreatAssessment, Wall
from iowatch.plant import Plant

E = TypeVar("E", bound=BaseEvent)
Cell = str | int | float | None

JSON_KEYS = {
    "assessment": "assessments",
    "exceedance": "exceedances",
    "alert": "alerts",
    "thickness": "thickness",
    "wall": "walls",
    "threat": "threats",
}
MAX_EXCEEDANCES_SHOWN = 30
_SEVERITIES = ("critical", "standard", "informational")


def print_json(database: Database, rejected: int) -> None:
    """An event at a time, since there may be more than memory holds."""
    write = sys.stdout.buffer.write
    write(b"{")
    for event_type, key in JSON_KEYS.items():
        write(f'"{key}": ['.encode())
        for number, body in enumerate(database.listing(event_type)):
            write((b",\n" if number else b"\n") + body.encode())
        write(b"],\n")
    write(f'"rejected": {rejected}}}\n'.encode())


def print_tables(plant: Plant, database: Database) -> None:
    def listed(model: type[E]) -> Iterator[E]:
        return map(model.model_validate_json, database.listing(model.model_fields["type"].default))

    def local(moment: datetime | None, form: str = "%Y-%m-%d") -> str | None:
        return moment.astimezone(plant.zone).strftime(form) if moment else None

    print(f"{plant.site.name} (times in {plant.site.timezone})")
    _table(
        "Assessments (* marks a quarter that is still running)",
        "Item|Window|Days:.1f|Coverage:s|Condition|ΔRUL d:.1f|RUL d:.0f|k:.3f|Risk:.1f|Band|Loss mm:.3f",
        (
            [a.item, a.window + "*" * (not a.closed), a.days, spoken_share(a.coverage), a.initial_condition,
             a.delta_rul_days, a.rul_days, a.k, a.risk, a.risk_band, a.wall_loss_mm]
            for a in listed(Assessment)
        ),
    )  # fmt: skip
    _table(
        "Other threats",
        "Item|Threat|Window|Coverage:s|Score:.3g|Grade",
        (
            [t.item, t.kind, t.window + "*" * (not t.closed), spoken_share(t.coverage), t.score, t.grade]
            for t in listed(ThreatAssessment)
        ),
    )
    for kind, note in dict.fromkeys((t.kind, note) for t in listed(ThreatAssessment) for note in t.notes):
        print(f"{kind}: {note}")
    _table(
        "Measured thickness",
        "Item|CML|Measured|Wall mm:.2f|Long-term mm/y:.3f|Short-term mm/y:.3f|Life y:.1f|Next due",
        (
            [t.item, t.cml, local(t.measured), t.thickness_mm, t.long_term_mm_y, t.short_term_mm_y,
             t.remaining_life_years, local(t.next_due)]
            for t in sorted(listed(Thickness), key=lambda t: (t.item, t.cml))
        ),
    )  # fmt: skip
    _table(
        "Estimated wall (median, and 80% interval)",
        "Item|Measurements:d|Factor:.2f|Wall mm:.2f|Low:.2f|High:.2f|At minimum|Earliest|Latest",
        (
            [w.item, e.measurements, e.factor.median, e.thickness_mm.median,
             e.thickness_mm.low, e.thickness_mm.high,
             *(local(getattr(e.end_of_life, each, None)) for each in ("median", "low", "high"))]
            for w in listed(Wall)
            if (e := w.estimate)
        ),
    )  # fmt: skip
    exceedances = sorted(listed(Exceedance), key=lambda each: (each.end is None, each.start))
    shown, minute = exceedances[-MAX_EXCEEDANCES_SHOWN:], "%Y-%m-%d %H:%M"
    _table(
        "Exceedances"
        + f" (the latest {len(shown)} of {len(exceedances):,})" * (len(shown) < len(exceedances)),
        "IOW|Item|Level|Start|End|Hours:.1f|Limit:g|Peak:g",
        (
            [
                e.iow,
                e.item,
                e.level,
                local(e.start, minute),
                local(e.end, minute) or "open",
                e.hours,
                e.limit,
                e.peak,
            ]
            for e in shown
        ),
    )
    _alerts(listed(Alert))


def _alerts(alerts: Iterable[Alert]) -> None:
    firing, resolved = [], Counter[str]()
    for alert in alerts:
        if alert.state == "firing":
            firing.append(alert)
        else:
            resolved[alert.kind.replace("_", " ")] += 1
    print(f"\nAlerts firing: {len(firing)}")
    for alert in sorted(firing, key=lambda alert: _SEVERITIES.index(alert.severity)):
        print(f"  [{alert.severity}] {alert.summary}\n      → {alert.action}")
    if resolved:
        print("Alerts resolved: " + ", ".join(f"{count:,} {kind}" for kind, count in resolved.most_common()))


def _table(title: str, columns: str, rows: Iterable[Sequence[Cell]]) -> None:
    """`columns` are "Heading" for text and "Heading:format" for figures. No figure is cut to fit a screen."""
    headings, forms = zip(*(column.partition(":")[::2] for column in columns.split("|")), strict=True)
    lines = [
        ["–" if cell is None else format(cell, form) for cell, form in zip(row, forms, strict=True)]
        for row in rows
    ]
    if not lines:
        return
    widths = [max(map(len, column)) for column in zip(headings, *lines, strict=True)]
    print(f"\n{title}")
    for line in (headings, ["─" * width for width in widths], *lines):
        cells = (
            cell.rjust(width) if form else cell.ljust(width)
            for cell, width, form in zip(line, widths, forms, strict=True)
        )
        print("  ".join(cells).rstrip())
