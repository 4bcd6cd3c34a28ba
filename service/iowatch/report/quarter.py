"""One quarter's results for a plant, or for one of its units."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from iowatch.alerting.records import TrailEntry, handled_alerts, trail
from iowatch.analysis.history import History, Missing
from iowatch.engine.windows import quarter_at
from iowatch.errors import suggestion
from iowatch.events import Assessment
from iowatch.plant.tables import HotItem, Item
from iowatch.report.dossier import Entry, register
from iowatch.report.standing import Standing
from iowatch.times import to_ms


class Answered(NamedTuple):
    """An exceedance, and the causes and actions that were recorded on its alert."""

    entry: Entry
    notes: list[TrailEntry]


def default_window(history: History) -> str:
    """The latest quarter that has closed for every item in it or, with only one, the running quarter."""
    if not (names := history.windows()):
        raise Missing("nothing has been assessed yet, so there is no quarter to report")
    return names[-2] if len(names) > 1 and history.is_running(names[-1]) else names[-1]


class Quarter:
    def __init__(self, history: History, window: str | None = None, unit: str | None = None) -> None:
        self.history, self.plant, self.unit = history, history.plant, unit
        default = default_window(history)
        self.window = window or default
        if self.window not in (names := history.windows()):
            raise Missing(
                f"no quarter {self.window!r} has been assessed; there are {names[0]} to {names[-1]}"
            )
        if unit and unit not in self.plant.units:
            raise Missing(f"unknown unit {unit!r}{suggestion(unit, self.plant.units)}")
        items = [item for item in self.plant.items.values() if not unit or item.unit == unit]
        for each in dict.fromkeys(item.unit for item in items):
            history.require_same_plant(each)
        # The worst first.
        self.standings = sorted(map(self._standing, items), key=lambda each: each.concern, reverse=True)
        self.assessments = [each.assessment for each in self.standings if each.assessment]
        self.threats = [threat for each in self.standings for threat in each.threats]
        judged = [(each.start, each.end, each.closed) for each in self.assessments]
        judged += [(each.start, each.end, each.closed) for each in self.threats]
        if not judged:
            raise Missing(f"no item of this {'unit' if unit else 'plant file'} was assessed in {self.window}")
        starts, ends, closed = zip(*judged, strict=True)
        self.start, self.end, self.closed = min(starts), max(ends), all(closed)

    def file_name(self, ending: str) -> str:
        """Safe in a path and in a header, whatever the unit is called."""
        unit = re.sub(r"[^A-Za-z0-9_-]", "_", self.unit or "")
        return "-".join(filter(None, ("iowatch", self.window, unit, ending)))

    @cached_property
    def register(self) -> list[Answered]:
        """The exceedances that touch the quarter, oldest first."""
        found = [one for each in self.standings for one in self._answered(each.item)]
        return sorted(found, key=lambda each: each.entry.exceedance.start)

    def _standing(self, item: Item) -> Standing:
        published = self.history.events(Assessment, item.id)
        assessment = next((each for each in published if each.window == self.window), None)
        if assessment and isinstance(item, HotItem):
            self.history.require_same_model(item, assessment)
        return Standing(self.plant, item, assessment, self.history.threats(item, self.window))

    def _answered(self, item: Item) -> Iterator[Answered]:
        quarter, database = quarter_at(to_ms(self.start), self.plant.zone), self.history.database
        exceedances = self.history.exceedances(item.id, quarter.start_ms, quarter.end_ms)
        alerts = handled_alerts(database, item=item.id) if exceedances else []
        ids = {(each.iow, each.start): each.id for each in alerts if each.kind == "exceedance"}
        for entry in register(self.history, item, self.window, exceedances):
            steps = trail(database, ids.get((entry.exceedance.iow, entry.exceedance.start), ""))
            yield Answered(entry, [step for step in steps if step.cause or step.action])
