"""What every route works with. In a route, take it as `service: Served`."""

import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Annotated, Protocol

from fastapi import Depends, Request

from iowatch.decode import Decoded
from iowatch.embedded import Database
from iowatch.embedded.shared import SharedDatabase
from iowatch.events import Rejected
from iowatch.plant import Plant


def wall_ms() -> int:
    return time.time_ns() // 10**6


class Unavailable(Exception):
    """Records cannot be kept just now, and the sender should try again."""


class Backend(Protocol):
    """Where records go and results come from: the engine in this process, or a cluster."""

    def take(self, parts: Iterable[Decoded]) -> list[Rejected]:
        """Keep records and rejections for good. Returns what was refused beyond those."""

    def advance(self) -> None:
        """Bring the results up to date. It is called about twice a second."""

    def close(self) -> None: ...


@dataclass
class Service:
    plant: Plant
    data: SharedDatabase
    backend: Backend
    now_ms: Callable[[], int] = wall_ms
    # Pages say so when the data is simulated.
    simulated: bool = False
    # By background job, why it is not working just now. Empty when all is well.
    problems: dict[str, str] = field(default_factory=dict)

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
