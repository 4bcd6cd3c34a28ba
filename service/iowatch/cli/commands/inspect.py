"""`iowatch inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from iowatch.cli.file_options import file_options
from iowatch.cli.options import FILE, json_option, option
from iowatch.errors import InputError
from iowatch.system_clock import system_ms

if TYPE_CHECKING:
    from iowatch.plant.sources import FileSettings


@click.command("inspect", short_help="Show how a file would be read.")
@click.argument("path", metavar="FILE", type=FILE)
@option("--plant", "plant_path", type=FILE, help="Match the file's tags against this plant file.")
@json_option
@file_options
def command(
    path: Path, plant_path: Path | None, as_json: bool, settings: "FileSettings", strict: bool
) -> None:
    """Show how a file would be read: its layout, zone, units, tags, span and bad values. Nothing is kept."""
    from iowatch.cli.survey import print_json, print_text
    from iowatch.decode.files.survey import survey
    from iowatch.plant import load_plant

    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: give the data file as FILE, and the plant file with --plant")
    plant = load_plant(plant_path) if plant_path else None
    found = survey(path, plant, settings, system_ms())
    (print_json if as_json else print_text)(found)
    if strict and found.tally.rejected:
        raise InputError(f"--strict: {found.tally.rejected:,} rejected")
