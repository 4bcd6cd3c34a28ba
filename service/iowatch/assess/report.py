"""What every model reports, and how a report is printed."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from iowatch.assess.plots.canvas import Chart, printable

SCHEMA = 1
ROWS_SHOWN = 10


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold words, and the rest figures."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


@dataclass(frozen=True)
class Findings:
    summary: str
    tables: Sequence[Table]
    notes: Sequence[str]
    data: dict[str, Any]
    chart: Chart


@dataclass(frozen=True)
class Report:
    model: str
    title: str
    findings: Findings

    def to_json(self) -> str:
        head = {"schema": SCHEMA, "model": self.model, "title": self.title, "notes": self.findings.notes}
        return json.dumps(head | self.findings.data, indent=2, allow_nan=False)

    def to_svg(self) -> str:
        return self.findings.chart.to_svg(self.title, self.findings.summary, self.findings.notes)

    def show(self) -> None:
        console = Console(highlight=False)
        if not console.is_terminal:
            console.width = 200
        console.print(_text(self.title, "bold"), _text(self.findings.summary), sep="\n", soft_wrap=True)
        for note in self.findings.notes:
            console.print(_text(f"Note: {note}"), soft_wrap=True)
        for table in self.findings.tables:
            if table.rows:
                console.print()
                console.print(_text(table.title, "bold"), soft_wrap=True)
                console.print(_grid(table))


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words), style=style)


def _grid(table: Table) -> RichTable:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, name in enumerate(table.columns):
        # Folding, because a figure that is cut short reads as another figure.
        grid.add_column(_text(name), justify="left" if i < table.labels else "right", overflow="fold")
    for row in table.rows:
        grid.add_row(*map(_text, row))
    return grid


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"


def figure(number: float | None) -> str:
    """Four significant digits, and more just under 1, so that 0.99999 is not printed as 1."""
    if number is None:
        return "–"
    digits = 4
    while digits < 12 and 0 < 1 - number < 10 ** (2 - digits):
        digits += 1
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e12 else f"{number:.{digits}g}"


def first_of(title: str, count: int) -> str:
    return f"{title} (first {ROWS_SHOWN} of {count}; --json has all)" if count > ROWS_SHOWN else title
