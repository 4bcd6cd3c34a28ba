"""`iowatch plan`: choose a pipe's wall and inspections."""

import json
from pathlib import Path

import click

from iowatch.cli.options import FILE, FOLDER, json_option, option
from iowatch.errors import InputError


@click.command()
@click.argument("case_path", metavar="CASE", type=FILE)
@option(
    "--spacing", type=click.Choice(["even", "free", "turnarounds"]), help="Override the case file's spacing."
)
@option(
    "--model",
    type=click.Choice(["physical", "paper"]),
    help="Override the case file's model. The paper's is unsafe, and is only for comparison.",
)
@option("--item", help="Take the rate and the present wall from this monitored item.")
@option("--data", type=FOLDER, help="The data folder of `serve` or `replay` that holds the item.")
@json_option
def command(
    case_path: Path,
    spacing: str | None,
    model: str | None,
    item: str | None,
    data: Path | None,
    as_json: bool,
) -> None:
    """Find the cheapest wall and inspection times within a failure limit.

    CASE is a TOML file that gives the pipe, its thinning rate and the costs: see docs/planning.md.
    """
    from iowatch.planning.case_file import load_case
    from iowatch.planning.output import as_text, solve

    case = load_case(case_path).with_settings(spacing=spacing, model=model)
    if item:
        from iowatch.planning.monitored import for_item

        if not data:
            raise InputError("--item needs --data, the folder that holds the item's results")
        case, basis = for_item(case, data, item)
        click.echo(basis, err=True)
    result = solve(case)
    click.echo(json.dumps(result, indent=2, allow_nan=False) if as_json else as_text(result))
