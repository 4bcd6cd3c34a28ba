"""One process unit: its ledger, its clock and its monitors."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import msgspec

from iowatch.batch import Batch, InspectionRow, Rows
from iowatch.engine import spans
from iowatch.engine.clock import Clock
from iowatch.engine.inspections import MAX_INSPECTIONS_PER_ITEM, Inspections
from iowatch.engine.ledger import Ledger
from iowatch.engine.life import LifeMonitor
from iowatch.engine.outputs import Trend
from iowatch.engine.register import Register
from iowatch.engine.step import Monitor, Setting, Step
from iowatch.engine.store import Kept, Scope, Store
from iowatch.engine.tags import TagMonitor
from iowatch.errors import InputError
from iowatch.events import Rejected, Finding
from iowatch.plant import Plant
from iowatch.plant.resolved import fingerprint
from iowatch.plant.tables import HotItem, Iow
from iowatch.times import LATEST_MS

# The layout of the keys and values in the store.
STATE_FORMAT = 1
# Raise this when a release corrects a result: every unit then recomputes from its ledger.
METHOD_VERSION = 1


class _State(msgspec.Struct, array_like=True):
    plant: str = ""
    clock: Clock = msgspec.field(default_factory=Clock)
    # Whether records have come since figures were last published; and the clock and wall time of that.
    pending: bool = False
    due_clock_ms: int | None = None
    due_at_ms: int | None = None


@dataclass
class Receipt:
    """What taking a batch came to."""

    changed: dict[str, Rows] = field(default_factory=dict)
    corrections: int = 0
    rejected: list[Rejected] = field(default_factory=list)


class Unit:
    """A unit that the plant file no longer has gets no monitors, and so withdraws all its events."""

    def __init__(self, plant: Plant, store: Store, unit: str) -> None:
        self._scope = scope = Scope(store).under(unit)
        _check_format(scope, unit)
        self.setting = setting = Setting(plant, unit, scope, Ledger(scope))
        self._state = Kept(scope, "state", _State)
        self._plant_hash = fingerprint(METHOD_VERSION, plant.unit_hash(unit))

        items = [item for item in plant.items.values() if item.unit == unit]
        self.inspections = {item.id: Inspections(setting, item.id) for item in items}
        self.lives = {
            item.id: LifeMonitor(setting, item, self.inspections[item.id])
            for item in items
            if isinstance(item, HotItem)
        }
        tags = self._tag_monitors()
        self._monitors: list[Monitor] = [*tags, *self.inspections.values(), *self.lives.values()]
        self._prompt = tags
        self._readers: dict[str, list[Monitor]] = defaultdict(list)
        for monitor in self._monitors:
            for channel in monitor.channels:
                self._readers[channel.id].append(monitor)
        process = [channel for monitor in tags for channel in monitor.channels if not channel.is_assay]
        self._process_series = [setting.ledger[channel.id] for channel in process]
        self._patience_ms = min((channel.max_gap_ms for channel in process), default=0)
        self._monitored_from_ms = min(
            filter(None, (plant.ms(item.monitored_from) for item in items)), default=None
        )

    @property
    def clock_ms(self) -> int | None:
        """The clock up to which figures have been published."""
        return self._state.value.due_clock_ms

    def ingest(self, batch: Batch) -> Receipt:
        receipt, state = Receipt(), self._state.value
        self._stamp()
        channels = self.setting.plant.channels
        for channel, rows in batch.samples.items():
            if len(rows):
                changed, corrections = self.setting.ledger[channel].add(rows)
                receipt.corrections += corrections
                if len(changed):
                    receipt.changed[channel] = changed
                    changed_spans = spans.around(changed["time_ms"])
                    for monitor in self._readers.get(channel, ()):
                        monitor.touch(channels[channel], changed_spans)
        for row in {row.id: row for row in batch.inspections}.values():
            self._take_inspection(row, receipt)
        state.pending |= bool(receipt.changed or batch.inspections or batch.thickness)
        self._state.save()
        return receipt

    def evaluate(
        self, revision: int, now_ms: int | None, until_ms: int | None, wants_trends: bool
    ) -> Iterator[Finding | Trend]:
        state = self._state.value
        newest_ms = max((series.last_ms or 0 for series in self._process_series), default=0) or None
        clock_ms = state.clock.read(newest_ms, now_ms, self._patience_ms)
        clock_ms = clock_ms if until_ms is None else until_ms
        rebuilding = state.plant != self._plant_hash
        if rebuilding:
            self._stamp()
            for monitor in self._monitors:
                monitor.restart()
        # A unit with no clock is assessed as at the start of time, when nothing has happened yet.
        clock_ms = min(clock_ms or 0, LATEST_MS - 1)
        last_clock_ms = state.due_clock_ms or clock_ms
        moved = clock_ms != (state.due_clock_ms or 0)
        due = (
            rebuilding or clock_ms < last_clock_ms or ((state.pending or moved) and self._has_rested(now_ms))
        )

        register = Register(self._scope, self.setting.unit, revision, clock_ms or last_clock_ms, rebuilding)
        step = Step(clock_ms, due, last_clock_ms, self._since_ms(), register, wants_trends)
        for monitor in self._monitors if due else self._prompt if state.pending or moved else ():
            monitor.evaluate(step)
            if register.pending or step.trends:
                yield from _drain(step)
        for _ in register.sweep():
            yield from _drain(step)
        register.close()
        if due:
            state.plant, state.pending = self._plant_hash, False
            state.due_clock_ms, state.due_at_ms = clock_ms or None, now_ms if clock_ms else None
        self._state.save()

    def _stamp(self) -> None:
        if not self._state.value.plant:
            self._scope.put("format", str(STATE_FORMAT).encode())

    def _has_rested(self, now_ms: int | None) -> bool:
        last_ms = self._state.value.due_at_ms
        return (
            now_ms is None
            or last_ms is None
            or abs(now_ms - last_ms) >= self.setting.plant.site.assess_every_ms
        )

    def _since_ms(self) -> int | None:
        first_ms = min(filter(None, (series.first_ms for series in self._process_series)), default=None)
        return first_ms or self._state.value.clock.heard_at_ms or self._monitored_from_ms

    def _take_inspection(self, row: InspectionRow, receipt: Receipt) -> None:
        owners = self._scope.under("inspection")
        owner = owners.load(row.id, str)
        mine = self.inspections.get(row.item)
        if mine and row.id not in mine.rows and len(mine.rows) >= MAX_INSPECTIONS_PER_ITEM:
            reason = (
                f"item {row.item!r} already has {MAX_INSPECTIONS_PER_ITEM} inspections, which is the limit"
            )
            receipt.rejected.append(Rejected.of(reason, f"unit {self.setting.unit}", repr(row)))
            return
        if owner and owner != row.item:
            self._set_inspection(owner, row.id, None)
            owners.delete(row.id)
        if mine:
            self._set_inspection(row.item, row.id, row)
            if owner != row.item:
                owners.save(row.id, row.item)

    def _set_inspection(self, item: str, inspection: str, row: InspectionRow | None) -> None:
        inspections = self.inspections.get(item) or Inspections(self.setting, item)
        for time_ms in inspections.set(inspection, row):
            if item in self.lives:
                self.lives[item].quarters.reassess_from(time_ms)

    def _tag_monitors(self) -> list[TagMonitor]:
        plant, unit = self.setting.plant, self.setting.unit
        iows: dict[str, list[Iow]] = defaultdict(list)
        first_item: dict[str, str] = {}
        for item, life in self.lives.items():
            for channel in life.channels:
                first_item.setdefault(channel.id, item)
        for iow in plant.iows.values():
            if plant.items[iow.item].unit == unit:
                iows[iow.tag].append(iow)
                first_item.setdefault(iow.tag, iow.item)
        return [
            TagMonitor(self.setting, plant.channels[tag], iows[tag], item) for tag, item in first_item.items()
        ]


def _check_format(scope: Scope, unit: str) -> None:
    if (stored := int(scope.get("format") or STATE_FORMAT)) > STATE_FORMAT:
        raise InputError(
            f"the state of unit {unit!r} has format {stored}, "
            f"newer than this iowatch reads ({STATE_FORMAT}); upgrade iowatch"
        )


def _drain(step: Step) -> list[Finding | Trend]:
    outputs: list[Finding | Trend] = [*step.register.pending, *step.trends]
    step.register.pending.clear()
    step.trends.clear()
    return outputs
