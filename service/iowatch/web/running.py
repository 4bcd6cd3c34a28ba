"""Open a service, and run it: its background jobs and its HTTP server."""

import logging
import shutil
import signal
import socket
import ssl
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType

import uvicorn
from fastapi import APIRouter

from iowatch.demo.feed import is_simulated
from iowatch.embedded.shared import SharedDatabase
from iowatch.errors import InputError
from iowatch.kafka.settings import KafkaSettings
from iowatch.plant import Plant
from iowatch.system_clock import system_ms
from iowatch.web.app import create_app
from iowatch.web.guard import is_loopback
from iowatch.web.jobs import Job, running, standard_jobs
from iowatch.web.local import Local
from iowatch.web.service import Backend, Service
from iowatch.web.tokens import read_tokens

MIN_TOKEN_CHARS = 16
STOP_TIMEOUT_S = 5

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Listening:
    """Where the service listens, and how it is reached."""

    host: str = "127.0.0.1"
    port: int = 8584
    token: str | None = field(default=None, repr=False)
    public_url: str | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None


@contextmanager
def open_service(
    plant: Plant, folder: Path, *, kafka: KafkaSettings | None = None, now_ms: Callable[[], int] = system_ms
) -> Iterator[Service]:
    """Nothing runs by itself yet: `service.backend.take([Decoded(batch)])` and `.advance()` move it on."""
    with closing(SharedDatabase(folder)) as data:
        backend: Backend
        if kafka:
            from iowatch.web.cluster import Cluster

            backend = Cluster(plant, data, now_ms, kafka)
        else:
            backend = Local(plant, data, now_ms)
        with closing(backend):
            service = Service(plant, data, backend, now_ms, is_simulated(folder))
            shutil.rmtree(service.scratch, ignore_errors=True)
            service.scratch.mkdir(exist_ok=True)
            yield service


def bind(listening: Listening, folder: Path) -> socket.socket:
    """Done first, so that a refusal comes before any slow start."""
    host, port, token = listening.host, listening.port, listening.token
    if not (read_tokens(folder) or token or is_loopback(host)):
        raise InputError(
            f"--host {host} can be reached from other machines, so it needs a token: "
            "set IOWATCH_TOKEN, or make one with `iowatch token add`"
        )
    if token and not (token.isascii() and token.isprintable() and token == token.strip()):
        raise InputError("IOWATCH_TOKEN must be printable ASCII, with no space at either end")
    if listening.tls_cert:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(listening.tls_cert, listening.tls_key, "")
        except ssl.SSLError:
            raise InputError("--tls-cert and --tls-key must be a matching, unencrypted pair in PEM") from None
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if host.lower() == "localhost":
            family, address = socket.AF_INET, ("127.0.0.1", port)
        listener = socket.create_server(address, family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        why = getattr(error, "strerror", None) or str(error)
        raise InputError(f"cannot listen on {host} port {port}: {why.partition(' (while')[0]}") from None
    # Connections inherit this. Without it, each answer on a kept-alive one waits for a delayed ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(
    service: Service,
    pages: APIRouter,
    listening: Listening,
    listener: socket.socket,
    jobs: Sequence[Job],
    started: Callable[[str], object],
) -> None:
    """Returns on SIGTERM or SIGINT. `started` is told the address to browse to."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(listening.host, listening.host)
    place = f"{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    url = listening.public_url or f"{'https' if listening.tls_cert else 'http'}://{place}"
    jobs = [*standard_jobs(service, url), *jobs]
    app = create_app(
        service, pages, host=listening.host, token=listening.token, public_url=listening.public_url
    )
    _warn_of_weak_settings(listening)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            service.stopping.set()
            self.should_exit, self.force_exit = True, self.should_exit

    server = Server(
        uvicorn.Config(
            app,
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=STOP_TIMEOUT_S,
            ssl_certfile=listening.tls_cert,
            ssl_keyfile=listening.tls_key,
        )
    )
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, server.handle_exit)
    with running(service, jobs):
        started(url)
        server.run([listener])


def _warn_of_weak_settings(listening: Listening) -> None:
    if listening.token and len(listening.token) < MIN_TOKEN_CHARS:
        _log.warning("IOWATCH_TOKEN is short enough to guess; use %d or more characters", MIN_TOKEN_CHARS)
    encrypted = listening.tls_cert or (listening.public_url or "").startswith("https:")
    if not (is_loopback(listening.host) or encrypted):
        _log.warning("tokens will cross the network unencrypted; use --tls-cert, or a proxy with TLS")
