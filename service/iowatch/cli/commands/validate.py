"""`iowatch validate`: the sources' published figures, recomputed."""

import json
import math
import textwrap
from collections import Counter
from typing import TYPE_CHECKING

import click

from iowatch.cli.options import json_option

if TYPE_CHECKING:
    from iowatch_models.validation import Figure


@click.command()
@json_option
def command(as_json: bool) -> None:
    """Recompute the published figures, and print each beside its source.

    Exits 1 if a figure that should reproduce does not.
    """
    from iowatch_models.validation import Status, figures

    found = figures()
    click.echo(_json(found) if as_json else _text(found))
    if failed := [each.id for each in found if each.status is Status.FAILED]:
        click.echo(f"iowatch: failed to validate: {', '.join(failed)}", err=True)
        raise SystemExit(1)


def _json(found: "list[Figure]") -> str:
    rows = [
        {
            "id": each.id,
            "source": each.source,
            "published": each.published,
            "computed": each.computed if math.isfinite(each.computed) else None,
            "status": each.status.value,
            "tolerance": each.tolerance,
            "reason": each.reason,
        }
        for each in found
    ]
    return json.dumps(rows, indent=2, allow_nan=False)


def _text(found: "list[Figure]") -> str:
    from iowatch_models.validation.figure import format_value

    width = max(len(each.id) for each in found)
    lines = [f"  {'id':{width}}  {'published':>10}  {'computed':>10}  status"]
    for source in dict.fromkeys(each.source for each in found):
        group = [each for each in found if each.source == source]
        reasons = list(dict.fromkeys(each.reason for each in group if each.reason))
        lines += ["", source]
        for each in group:
            note = f" [{reasons.index(each.reason) + 1}]" if each.reason else ""
            values = f"{format_value(each.published):>10}  {format_value(each.computed):>10}"
            lines.append(f"  {each.id:{width}}  {values}  {each.status.words}{note}")
        for index, reason in enumerate(reasons, start=1):
            lines += textwrap.wrap(f"[{index}] {reason}", 100, initial_indent="  ", subsequent_indent=" " * 6)
    counts = Counter(each.status.words for each in found)
    return "\n".join([*lines, "", ", ".join(f"{count} {words}" for words, count in counts.items())])
