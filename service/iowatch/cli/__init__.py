"""The `iowatch` command. Each module under `commands` defines one sub-command, as `command`."""

import gc
import importlib
import io
import os
import pkgutil
import sys

import click

from iowatch.cli import commands
from iowatch.errors import InputError
from iowatch.garbage import collect_seldom


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="iowatch")
def cli() -> None:
    """Monitor Integrity Operating Windows: exceedances, consumed life and risk, as they happen."""


def main() -> None:
    """Exit 0 on success, 2 on unusable input or configuration, 1 on a fault of iowatch's own."""
    # Tables hold Δ and °, which a legacy console or a pipe on Windows may not be able to encode.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    collect_seldom()
    try:
        cli(prog_name="iowatch")
    except (InputError, OSError) as error:
        click.echo(f"iowatch: {error}", err=True)
        sys.exit(2)
    except Exception as error:
        if os.environ.get("IOWATCH_DEBUG"):
            raise
        click.echo(f"iowatch: internal error: {error!r} (set IOWATCH_DEBUG=1 for a traceback)", err=True)
        sys.exit(1)
    finally:
        # Python would spend a tenth of a short command looking for garbage on its way out.
        gc.freeze()
