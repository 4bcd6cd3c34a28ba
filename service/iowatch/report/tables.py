"""The report's tables as CSV. Figures are unrounded, and times are RFC 3339 in UTC."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from iowatch.events import Thickness
from iowatch.report.quarter import Quarter

Row = list[object]

# Where a spreadsheet would start a formula: at a cell's start, or where another locale would split the line.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")


def _fields(event: object, names: list[str]) -> Row:
    return [getattr(event, name, None) for name in names]


def _assessments(quarter: Quarter) -> Iterator[Row]:
    names = [
        "unit", "item", "window", "start", "end", "days", "closed", "coverage", "assay_coverage",
        "initial_condition", "delta_rul_days", "delta_rul_days_joint", "rul_days", "k", "probability",
        "consequence", "risk", "risk_band", "wall_loss_mm", "model",
    ]  # fmt: skip
    yield [*names, "end_of_life", "damage_factor", "pof_per_year", "pof_category"]
    for each in quarter.standings:
        if assessment := each.assessment:
            failure = _fields(assessment.pof, ["damage_factor", "pof_per_year", "category"])
            yield [*_fields(assessment, names), each.end_of_life, *failure]


def _exceedances(quarter: Quarter) -> Iterator[Row]:
    names = ["id", "unit", "item", "iow", "tag", "level", "side", "limit", "start", "end", "hours", "peak"]
    priced = ["life_days", "wall_loss_mm"]
    yield [*names, *priced, *(f"{name}_in_quarter" for name in priced), "no_cost_because", "cause", "action"]
    for (exceedance, cost, part), notes in quarter.register:
        said = (
            "; ".join(filter(None, (getattr(note, name) for note in notes))) for name in ("cause", "action")
        )
        yield [
            *_fields(exceedance, names),
            *_fields(cost, priced),
            *_fields(part, priced),
            cost.reason,
            *said,
        ]


def _thickness(quarter: Quarter) -> Iterator[Row]:
    names = [
        "unit", "item", "cml", "measured", "measurements", "thickness_mm", "long_term_mm_y",
        "short_term_mm_y", "remaining_life_years", "next_due", "below_minimum", "apparent_growth",
    ]  # fmt: skip
    yield [*names]
    for each in quarter.standings:
        yield from (_fields(cml, names) for cml in quarter.history.events(Thickness, each.item.id))


def _threats(quarter: Quarter) -> Iterator[Row]:
    names = [
        "unit",
        "item",
        "kind",
        "window",
        "start",
        "end",
        "closed",
        "coverage",
        "grade",
        "score",
        "model",
    ]
    yield [*names, "notes"]
    yield from ([*_fields(each, names), " ".join(each.notes)] for each in quarter.threats)


TABLES: dict[str, Callable[[Quarter], Iterator[Row]]] = {
    "assessments": _assessments,
    "exceedances": _exceedances,
    "thickness": _thickness,
    "threats": _threats,
}


def table(quarter: Quarter, name: str) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in TABLES[name](quarter))
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    return value
