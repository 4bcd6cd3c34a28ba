"""The engine's interface to the runners."""

from collections.abc import Iterator

from iowatch.batch import Batch
from iowatch.engine.intake import Receipt
from iowatch.engine.ledger import interpreted
from iowatch.engine.outputs import Output, Trend
from iowatch.engine.store import Store
from iowatch.engine.unit import Unit
from iowatch.events import Finding
from iowatch.plant import Plant


class Engine:
    """What it returns and writes depends only on the plant, the store and its arguments.

    `series` asks for trends and signals beside the events, for a time-series store.
    """

    def __init__(self, plant: Plant, store: Store, *, series: bool = False) -> None:
        self.plant = plant
        self._store, self._series = store, series
        self._units: dict[str, Unit] = {}

    def process(
        self,
        unit: str,
        batch: Batch,
        *,
        revision: int,
        now_ms: int | None = None,
        until_ms: int | None = None,
    ) -> Output:
        """One step: `ingest`, then `evaluate`. An empty batch is a tick of the clock.

        The batch is a stream's next fragment, so history in it waits in case more is coming (see `pacing`).
        """
        receipt, output = self._unit(unit).ingest(batch, whole=False), Output()
        events = {}
        for result in self.evaluate(unit, revision=revision, now_ms=now_ms, until_ms=until_ms):
            if isinstance(result, Trend):
                output.trends.append(result)
            else:
                events[result.id] = result
        # In the order of their urgency, since a runner may take a while to send them all.
        output.events = sorted([*events.values(), *receipt.rejected], key=lambda event: event.type != "alert")
        if self._series:
            channels = self.plant.channels
            output.signals = {
                name: interpreted(rows, channels[name])
                for name, rows in receipt.changed.items()
                if name in channels
            }
        return output

    def ingest(self, unit: str, batch: Batch) -> Receipt:
        """Enter a unit's share of a whole file or request in its ledger."""
        return self._unit(unit).ingest(batch, whole=True)

    def evaluate(
        self, unit: str, *, revision: int, now_ms: int | None = None, until_ms: int | None = None
    ) -> Iterator[Finding | Trend]:
        """All that has changed, at `revision`, which must rise from step to step. Run it to its end.

        `now_ms` is the wall time of a live service; a replay has none. `until_ms` sets the unit's clock.
        """
        return self._unit(unit).evaluate(revision, now_ms, until_ms, self._series)

    def forget(self, unit: str | None = None) -> None:
        """Drop what is held in memory. Call it when a step failed, or the store changed by other means."""
        if unit is None:
            self._units.clear()
        else:
            self._units.pop(unit, None)

    def _unit(self, unit: str) -> Unit:
        if unit not in self._units:
            self._units[unit] = Unit(self.plant, self._store, unit)
        return self._units[unit]
