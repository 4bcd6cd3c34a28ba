"""An item's inspections: how many count in a window, and which are overdue."""

import msgspec

from iowatch.batch import InspectionRow
from iowatch.engine.register import Subject
from iowatch.engine.step import Monitor, Setting, Step
from iowatch.engine.store import Kept
from iowatch.engine.windows import quarter_at

# An item's inspections are one value in the store, which must fit in a Kafka message.
MAX_INSPECTIONS_PER_ITEM = 2000


class _State(msgspec.Struct, array_like=True):
    rows: dict[str, InspectionRow] = msgspec.field(default_factory=dict)
    changed: list[str] = msgspec.field(default_factory=list)


class Inspections(Monitor):
    def __init__(self, setting: Setting, item: str) -> None:
        self._setting, self._item = setting, item
        self._state = Kept(setting.scope.under("item", item), "inspections", _State)

    @property
    def rows(self) -> dict[str, InspectionRow]:
        return self._state.value.rows

    def set(self, inspection: str, row: InspectionRow | None) -> list[int]:
        """Record an inspection, or with None drop it. Returns the times from which assessments may change."""
        state = self._state.value
        old = state.rows.get(inspection)
        if row == old:
            return []
        if row:
            state.rows[inspection] = row
        else:
            del state.rows[inspection]
        state.changed = list(dict.fromkeys([*state.changed, inspection]))
        self._state.save()
        return [each.due_ms for each in (old, row) if each]

    def tally(self, start_ms: int, end_ms: int) -> tuple[int, int]:
        """(done, counted) in [start, end): those due in it, and those due earlier and not done before it."""
        counted = [
            row
            for row in self.rows.values()
            if row.due_ms < end_ms
            and (row.due_ms >= start_ms or row.done_ms is None or row.done_ms >= start_ms)
        ]
        return sum(row.done_ms is not None and row.done_ms < end_ms for row in counted), len(counted)

    def restart(self) -> None:
        self._state.value.changed = list(self.rows)
        self._state.save()

    def evaluate(self, step: Step) -> None:
        state = self._state.value
        if not (state.rows or state.changed):
            return
        earlier_ms, later_ms = sorted((step.last_due_clock_ms, step.clock_ms))
        passed = [
            row.id
            for row in state.rows.values()
            if any(at and earlier_ms <= at <= later_ms for at in (self._deadline_ms(row), row.done_ms))
        ]
        for inspection in dict.fromkeys([*state.changed, *passed]):
            self._alert(step, inspection, state.rows.get(inspection))
        state.changed = []
        self._state.save()

    def _deadline_ms(self, row: InspectionRow) -> int:
        """An inspection that is due on a date, with no time, has all of that day."""
        quarter = quarter_at(row.due_ms, self._setting.plant.zone)
        day = quarter.day(row.due_ms)
        return quarter.midnights_ms[day + 1] - 1 if quarter.midnights_ms[day] == row.due_ms else row.due_ms

    def _alert(self, step: Step, inspection: str, row: InspectionRow | None) -> None:
        key = "alert", "inspection", self._item, inspection
        done_ms = row.done_ms if row and row.done_ms and row.done_ms <= step.clock_ms else None
        if row is None or (done_ms or step.clock_ms) <= self._deadline_ms(row):
            step.register.retract(key)
            return
        when = self._setting.when
        outcome = f"was done on {when(done_ms)}" if done_ms else "is not on record as done"
        summary = f"{self._item}: inspection {inspection} was due on {when(row.due_ms)} and {outcome}."
        action = "Carry out the inspection, or record it as done or deferred."
        step.register.alert(
            key, Subject("overdue_inspection", "standard", action, self._item), row.due_ms, done_ms, summary
        )
