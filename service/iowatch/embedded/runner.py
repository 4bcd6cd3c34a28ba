"""Run the engine on a `Database`. State and events are committed together, so neither can lag."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from iowatch.batch import Batch
from iowatch.embedded.database import Database
from iowatch.engine import Engine
from iowatch.engine.outputs import Trend
from iowatch.errors import InputError
from iowatch.events import Event, Rejected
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
        with self.transaction():
            return ingest_shares(self.engine, batch.by_unit(self.plant))

    def evaluate(self, unit: str, until_ms: int | None = None) -> Iterator[Event]:
        """Bring a unit up to date with no wall clock, as a replay does. Run it to its end."""
        with self.transaction():
            results = self.engine.evaluate(unit, revision=self._next_revision(unit), until_ms=until_ms)
            events = (event for event in results if not isinstance(event, Trend))
            while some := list(islice(events, ROWS_AT_ONCE)):
                self.database.keep(some)
                yield from some

    def evaluate_all(self, until_ms: int | None = None) -> Iterator[Event]:
        for unit in self.units():
            yield from self.evaluate(unit, until_ms)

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


def ingest_shares(engine: Engine, shares: dict[str, Batch]) -> tuple[int, list[Rejected]]:
    receipts = [engine.ingest(unit, share) for unit, share in shares.items()]
    return sum(each.corrections for each in receipts), [one for each in receipts for one in each.rejected]
