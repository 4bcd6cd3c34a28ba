"""Run the engine on a `Database`. State and events are committed together, so neither can lag."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from iowatch.batch import Batch
from iowatch.embedded.database import Database
from iowatch.engine import Engine
from iowatch.engine.outputs import Trend
from iowatch.errors import InputError
from iowatch.events import Event, Finding, Rejected
from iowatch.plant import Plant

ROWS_AT_ONCE = 256


class Embedded:
    def __init__(self, plant: Plant, database: Database) -> None:
        if database.mirrored():
            raise InputError(
                f"{database.path.parent} holds a copy of a cluster's results; use another --data folder"
            )
        self.plant, self.database = plant, database
        self.engine = Engine(plant, database)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Wrap calls in this to commit them together with writes of your own."""
        try:
            with self.database.transaction():
                yield
        except BaseException:
            self.engine.forget()
            raise

    def apply(self, batch: Batch, rejected: Sequence[Rejected] = (), *, now_ms: int) -> list[Event]:
        """One live step: take a batch, tick every unit's clock, and return the events."""
        with self.transaction():
            events: list[Event] = [*rejected, *self.ingest(batch)[1]]
            for unit in self.units():
                revision = self._revision(unit) + 1
                if output := self.engine.process(unit, Batch(), revision=revision, now_ms=now_ms).events:
                    self._set_revision(unit, revision)
                    events += output
            self.database.keep(events)
        return events

    def ingest(self, batch: Batch) -> tuple[int, list[Rejected]]:
        """Enter a batch in the ledger, to be evaluated later. Returns its corrections and refusals."""
        return self.ingest_all([batch])

    def ingest_all(self, batches: Iterable[Batch]) -> tuple[int, list[Rejected]]:
        with self.transaction():
            return ingest_shares(self.engine, (batch.by_unit(self.plant) for batch in batches))

    def evaluate(self, unit: str, until_ms: int | None = None) -> Iterator[Event]:
        """Bring a unit up to date with no wall clock, as a replay does. Run it to its end."""
        with self.transaction():
            for some in findings(self.engine, unit, self._next_revision(unit), until_ms):
                self.database.keep(some)
                yield from some

    def evaluate_all(self, until_ms: int | None = None) -> Iterator[str]:
        """Evaluate every unit. Yields the item of each assessment, to show how far it has come."""
        for unit in self.units():
            yield from (event.item for event in self.evaluate(unit, until_ms) if event.type == "assessment")

    def units(self) -> list[str]:
        """The plant's units, and any that have published under an earlier plant file."""
        earlier = [unit for (unit,) in self.database.sql.execute("SELECT unit FROM units")]
        return list(dict.fromkeys([*self.plant.units, *earlier]))

    def _revision(self, unit: str) -> int:
        row = self.database.sql.execute("SELECT revision FROM units WHERE unit = ?", (unit,)).fetchone()
        return row[0] if row else 0

    def _next_revision(self, unit: str) -> int:
        self._set_revision(unit, revision := self._revision(unit) + 1)
        return revision

    def _set_revision(self, unit: str, revision: int) -> None:
        self.database.sql.execute("INSERT OR REPLACE INTO units VALUES (?, ?)", (unit, revision))


def ingest_shares(engine: Engine, batches: Iterable[dict[str, Batch]]) -> tuple[int, list[Rejected]]:
    corrections, refused = 0, []
    for shares in batches:
        for unit, share in shares.items():
            receipt = engine.ingest(unit, share)
            corrections += receipt.corrections
            refused += receipt.rejected
    return corrections, refused


def findings(engine: Engine, unit: str, revision: int, until_ms: int | None) -> Iterator[list[Finding]]:
    """A unit's events in a replay, some at a time."""
    results = engine.evaluate(unit, revision=revision, until_ms=until_ms)
    events = (each for each in results if not isinstance(each, Trend))
    while some := list(islice(events, ROWS_AT_ONCE)):
        yield some
