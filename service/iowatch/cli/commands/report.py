from datetime import UTC, datetime
from pathlib import Path

import click

from iowatch.cli.options import FOLDER, option, plant_argument
from iowatch.report import DETAILS


@click.command()
@plant_argument
@option("--data", type=FOLDER, required=True, help="The folder of `serve` or `replay`. It may be in use.")
@option("--quarter", metavar="YYYY-Qn", help="By default, the latest that has closed.")
@option("--unit", help="Report on one process unit.")
@option("--out", type=FOLDER, default=".", help="The folder to write to.")
@option(
    "--details", type=click.IntRange(min=0), default=DETAILS, help="How many of the worst items get plots."
)
def command(
    plant_path: Path, data: Path, quarter: str | None, unit: str | None, out: Path, details: int
) -> None:
    """Write a quarter's report as one HTML file, and its tables as CSV."""
    from iowatch.analysis.history import opened
    from iowatch.demo.feed import is_simulated
    from iowatch.plant import load_plant
    from iowatch.report.document import document
    from iowatch.report.quarter import Quarter
    from iowatch.report.tables import TABLES, table

    with opened(load_plant(plant_path), data) as history:
        results = Quarter(history, quarter and quarter.upper(), unit)
        page = document(results, details=details, written=datetime.now(UTC), simulated=is_simulated(data))
        contents = {results.file_name("report.html"): page.encode(errors="replace")}
        contents |= {results.file_name(f"{name}.csv"): table(results, name) for name in TABLES}
    if not results.closed:
        click.echo(f"warning: {results.window} is still running", err=True)
    out.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        (out / name).write_bytes(content)
        click.echo(out / name)
