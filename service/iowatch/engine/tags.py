"""The monitor of one tag or assay series: it publishes how the tag's episodes have changed."""

import msgspec

from iowatch.engine import spans
from iowatch.engine.budgets import check_budgets
from iowatch.engine.scanners import Episode
from iowatch.engine.spans import Span
from iowatch.engine.step import Monitor, Setting, Step
from iowatch.engine.store import Kept
from iowatch.engine.tracker import Change, Progress, Tracker
from iowatch.engine.watches import FrozenWatch, GapWatch, LimitWatch, Watch
from iowatch.engine.windows import windows
from iowatch.plant.channels import Channel
from iowatch.plant.tables import Iow, Level
from iowatch.times import LATEST_MS

_UNCHANGED = Change([], [])


class _State(msgspec.Struct, array_like=True):
    progress: Progress = msgspec.field(default_factory=Progress)
    # By watch, the episode that no reading has closed, as last published.
    shown: dict[str, Episode] = msgspec.field(default_factory=dict)
    wake_ms: int = LATEST_MS


class TagMonitor(Monitor):
    def __init__(self, setting: Setting, channel: Channel, iows: list[Iow], item: str | None) -> None:
        self.channels = [channel]
        self._zone, self._series = setting.plant.zone, setting.ledger[channel.id]
        severity = _blindness(channel, iows)
        watches: list[Watch] = [LimitWatch(setting, channel, iow) for iow in iows]
        watches.append(GapWatch(setting, channel, item, severity))
        if channel.frozen_after_ms:
            watches.append(FrozenWatch(setting, channel, item, severity))
        self._watches = watches
        self._budgeted = [
            watch
            for watch in watches
            if isinstance(watch, LimitWatch)
            and (watch.iow.max_count, watch.iow.max_cumulative_ms) != (None, None)
        ]
        scope = setting.scope.under("tag", channel.id)
        self._state = Kept(scope, "state", _State)
        scanners = {watch.name: watch.scanner for watch in watches}
        self._tracker = Tracker(scope, self._series, channel, scanners, self._state.value.progress)

    def is_current(self, now_ms: int) -> bool:
        """Whether its newest reading still holds by the wall clock."""
        return (self._series.last_ms or 0) + self.channels[0].max_gap_ms >= now_ms

    def touch(self, channel: Channel, changed: list[Span]) -> None:
        self._tracker.touch(changed)
        if self._tracker.progress.dirty:
            self._state.save()

    def restart(self) -> None:
        self._state.value = _State(self._tracker.restart())

    def evaluate(self, step: Step) -> None:
        state = self._state.value
        thorough = step.due or step.clock_ms >= state.wake_ms
        if not (thorough or self._tracker.behind):
            return
        changes = self._tracker.update(step.clock_ms)
        state.wake_ms = LATEST_MS
        for watch in self._watches:
            current = watch.current(step, state.progress.cursor.carries.get(watch.name))
            revised: list[Episode] = []
            if current or watch.name in state.shown or watch.name in changes:
                revised = self._publish(step, watch, changes.get(watch.name, _UNCHANGED), current, thorough)
            if current:
                state.wake_ms = min(
                    [state.wake_ms, *(at for at in watch.deadlines(current) if at > step.clock_ms)]
                )
            if watch in self._budgeted and isinstance(watch, LimitWatch):
                self._check_budgets(step, watch, revised, current)
        self._state.save()

    def _publish(
        self, step: Step, watch: Watch, change: Change, current: Episode | None, thorough: bool
    ) -> list[Episode]:
        """Returns the old and new forms of each episode that began, ended or was taken back."""
        shown = self._state.value.shown
        was = shown.pop(watch.name, None)
        before = {(each.start_ms, each.side): each for each in (*change.before, was) if each}
        after = {(each.start_ms, each.side): each for each in (*change.after, current) if each}
        revised = []
        newest = next((after[key] for key in reversed(after) if key not in before), None)
        for key, old in before.items():
            if key not in after:
                watch.retract(step, old, newest if newest and _carries_on(old, newest) else None)
                revised.append(old)
        for key, new in after.items():
            earlier = before.get(key)
            same_span = earlier is not None and earlier.end_ms == new.end_ms
            # An open exceedance grows with every reading. That alone waits until publishing is due.
            if thorough if same_span and new is current else new != earlier:
                watch.publish(step, new)
            if not same_span:
                revised += [new, earlier] if earlier else [new]
        if current:
            shown[watch.name] = current
        return revised

    def _check_budgets(
        self, step: Step, watch: LimitWatch, revised: list[Episode], current: Episode | None
    ) -> None:
        earlier_ms, later_ms = sorted((step.last_due_clock_ms or step.clock_ms, step.clock_ms))
        touched = [(episode.start_ms, (episode.end_ms or later_ms) + 1) for episode in revised]
        passed = list(windows(earlier_ms, later_ms + 1, self._zone)) if step.due else []
        if len(passed) > 1 or (passed and current):
            touched.append((earlier_ms, later_ms + 1))
        quarters = {w.name: w.quarter for span in spans.union(touched) for w in windows(*span, self._zone)}
        for quarter in quarters.values():
            episodes = self._tracker.closed_in(watch.name, quarter.start_ms, quarter.end_ms)
            check_budgets(step, watch, quarter, [*episodes, current] if current else episodes)


def _carries_on(old: Episode, new: Episode) -> bool:
    """Whether a new episode is an open one with its start moved."""
    return old.end_ms is None and old.side == new.side and (new.end_ms or LATEST_MS) > old.start_ms


def _blindness(channel: Channel, iows: list[Iow]) -> Level:
    """How serious it is not to see this series: as serious as the windows on it."""
    levels = {iow.level for iow in iows}
    if "critical" in levels:
        return "critical"
    return "informational" if channel.is_assay and "standard" not in levels else "standard"
