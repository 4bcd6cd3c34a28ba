"""The options of the commands that serve the console."""

import functools
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import click

from iowatch.cli.options import FILE, Command, option, secret, with_options
from iowatch.errors import InputError

_OPTIONS: list[Callable[[Command], Command]] = [
    option("--host", default="127.0.0.1", help="The address to listen on. Any but loopback needs a token."),
    option("--port", default=8584, type=click.IntRange(0, 65535), help="With 0, any that is free."),
    option(
        "--public-url", metavar="URL", help="Where people reach it, for links in alerts and behind a proxy."
    ),
    option("--tls-cert", type=FILE, help="Serve HTTPS with this certificate chain (PEM)."),
    option("--tls-key", type=FILE, help="Its key, if that is in a file of its own."),
]


def web_options(command: Command) -> Command:
    """Give a command the parameter `listening: Listening`."""

    @functools.wraps(command)
    def with_listening(
        host: str,
        port: int,
        public_url: str | None,
        tls_cert: Path | None,
        tls_key: Path | None,
        **others: Any,
    ) -> Any:
        from iowatch.web.running import Listening

        if tls_key and not tls_cert:
            raise InputError("--tls-key needs --tls-cert")
        logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
        logging.getLogger("iowatch").setLevel(logging.INFO)
        # It logs each retry. What that comes to is logged once, by the job that it holds up.
        logging.getLogger("kafka").setLevel(logging.CRITICAL)
        origin = _origin(public_url) if public_url else None
        listening = Listening(host, port, secret("IOWATCH_TOKEN"), origin, tls_cert, tls_key)
        return command(listening=listening, **others)

    return with_options(_OPTIONS, with_listening)


def _origin(url: str) -> str:
    from iowatch.plant.routes import checked_url

    try:
        parts = urlsplit(checked_url(url))
    except ValueError as error:
        raise InputError(f"--public-url {error}") from None
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise InputError("--public-url must have no path: the console is served from the root")
    return f"{parts.scheme}://{parts.netloc.lower()}"
