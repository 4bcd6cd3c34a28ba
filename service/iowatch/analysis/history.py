"""A database at one moment: the events that were published, and the ledger behind them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter

from iowatch.embedded import Database
from iowatch.embedded.database import FILE_NAME
from iowatch.engine import View
from iowatch.engine.windows import quarter_at
from iowatch.errors import InputError, suggestion
from iowatch.events import Assessment, BaseEvent, Exceedance, ThreatAssessment, Wall
from iowatch.plant import Plant
from iowatch.plant.tables import HotItem, Item
from iowatch.times import to_ms

E = TypeVar("E", bound=BaseEvent)

_ASSESSMENTS = TypeAdapter(list[Assessment])


class Missing(InputError):
    """What was asked about does not exist, or has not been assessed."""


def any_item(plant: Plant, name: str) -> Item:
    if name not in plant.items:
        raise Missing(f"unknown item {name!r}{suggestion(name, plant.items)}")
    return plant.items[name]


def hot_item(plant: Plant, name: str) -> HotItem:
    if not isinstance(item := any_item(plant, name), HotItem):
        raise InputError(f"{name} has no material or temperature tag, so it has no consumed life to explain")
    return item


class History:
    """Use it inside one transaction. The events and the ledger then agree, unless it `is_copy`."""

    def __init__(self, plant: Plant, database: Database) -> None:
        self.plant, self.database = plant, database
        self.view = View(plant, database)
        # Of a cluster, whose ledger is copied some seconds after its events.
        self.is_copy = database.mirrored() is not None
        self._remedy = (
            "give the workers' plant file"
            if self.is_copy
            else "give that file, or recompute with `iowatch replay PLANT --data DIR`"
        )

    def events(self, kind: type[E], item: str) -> list[E]:
        """Oldest first."""
        return self._select(kind, "item = ?", [item])

    def wall(self, item: str) -> Wall | None:
        return next(iter(self.events(Wall, item)), None)

    def windows(self) -> list[str]:
        """The quarters in which anything has been assessed, oldest first."""
        query = (
            "SELECT DISTINCT start_ms FROM events WHERE type IN ('assessment', 'threat') AND NOT withdrawn"
        )
        starts_ms = self.database.sql.execute(query)
        return sorted({quarter_at(start_ms, self.plant.zone).name for (start_ms,) in starts_ms})

    def is_running(self, window: str) -> bool:
        query = (
            "SELECT 1 FROM events WHERE type IN ('assessment', 'threat') AND NOT withdrawn "
            "AND json_extract(body, '$.window') = ? AND NOT json_extract(body, '$.closed')"
        )
        return self.database.sql.execute(query, [window]).fetchone() is not None

    def newest(self) -> dict[str, Assessment]:
        """Each item's newest assessment."""
        # As one row, since each row that is fetched waits for its turn behind the thread that ingests.
        query = (
            "SELECT group_concat(body) FROM events JOIN (SELECT sequence, max(start_ms) FROM events "
            "WHERE type = 'assessment' AND NOT withdrawn GROUP BY item) USING (sequence)"
        )
        (bodies,) = self.database.sql.execute(query).fetchone()
        return {each.item: each for each in _ASSESSMENTS.validate_json(f"[{bodies or ''}]")}

    def threats(self, item: Item, window: str | None = None) -> list[ThreatAssessment]:
        """One for each kind of threat: the named window's, or the newest."""
        published = self.events(ThreatAssessment, item.id) if item.threats else []
        return list({each.kind: each for each in published if window in (None, each.window)}.values())

    def assessment(self, item: HotItem, window: str | None = None) -> Assessment:
        """The named window's, or the newest."""
        published = {each.window: each for each in self.events(Assessment, item.id)}
        if not published:
            self.require_same_plant(item.unit)
            raise Missing(f"{item.id} has not been assessed: {item.temperature_tag} has no history yet")
        if window and window not in published:
            names = list(published)
            raise Missing(f"{item.id} has no window {window!r}; it has {names[0]} to {names[-1]}")
        return published[window or next(reversed(published))]

    def exceedances(self, item: str, start_ms: int, end_ms: int) -> list[Exceedance]:
        """Those that overlap [start, end)."""
        begun = self._select(Exceedance, "item = ? AND start_ms < ?", [item, end_ms])
        return [each for each in begun if each.end is None or to_ms(each.end) > start_ms]

    def require_same_model(self, item: HotItem, published: Assessment) -> None:
        if published.model != self.plant.model_hash(item):
            raise InputError(
                f"{item.id} was assessed under another plant file (model {published.model}, not "
                f"{self.plant.model_hash(item)}); {self._remedy}"
            )

    def require_same_plant(self, unit: str) -> None:
        """Limits are no part of a model's hash, and one that was never checked would show no exceedance."""
        if self.view.is_outdated(unit):
            raise InputError(f"unit {unit} was assessed under another plant file; {self._remedy}")

    def _select(self, kind: type[E], condition: str, values: Sequence[str | int]) -> list[E]:
        query = (
            f"SELECT body FROM events WHERE type = ? AND NOT withdrawn AND {condition} ORDER BY start_ms, id"
        )
        rows = self.database.sql.execute(query, [kind.model_fields["type"].default, *values])
        return [kind.model_validate_json(body) for (body,) in rows]


@contextmanager
def opened(plant: Plant, folder: Path) -> Iterator[History]:
    """A data folder as it is now. A service may go on writing to it."""
    if not (folder / FILE_NAME).is_file():
        raise InputError(f"{folder} holds no iowatch data; give the --data folder of `serve` or `replay`")
    with Database(folder, read_only=True) as database, database.transaction():
        yield History(plant, database)
