"""Options and arguments that the commands share."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from iowatch.errors import InputError

Command = Callable[..., Any]
F = TypeVar("F", bound=Command)

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


def option(flag: str, *names: str, **settings: Any) -> Callable[[F], F]:
    """`click.option`, with its environment variable: `--influx-url` reads `IOWATCH_INFLUX_URL`."""
    variable = "IOWATCH_" + flag.split("/")[0].removeprefix("--").replace("-", "_").upper()
    settings.setdefault("show_default", not settings.get("is_flag"))
    return click.option(flag, *names, envvar=variable, show_envvar=True, **settings)


def with_options(options: Sequence[Callable[[Command], Command]], command: Command) -> Command:
    """As if they stood above it as decorators, in this order."""
    for add in reversed(options):
        command = add(command)
    return command


def secret(variable: str) -> str | None:
    """A secret from the environment variable, or from the file that `<variable>_FILE` names."""
    if path := os.environ.get(f"{variable}_FILE"):
        try:
            return Path(path).read_text(encoding="utf-8").strip() or None
        except (OSError, UnicodeDecodeError) as error:
            raise InputError(f"{variable}_FILE: cannot read {path} as text") from error
    return os.environ.get(variable) or None


plant_argument = click.argument("plant_path", metavar="PLANT", type=FILE)
json_option = option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
