from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from iowatch.cli.file_options import file_options
from iowatch.cli.options import FILE, FOLDER, json_option, option, plant_argument
from iowatch.errors import InputError
from iowatch.garbage import collect_seldom
from iowatch.system_clock import system_ms
from iowatch.times import EARLIEST_MS, LATEST_MS, to_ms

if TYPE_CHECKING:
    from iowatch.plant import Plant
    from iowatch.plant.sources import FileSettings


@click.command()
@plant_argument
@click.argument("paths", metavar="FILE...", nargs=-1, type=FILE)
@option(
    "--until", metavar="TIME", help="Set the clock, such as 2024-01-01. By default it is the newest reading."
)
@option("--data", type=FOLDER, help="Keep the records and results here, and add to what is there.")
@option(
    "--processes",
    type=click.IntRange(1, 64),
    help="Share the process units among this many. By default large files get one for each core, up to 4.",
)
@json_option
@file_options
def command(
    plant_path: Path,
    paths: tuple[Path, ...],
    until: str | None,
    data: Path | None,
    processes: int | None,
    as_json: bool,
    settings: "FileSettings",
    strict: bool,
) -> None:
    """Run files of records through the engine.

    Each file's kind is known from its columns. With --data and no FILE, it recomputes what is kept there.
    """
    from iowatch import replay
    from iowatch.cli.progress import progress_bar
    from iowatch.cli.results import print_json, print_tables
    from iowatch.plant import load_plant

    if not paths and not data:
        raise InputError("name at least one FILE, or a --data folder to recompute")
    plant = load_plant(plant_path)
    collect_seldom()
    until_ms = _instant(until, plant) if until else None
    with replay.opened(plant, data, processes or replay.processes_for(paths)) as embedded:
        # One transaction, so that a file that is refused leaves the folder as it was.
        with embedded.transaction():
            with progress_bar() as progress:
                decoded = replay.read_files(plant, paths, system_ms(), settings, progress)
                tally = replay.enter(embedded, decoded)
            tally.report(strict=strict)
            with progress_bar() as progress:
                replay.evaluate(embedded, until_ms, progress)
        for warning in replay.warnings(embedded):
            click.echo(f"warning: {warning}", err=True)
        if as_json:
            print_json(embedded.database, tally.rejected)
        else:
            print_tables(plant, embedded.database)


def _instant(text: str, plant: "Plant") -> int:
    try:
        if EARLIEST_MS <= (time_ms := to_ms(datetime.fromisoformat(text), plant.zone)) < LATEST_MS:
            return time_ms
    except ValueError:
        pass
    raise InputError(f"--until: {text!r} is not a time from 1970 to 2199, such as 2024-01-31T08:00:00Z")
