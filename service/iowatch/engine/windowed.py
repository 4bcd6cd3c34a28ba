"""What all monitors that judge an item quarter by quarter have in common."""

from abc import abstractmethod
from collections.abc import Iterator

import msgspec

from iowatch.engine import spans
from iowatch.engine.grades import Ladder, Standing
from iowatch.engine.quarters import Quarters, Revision
from iowatch.engine.register import Key
from iowatch.engine.spans import Span
from iowatch.engine.step import Monitor, Setting, Step
from iowatch.engine.windows import Window, quarter_at
from iowatch.plant.channels import Channel
from iowatch.plant.tables import Item
from iowatch_models.arrays import Ints

# Of one window: the figures to carry on to the next, and its grade on each ladder by title.
Verdict = tuple[dict[str, float], dict[str, str]]


class Outcome(msgspec.Struct, array_like=True):
    """What one window hands to the next: running figures, and its standing on each ladder by title."""

    figures: dict[str, float] = msgspec.field(default_factory=dict)
    standings: dict[str, Standing] = msgspec.field(default_factory=dict)


class WindowedMonitor(Monitor):
    def __init__(
        self,
        setting: Setting,
        item: Item,
        name: str,
        channels: list[Channel],
        columns: int,
        ladders: list[Ladder],
    ) -> None:
        self.setting, self.channels, self.item_id = setting, channels, item.id
        self._item, self._name, self._ladders = item, name, ladders
        scope = setting.scope.under("item", item.id, name)
        self._outcomes = scope.under("outcome")
        self.quarters = Quarters(scope, setting.plant.zone, columns, self.add_up)

    @abstractmethod
    def first_reading_ms(self, step: Step) -> int | None:
        """Where the first window starts, unless the plant file says."""

    @abstractmethod
    def add_up(self, start_ms: int, end_ms: int, midnights_ms: tuple[int, ...]) -> tuple[Ints, int]:
        """See `quarters.Adder`."""

    @abstractmethod
    def assess(
        self, step: Step, totals: Iterator[tuple[Window, Ints]], changed_ms: int, carried: dict[str, float]
    ) -> Iterator[Verdict]:
        """Publish consecutive windows from their daily totals, which are as they were before `changed_ms`."""

    def keys(self, window: Window) -> Iterator[Key]:
        """The keys of all that is published about a window: its event first."""
        yield self._name, self._item.id, window.name

    def outcome(self, window_name: str) -> Outcome:
        return self._outcomes.load(window_name, Outcome) or Outcome()

    def carried_into(self, window: Window) -> Outcome:
        if window.start_ms == self.quarters.covered[0]:
            return Outcome()
        before = quarter_at(window.start_ms - 1, self.setting.plant.zone)
        return self.outcome(before.name)

    def touch(self, channel: Channel, changed: list[Span]) -> None:
        self.quarters.touch(spans.extended(changed, channel.max_gap_ms))

    def restart(self) -> None:
        self.quarters.restart()

    def evaluate(self, step: Step) -> None:
        origin_ms = self.setting.plant.ms(self._item.monitored_from) or self.first_reading_ms(step)
        if revision := self.quarters.revise(origin_ms, step.clock_ms):
            self.revise(step, revision)

    def revise(self, step: Step, revision: Revision) -> None:
        vanished = self.quarters.vanished(revision)
        loaded = {w.name: self._outcomes.load(w.name, Outcome) for w in (*revision.windows, *vanished)}
        old = {name: outcome for name, outcome in loaded.items() if outcome}
        for window in vanished:
            self._outcomes.delete(window.name)
            for key in self.keys(window):
                step.register.retract(key)

        previous = self.carried_into(revision.windows[0]) if revision.windows else Outcome()
        totals = zip(revision.windows, self.quarters.days(revision.windows, revision.dirty), strict=True)
        outcomes, grades = [], []
        for figures, graded in self.assess(step, totals, revision.from_ms, previous.figures):
            outcomes.append(Outcome(figures))
            grades.append(graded)
        for ladder in self._ladders:
            title = ladder.title
            so_far = {
                name: outcome.standings[title] for name, outcome in old.items() if title in outcome.standings
            }
            graded_windows = [
                (window, each[title]) for window, each in zip(revision.windows, grades, strict=True)
            ]
            standings = ladder.follow(step, previous.standings.get(title), so_far, graded_windows)
            for outcome, standing in zip(outcomes, standings, strict=True):
                outcome.standings[title] = standing
        for window, outcome in zip(revision.windows, outcomes, strict=True):
            if outcome != old.get(window.name):
                self._outcomes.save(window.name, outcome)
