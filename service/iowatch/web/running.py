"""Open a service, and run it: its background jobs and its HTTP server."""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import uvicorn

from iowatch.embedded.shared import SharedDatabase
from iowatch.plant import Plant
from iowatch.web.app import create_app
from iowatch.web.local import Local
from iowatch.web.service import Service, wall_ms


@contextmanager
def open_service(plant: Plant, folder: Path, *, now_ms: Callable[[], int] = wall_ms) -> Iterator[Service]:
    """Nothing runs by itself yet: `service.backend.take([Decoded(batch)])` and `.advance()` move it on."""
    with closing(SharedDatabase(folder)) as data:
        yield Service(plant, data, Local(plant, data, now_ms), now_ms)


def serve(service: Service, host: str, port: int, token: str | None, job: Callable[[], object]) -> None:
    def loop() -> None:
        while not threading.Event().wait(0.5):
            job()

    threading.Thread(target=loop, daemon=True).start()
    uvicorn.run(create_app(service, host=host, token=token), host=host, port=port, log_level="warning")
