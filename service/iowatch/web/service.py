"""What every route works with. In a route, take it as `service: Served`."""

import threading
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Protocol

from fastapi import Depends, Request

from iowatch.decode import Decoded
from iowatch.embedded import Database
from iowatch.embedded.shared import SharedDatabase
from iowatch.events import Rejected
from iowatch.plant import Plant

# The job that keeps results current. While it fails, the service is not ready.
RESULTS_JOB = "results"


class Unavailable(Exception):
    """The backend cannot do its work just now. A sender should try again."""


class Backend(Protocol):
    """Where records go and results come from: the engine in this process, or a cluster."""

    # False until the results have first been brought up to date.
    is_current: bool

    def take(self, parts: Iterable[Decoded]) -> tuple[int, list[Rejected]]:
        """Keep records and rejections for good. Returns the corrections and further refusals known of."""

    def advance(self) -> None:
        """Bring the results up to date. It is called about twice a second."""

    def check(self) -> None:
        """Raises `Unavailable` if results come, or fail to, in a way that a reader should know of."""

    def close(self) -> None: ...


@dataclass
class Service:
    plant: Plant
    data: SharedDatabase
    backend: Backend
    now_ms: Callable[[], int]
    # Pages say so when the data is simulated.
    simulated: bool
    # By background job, why it is not working just now. Empty when all is well.
    problems: dict[str, str] = field(default_factory=dict)
    # Set when the service is asked to stop, which ends its background jobs.
    stopping: threading.Event = field(default_factory=threading.Event)

    @property
    def ready(self) -> bool:
        return self.backend.is_current and RESULTS_JOB not in self.problems and not self.stopping.is_set()

    @property
    def scratch(self) -> Path:
        """For temporary files, which may be too large for /tmp. It is emptied at each start."""
        return self.data.folder / "scratch"

    def reading(self) -> AbstractContextManager[Database]:
        """A read-only database at one moment. It never blocks ingest, nor waits for it."""
        return self.data.reading()

    @property
    def changes(self) -> int:
        """Rises with every change to records, results or handling. Read it before `reading`."""
        return self.data.changes


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Served = Annotated[Service, Depends(_service)]
