"""Run the engine on a `Database`. State and events are committed together, so neither can lag."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from iowatch.batch import Batch
from iowatch.embedded.database import Database
from iowatch.engine import Engine
from iowatch.engine.outputs import Trend
from iowatch.errors import InputError
from iowatch.events import Event, Rejected
from iowatch.plant import Plant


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
            receipts = [self.engine.ingest(unit, share) for unit, share in batch.by_unit(self.plant).items()]
        return sum(each.corrections for each in receipts), [one for each in receipts for one in each.rejected]

    def evaluate(self, unit: str, until_ms: int | None = None) -> Iterator[Event]:
        """Bring a unit up to date with no wall clock, as a replay does. Run it to its end."""
        with self.transaction():
            revision = self._revision(unit) + 1
            self._set_revision(unit, revision)
            for event in self.engine.evaluate(unit, revision=revision, until_ms=until_ms):
                if not isinstance(event, Trend):
                    self.database.keep([event])
                    yield event

    def units(self) -> list[str]:
        """The plant's units, and any that have published under an earlier plant file."""
        earlier = [unit for (unit,) in self.database.sql.execute("SELECT unit FROM units")]
        return list(dict.fromkeys([*self.plant.units, *earlier]))

    def _revision(self, unit: str) -> int:
        row = self.database.sql.execute("SELECT revision FROM units WHERE unit = ?", (unit,)).fetchone()
        return row[0] if row else 0

    def _set_revision(self, unit: str, revision: int) -> None:
        self.database.sql.execute("INSERT OR REPLACE INTO units VALUES (?, ?)", (unit, revision))
