"""Alerts on a grade, such as the risk band, that has worsened from one window to the next or within one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from iowatch.engine.register import Key, Subject
from iowatch.engine.step import Step
from iowatch.engine.windows import Window
from iowatch.events import AlertKind
from iowatch.plant.tables import Level


class Rise(NamedTuple):
    window: str
    start_ms: int
    was: str
    became: str


class Standing(NamedTuple):
    """A window's grade, the best that it has been published with, and the rise that is still in force."""

    grade: str
    best: str
    rise: Rise | None


@dataclass(frozen=True)
class Ladder:
    kind: AlertKind
    item: str
    title: str
    grades: Sequence[str]  # best first
    action: str
    # The grade against which a first window is judged, if any.
    expected: str | None = None

    def follow(
        self,
        step: Step,
        previous: Standing | None,
        old: dict[str, Standing],
        graded: Sequence[tuple[Window, str]],
    ) -> list[Standing]:
        """Alert on consecutive windows' grades. `old` holds their standings so far, by name."""
        standings = []
        ends: dict[Rise, int | None] = {previous.rise: None} if previous and previous.rise else {}
        for window, grade in graded:
            best = self._best(grade, old[window.name].best if window.name in old else None)
            baseline = self._best(best, previous.grade if previous else self.expected)
            rise = Rise(window.name, window.start_ms, baseline, grade) if baseline != grade else None
            if previous and previous.rise:
                if previous.grade == grade:
                    rise = previous.rise
                else:
                    ends[previous.rise] = window.start_ms
            if rise:
                ends[rise] = None
            standings.append(previous := Standing(grade, best, rise))
        in_force = {self._key(rise) for rise in ends}
        for standing in old.values():
            if standing.rise and self._key(standing.rise) not in in_force:
                step.register.retract(self._key(standing.rise))
        for rise, end_ms in ends.items():
            severity: Level = "critical" if rise.became == self.grades[-1] else "standard"
            was, became = (grade.replace("_", " ") for grade in (rise.was, rise.became))
            summary = f"{self.item}: the {self.title} went from {was} to {became} in {rise.window}."
            subject = Subject(self.kind, severity, self.action, self.item)
            step.register.alert(self._key(rise), subject, rise.start_ms, end_ms, summary)
        return standings

    def _best(self, grade: str, other: str | None) -> str:
        return min(grade, other, key=self.grades.index) if other and other in self.grades else grade

    def _key(self, rise: Rise) -> Key:
        return "alert", self.title, self.item, rise.window, rise.became
