"""Rewrite the tables at the end of validation.md from the figures: `python docs/update_validation.py`."""

from collections.abc import Sequence
from pathlib import Path

from iowatch_models.validation import Figure, figures
from iowatch_models.validation.figure import format_value

PAGE = Path(__file__).with_name("validation.md")
MARKER = "<!-- Everything below is written by docs/update_validation.py. -->"


def markdown(found: Sequence[Figure]) -> str:
    """One table for each source document (an id's first word), with its reasons as numbered notes."""
    lines = []
    for document in dict.fromkeys(each.id.partition(".")[0] for each in found):
        group = [each for each in found if each.id.partition(".")[0] == document]
        reasons = list(dict.fromkeys(each.reason for each in group if each.reason))
        lines += [
            f"### `{document}`",
            "",
            "| id | Source | Published | Computed | Tolerance | Status |",
            "|---" * 6 + "|",
        ]
        for each in group:
            status = each.status.words + (f" (note {reasons.index(each.reason) + 1})" if each.reason else "")
            tolerance = None if each.published is None else each.tolerance
            values = map(format_value, (each.published, each.computed, tolerance))
            lines.append(f"| {' | '.join([f'`{each.id}`', each.source, *values, status])} |")
        if reasons:
            lines += ["", *(f"{index}. {reason}" for index, reason in enumerate(reasons, start=1))]
        lines.append("")
    return "\n".join(lines)


def updated(page: str) -> str:
    return f"{page[: page.index(MARKER)]}{MARKER}\n\n{markdown(figures())}"


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
