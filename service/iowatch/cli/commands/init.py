"""`iowatch init`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

import click

from iowatch.cli.file_options import setting_options
from iowatch.cli.options import FILE, FOLDER, option
from iowatch.errors import InputError
from iowatch.system_clock import system_ms

if TYPE_CHECKING:
    from iowatch.plant.sources import FileSettings


@click.command("init", short_help="Write a starter plant file, or draft one from data.")
@click.argument("folder", metavar="[DIR]", default=".", type=FOLDER)
@option("--from", "sources", type=FILE, multiple=True, help="Draft it from this file's tags or crudes.")
@setting_options
def command(folder: Path, sources: tuple[Path, ...], settings: "FileSettings") -> None:
    """Write a commented plant file in DIR, with simulated sample data. No file is ever overwritten.

    With --from, which may be repeated, write only a plant file, drafted from those files.
    """
    from iowatch import starter

    if sources:
        from iowatch.decode.files.survey import survey
        from iowatch.starter.draft import draft_plant

        now_ms = system_ms()
        surveys = [survey(path, None, settings, now_ms) for path in sources]
        for each in surveys:
            each.tally.report()
        files = {"plant.toml": draft_plant(surveys, settings)}
        data = [Path(each.name) for each in surveys if each.tags]
    else:
        files = starter.starter_files()
        data = [folder / name for name in files if name != "plant.toml"]
    if taken := [
        str(folder / name) for name in files if (folder / name).exists() or (folder / name).is_symlink()
    ]:
        raise InputError(f"{', '.join(taken)}: already there, so nothing was written; name another DIR")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write(text)
    click.echo(f"Wrote {', '.join(str(folder / name) for name in files)}.")
    click.echo(
        "Replace each value that is marked REVIEW, then run:" if sources else "The data is simulated. Try:"
    )
    click.echo(
        f"  iowatch {'replay' if data else 'check'} {shlex.join(map(str, [folder / 'plant.toml', *data]))}"
    )
