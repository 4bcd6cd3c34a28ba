"""Enter a unit's records, and tell the monitors what has changed."""

from collections import defaultdict
from dataclasses import dataclass, field

from iowatch.batch import Batch, InspectionRow, Rows, ThicknessRow
from iowatch.engine import spans
from iowatch.engine.inspections import MAX_INSPECTIONS_PER_ITEM, Inspections
from iowatch.engine.measurements import MAX_CMLS_PER_ITEM, MAX_MEASUREMENTS_PER_ITEM
from iowatch.engine.monitors import Monitors
from iowatch.engine.step import Setting
from iowatch.events import Rejected


@dataclass
class Receipt:
    """What taking a batch came to."""

    changed: dict[str, Rows] = field(default_factory=dict)
    corrections: int = 0
    rejected: list[Rejected] = field(default_factory=list)


class Intake:
    def __init__(self, setting: Setting, monitors: Monitors) -> None:
        self._setting, self._monitors = setting, monitors
        self._owners = setting.scope.under("inspection")

    def take(self, batch: Batch) -> Receipt:
        receipt = Receipt()
        for channel, rows in batch.samples.items():
            if len(rows):
                self._take_samples(channel, rows, receipt)
        for inspection in {row.id: row for row in batch.inspections}.values():
            self._take_inspection(inspection, receipt)
        by_item = defaultdict(list)
        for row in batch.thickness:
            by_item[row.item].append(row)
        for item, measured in by_item.items():
            self._take_thickness(item, measured, receipt)
        return receipt

    def _take_samples(self, channel: str, rows: Rows, receipt: Receipt) -> None:
        changed, corrections = self._setting.ledger.add(channel, rows)
        receipt.corrections += corrections
        if len(changed):
            receipt.changed[channel] = changed
            changed_spans = spans.around(changed["time_ms"])
            for monitor in self._monitors.readers.get(channel, ()):
                monitor.touch(self._setting.plant.channels[channel], changed_spans)

    def _take_inspection(self, row: InspectionRow, receipt: Receipt) -> None:
        mine = self._monitors.inspections.get(row.item)
        if mine and row.id not in mine.rows and len(mine.rows) >= MAX_INSPECTIONS_PER_ITEM:
            self._refuse(row, f"too many inspections: an item keeps {MAX_INSPECTIONS_PER_ITEM}", receipt)
            return
        owner = self._owners.load(row.id, str)
        if owner and owner != row.item:
            self._set_inspection(owner, row.id, None)
            self._owners.delete(row.id)
        if mine:
            self._set_inspection(row.item, row.id, row)
            if owner != row.item:
                self._owners.save(row.id, row.item)

    def _set_inspection(self, item: str, inspection: str, row: InspectionRow | None) -> None:
        inspections = self._monitors.inspections.get(item) or Inspections(self._setting, item)
        self._reassess(item, inspections.set(inspection, row))

    def _take_thickness(self, item: str, rows: list[ThicknessRow], receipt: Receipt) -> None:
        reason = f"unknown item: {item!r} has left this unit"
        if measurements := self._monitors.measurements.get(item):
            times_ms, rows = measurements.add(rows)
            self._reassess(item, times_ms)
            reason = f"too much thickness data: an item keeps {MAX_MEASUREMENTS_PER_ITEM} readings "
            reason += f"at {MAX_CMLS_PER_ITEM} CMLs"
        for row in rows:
            self._refuse(row, reason, receipt)

    def _reassess(self, item: str, times_ms: list[int]) -> None:
        if times_ms and item in self._monitors.lives:
            # A window's end belongs to it, for a measurement.
            self._monitors.lives[item].quarters.reassess_from(min(times_ms) - 1)

    def _refuse(self, row: InspectionRow | ThicknessRow, reason: str, receipt: Receipt) -> None:
        receipt.rejected.append(Rejected.of(reason, f"unit {self._setting.unit}", repr(row)))
