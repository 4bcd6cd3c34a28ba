import subprocess
import sys

import click

from iowatch.cli import cli


def commands(group):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield from commands(command) if isinstance(command, click.Group) else [command]


def test_every_option_has_its_environment_variable():
    options = [each for command in commands(cli) for each in command.params if isinstance(each, click.Option)]
    assert len(options) > 50
    assert [each.opts for each in options if not str(each.envvar).startswith("IOWATCH_")] == []


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from iowatch.cli import cli; cli(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "iowatch.cli.commands.worker" in loaded
    assert not loaded & {"numpy", "pydantic", "faust", "polars", "pgmpy", "scipy", "fastapi"}
