"""One process unit: its clock, and when each of its monitors runs."""

from collections.abc import Iterator, Sequence

import msgspec

from iowatch.batch import Batch
from iowatch.engine.clock import Clock
from iowatch.engine.intake import Intake, Receipt
from iowatch.engine.ledger import Ledger
from iowatch.engine.monitors import Monitors
from iowatch.engine.outputs import Trend
from iowatch.engine.pacing import Pacing, has_rested, wait_for_turn_ms
from iowatch.engine.register import Register
from iowatch.engine.step import Monitor, Setting, Step
from iowatch.engine.store import Kept, Scope, Store
from iowatch.errors import InputError
from iowatch.events import Finding
from iowatch.plant import Plant
from iowatch.plant.resolved import fingerprint
from iowatch.times import LATEST_MS, SECOND_MS

# The layout of the keys and values in the store.
STATE_FORMAT = 1
# Raise this when a release corrects a result: every unit then recomputes from its ledger.
METHOD_VERSION = 1
FIT_EVERY_MS = SECOND_MS // 2


class _State(msgspec.Struct, array_like=True):
    plant: str = ""
    clock: Clock = msgspec.field(default_factory=Clock)
    pacing: Pacing = msgspec.field(default_factory=Pacing)
    # Whether records have come since figures were last published, and the clock when they were.
    pending: bool = False
    due_clock_ms: int = 0
    horizon_ms: int = LATEST_MS
    owes_fits: bool = False
    fitted_at_ms: int | None = None


class Unit:
    """A unit that the plant file no longer has gets no monitors, and so withdraws all its events."""

    def __init__(self, plant: Plant, store: Store, unit: str) -> None:
        scope = Scope(store).under(unit)
        _check_format(scope, unit)
        self._setting = setting = Setting(plant, unit, scope, Ledger(scope))
        self._state = Kept(scope, "state", _State)
        self._plant_hash = _plant_hash(plant, unit)
        self._wait_ms = wait_for_turn_ms(plant, unit)
        self._monitors = monitors = Monitors(setting)
        self._intake = Intake(setting, monitors)
        process = [channel for tag in monitors.tags for channel in tag.channels if not channel.is_assay]
        self._process_series = [setting.ledger[channel.id] for channel in process]
        self._patience_ms = min((channel.max_gap_ms for channel in process), default=0)
        starts_ms = (plant.ms(item.monitored_from) for item in monitors.items)
        self._monitored_from_ms = min(filter(None, starts_ms), default=None)

    def ingest(self, batch: Batch, whole: bool) -> Receipt:
        self._stamp()
        state, newest_before_ms = self._state.value, self._newest_ms()
        receipt = self._intake.take(batch)
        if receipt.changed and not whole:
            oldest_ms = min(int(rows["time_ms"][0]) for rows in receipt.changed.values())
            span_ms = (self._newest_ms() or 0) - min(oldest_ms, newest_before_ms or oldest_ms)
            state.pacing.history_came |= span_ms > self._patience_ms
        state.pending |= bool(receipt.changed or batch.inspections or batch.thickness)
        # Fits wait for the streamed loss at a new measurement, and are owed anew once that is known.
        state.owes_fits &= not batch.thickness
        self._state.save()
        return receipt

    def evaluate(
        self, revision: int, now_ms: int | None, until_ms: int | None, wants_trends: bool
    ) -> Iterator[Finding | Trend]:
        state, setting = self._state.value, self._setting
        # A unit with no clock stands at the start of time, when nothing has happened yet.
        own_clock_ms = state.clock.read(self._newest_ms(), now_ms, self._patience_ms) or 0
        clock_ms = min(until_ms or own_clock_ms, LATEST_MS - 1)
        horizon_ms = until_ms or LATEST_MS
        rebuilding = state.plant != self._plant_hash
        if rebuilding:
            self._stamp()
            for monitor in self._monitors.all:
                monitor.restart()
        news = state.pending or clock_ms != state.due_clock_ms
        every_ms = setting.plant.assess_every_ms
        holding = state.pacing.holding(now_ms, every_ms)
        due = (
            rebuilding
            or clock_ms < state.due_clock_ms
            or horizon_ms != state.horizon_ms
            or (news and not holding and state.pacing.may_publish(now_ms, every_ms, self._wait_ms))
        )

        register = Register(setting.scope, setting.unit, revision, clock_ms or state.due_clock_ms, rebuilding)
        step = Step(clock_ms, horizon_ms, due, state.due_clock_ms, self._since_ms(), register, wants_trends)
        working: Sequence[Monitor] = self._monitors.all if due else self._monitors.tags if news else []
        if holding and now_ms and not due:
            working = [tag for tag in self._monitors.tags if tag.is_current(now_ms)]
        for monitor in working:
            monitor.evaluate(step)
            if register.pending or step.trends:
                yield from _drain(step)
        if due:
            state.plant, state.pending, state.horizon_ms = self._plant_hash, False, horizon_ms
            state.due_clock_ms = clock_ms
            state.pacing.published(now_ms if clock_ms else None)
            state.owes_fits = any(wall.owes_fit(step) for wall in self._monitors.walls)
        if state.owes_fits:
            yield from self._fit(step, now_ms)
        for _ in register.sweep():
            yield from _drain(step)
        register.close()
        self._state.save()

    def _fit(self, step: Step, now_ms: int | None) -> Iterator[Finding | Trend]:
        """A live unit fits one item now and then, and never in a step that has an alert to send."""
        state = self._state.value
        if now_ms is not None and (
            step.register.paged or not has_rested(state.fitted_at_ms, now_ms, FIT_EVERY_MS)
        ):
            return
        owing = [wall for wall in self._monitors.walls if wall.owes_fit(step)]
        turn = owing if now_ms is None else owing[:1]
        for wall in turn:
            wall.refit(step)
            yield from _drain(step)
        state.owes_fits, state.fitted_at_ms = len(turn) < len(owing), now_ms

    def _stamp(self) -> None:
        if not self._state.value.plant:
            self._setting.scope.put("format", str(STATE_FORMAT).encode())

    def _newest_ms(self) -> int | None:
        return max([series.last_ms or 0 for series in self._process_series], default=0) or None

    def _since_ms(self) -> int | None:
        first_ms = min(filter(None, (series.first_ms for series in self._process_series)), default=None)
        return first_ms or self._state.value.clock.heard_at_ms or self._monitored_from_ms


def is_outdated(plant: Plant, scope: Scope, unit: str) -> bool:
    """Whether a unit's results were computed under another plant file, or another version of the method."""
    return Kept(scope, "state", _State).value.plant not in ("", _plant_hash(plant, unit))


def _plant_hash(plant: Plant, unit: str) -> str:
    return fingerprint(METHOD_VERSION, plant.unit_hash(unit))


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
