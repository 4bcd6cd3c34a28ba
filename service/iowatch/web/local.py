"""The engine in this process."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from iowatch.batch import Batch
from iowatch.decode import Decoded
from iowatch.embedded import Embedded
from iowatch.embedded.shared import SharedDatabase
from iowatch.events import Rejected
from iowatch.plant import Plant


class Local:
    """Records, results, the trail and the outbox are committed together."""

    def __init__(self, plant: Plant, data: SharedDatabase, now_ms: Callable[[], int]) -> None:
        self._data, self._now_ms = data, now_ms
        self._embedded = Embedded(plant, data.writer)

    def take(self, parts: Iterable[Decoded]) -> list[Rejected]:
        refused: list[Rejected] = []
        with self._step() as now_ms:
            for part in parts:
                refused += self._embedded.ingest(part.batch)[1]
                self._embedded.database.keep(part.rejected)
            self._embedded.apply(Batch(), refused, now_ms=now_ms)
        return refused

    def advance(self) -> None:
        self.take([])

    def close(self) -> None:
        pass

    @contextmanager
    def _step(self) -> Iterator[int]:
        with self._data.writing(), self._embedded.transaction():
            yield self._now_ms()
