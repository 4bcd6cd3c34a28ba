"""The engine in this process."""

from collections.abc import Callable, Iterable

from iowatch.alerting.desk import Desk
from iowatch.batch import Batch
from iowatch.decode import Decoded, batches
from iowatch.embedded import Embedded
from iowatch.embedded.shared import SharedDatabase
from iowatch.events import Rejected
from iowatch.plant import Plant


class Local:
    """Records, results, the trail and the outbox are committed together."""

    def __init__(self, plant: Plant, data: SharedDatabase, now_ms: Callable[[], int]) -> None:
        self._plant, self._data, self._now_ms = plant, data, now_ms
        self._embedded = Embedded(plant, data.writer)
        self.is_current = False

    def take(self, parts: Iterable[Decoded]) -> tuple[int, list[Rejected]]:
        embedded = self._embedded
        with self._data.writing(undone=embedded.engine.forget) as database:
            # All of it is entered before any is judged, or the seams of a long file would page someone.
            corrections, refused = embedded.ingest_all(batches(parts, database.keep))
            now_ms = self._now_ms()
            embedded.apply(Batch(), refused, now_ms=now_ms)
            Desk(self._plant, database, now_ms).follow()
        self.is_current = True
        return corrections, refused

    def advance(self) -> None:
        self.take([])

    def check(self) -> None:
        pass

    def close(self) -> None:
        pass
