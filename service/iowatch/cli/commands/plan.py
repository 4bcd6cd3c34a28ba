"""`iowatch plan`: choose a pipe's wall and inspections."""

import json
from pathlib import Path

import click

from iowatch.cli.options import FILE, json_option, option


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
@json_option
def command(case_path: Path, spacing: str | None, model: str | None, as_json: bool) -> None:
    """Find the cheapest wall and inspection times within a failure limit.

    CASE is a TOML file that gives the pipe, its thinning rate and the costs: see docs/planning.md.
    """
    from iowatch.planning.case_file import load_case
    from iowatch.planning.output import as_text, solve

    result = solve(load_case(case_path).with_settings(spacing=spacing, model=model))
    click.echo(json.dumps(result, indent=2, allow_nan=False) if as_json else as_text(result))
