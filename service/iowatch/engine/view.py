"""Read-only questions about an item, answered by the code that assesses it."""

from collections.abc import Iterator, Sequence

from iowatch.engine.conditions import item_conditions
from iowatch.engine.inspections import Inspections
from iowatch.engine.ledger import Ledger, interpreted
from iowatch.engine.life import LifeMonitor
from iowatch.engine.measurements import Measured, Measurements
from iowatch.engine.outputs import Signal, TrendDay
from iowatch.engine.running import Asked, running_figures
from iowatch.engine.step import Setting
from iowatch.engine.store import MemoryStore, Scope, Store
from iowatch.engine.unit import is_outdated
from iowatch.engine.windows import Window, windows
from iowatch.plant import Plant
from iowatch.plant.tables import HotItem
from iowatch.times import LATEST_MS
from iowatch_models.sulfidation.life import Conditions


class View:
    """A view of a store at one moment: make a new one for each request. It never writes."""

    def __init__(self, plant: Plant, store: Store) -> None:
        self.plant = plant
        self._root = Scope(MemoryStore(store))
        self._settings: dict[str, Setting] = {}

    def is_outdated(self, unit: str) -> bool:
        return is_outdated(self.plant, self._root.under(unit), unit)

    def signal(self, channel: str, start_ms: int, end_ms: int) -> Iterator[Signal]:
        """A tag's readings, or an assay series, in [start, end), in slices of a bounded size."""
        known = self.plant.channels[channel]
        for _, _, rows in self._setting(known.units[0]).ledger[channel].slices(start_ms, end_ms):
            yield interpreted(rows, known)

    def extent(self, channel: str) -> tuple[int | None, int | None]:
        """The times of its first and last readings."""
        series = self._setting(self.plant.channels[channel].units[0]).ledger[channel]
        return series.first_ms, series.last_ms

    def inspections(self, item: str) -> Inspections:
        return Inspections(self._setting(self.plant.items[item].unit), item)

    def windows(self, item: HotItem) -> list[Window]:
        """The windows that have been assessed, oldest first."""
        return list(windows(*self._life(item).quarters.covered, self.plant.zone))

    def conditions(
        self, item: HotItem, start_ms: int, end_ms: int, cuts_ms: Sequence[int] = ()
    ) -> Iterator[Conditions]:
        """What `plant.life_model(item).evidence` takes, in slices. Spans also break at `cuts_ms`."""
        return item_conditions(self._setting(item.unit), item, start_ms, end_ms, cuts_ms)

    def life_left_days(self, item: HotItem, window: Window) -> float:
        """At the window's start."""
        life = self._life(item)
        return life.life_left_days(life.carried_into(window).figures)

    def trend(self, item: HotItem, window: Window) -> list[TrendDay]:
        life, life_left_days = self._life(item), self.life_left_days(item, window)
        (days,) = life.quarters.days([window], life.quarters.dirty)
        condition, asked = life.initial_condition(life_left_days), Asked(window, days, window.days[0])
        (running,) = running_figures(life.model, life.inspections, condition, [asked])
        return running.trend(item, life_left_days)

    def measurements(self, item: str) -> dict[str, list[Measured]]:
        """By CML, oldest first."""
        return self._measurements(item).until(LATEST_MS)

    def _measurements(self, item: str) -> Measurements:
        return Measurements(self._setting(self.plant.items[item].unit), self.plant.items[item])

    def _life(self, item: HotItem) -> LifeMonitor:
        return LifeMonitor(
            self._setting(item.unit), item, self.inspections(item.id), self._measurements(item.id)
        )

    def _setting(self, unit: str) -> Setting:
        if unit not in self._settings:
            scope = self._root.under(unit)
            self._settings[unit] = Setting(self.plant, unit, scope, Ledger(scope))
        return self._settings[unit]
