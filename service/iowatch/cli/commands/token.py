from pathlib import Path
from typing import TYPE_CHECKING

import click

from iowatch.cli.options import FOLDER, option

if TYPE_CHECKING:
    from iowatch.web.tokens import Role

_data_option = option("--data", type=FOLDER, required=True, help="The service's data folder.")


@click.group("token")
def command() -> None:
    """Make and revoke the service's named tokens. A running service heeds each change at once."""


@command.command()
@click.argument("name")
@option(
    "--role",
    "roles",
    type=click.Choice(["read", "ingest", "operate"]),
    multiple=True,
    required=True,
    help="Give it again for more than one. `operate` includes `read`.",
)
@_data_option
def add(name: str, roles: tuple["Role", ...], data: Path) -> None:
    """Print a new token. The alert trail shows its NAME."""
    from iowatch.web.tokens import add_token

    click.echo(add_token(data, name, roles))
    click.echo(f"Keep it now: it cannot be shown again. Every request to {data} needs a token.", err=True)


@command.command("list")
@_data_option
def list_tokens(data: Path) -> None:
    """Show each token's name and roles."""
    from iowatch.web.tokens import read_tokens

    for token in read_tokens(data) or []:
        click.echo(f"{token.name}\t{' '.join(token.roles)}")


@command.command()
@click.argument("name")
@_data_option
def revoke(name: str, data: Path) -> None:
    """End a token, and the browser logins made with it."""
    from iowatch.web.tokens import revoke_token

    revoke_token(data, name)
