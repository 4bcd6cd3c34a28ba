"""Where each item stands in one window, whichever way it is assessed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from math import isinf
from typing import NamedTuple

from markupsafe import Markup

from iowatch.analysis.basis import HORIZON_YEARS, date_after, lasts_days
from iowatch.events import Assessment, ThreatAssessment
from iowatch.plant import Plant
from iowatch.plant.tables import HotItem, Item
from iowatch.report.charts.matrix import risk_matrix
from iowatch.report.wording import NONE, local


class Grade(NamedTuple):
    """A step on a scale, counted from one. `kind` names a threat, and is empty for the risk band."""

    kind: str
    name: str
    step: int
    steps: int

    @classmethod
    def on(cls, scale: Sequence[str], name: str, kind: str = "") -> "Grade":
        # A grade from an earlier plant file may be on no scale of this one, and unknown is not safe.
        return cls(kind, name, scale.index(name) + 1 if name in scale else len(scale), len(scale))


@dataclass
class Standing:
    plant: Plant
    item: Item
    assessment: Assessment | None
    threats: list[ThreatAssessment]

    @property
    def hot(self) -> bool:
        return isinstance(self.item, HotItem)

    @property
    def assessed(self) -> bool:
        return (self.assessment is not None) == self.hot and len(self.threats) >= len(self.item.threats)

    @cached_property
    def grades(self) -> list[Grade]:
        bands = self.plant.settings.risk_bands
        scales = {each.kind: self.plant.threat_model(each).grades for each in self.item.threats}
        return [
            *([Grade.on(bands, self.assessment.risk_band)] if self.assessment else []),
            *(
                Grade.on(scales[each.kind], each.grade, each.kind)
                for each in self.threats
                if each.kind in scales
            ),
        ]

    @property
    def concern(self) -> tuple[float, float, float]:
        """Higher is worse: the worst grade as a share of its scale, then risk, then the least life left."""
        worst = max((each.step / each.steps for each in self.grades), default=0) if self.assessed else 1
        return (worst, self.assessment.risk, -self.assessment.rul_days) if self.assessment else (worst, 0, 0)

    @property
    def coverage(self) -> float | None:
        """That of its least known input."""
        shares = [each.coverage for each in self.threats]
        return min([*shares, self.assessment.coverage] if self.assessment else shares, default=None)

    @cached_property
    def lasts_days(self) -> float | None:
        if self.assessment and isinstance(self.item, HotItem):
            return lasts_days(self.plant, self.item, self.assessment)
        return None

    @property
    def end_of_life(self) -> datetime | None:
        return None if self.lasts_days is None else date_after(self.assessment, self.lasts_days)

    @property
    def end_of_life_words(self) -> str:
        if not self.lasts_days:
            return NONE if self.lasts_days is None else "used up"
        if isinf(self.lasts_days):
            return f"over {HORIZON_YEARS} years"
        return local(self.end_of_life, self.plant.zone, "%Y-%m-%d")


def matrix_of(plant: Plant, standings: Sequence[Standing], link: Callable[[str], str]) -> Markup:
    placed = [
        (each.item, each.assessment)
        for each in standings
        if each.assessment and isinstance(each.item, HotItem)
    ]
    return risk_matrix(plant.settings, placed, link)


def band_counts(plant: Plant, standings: Sequence[Standing]) -> list[tuple[Grade, int]]:
    bands = [each.assessment.risk_band for each in standings if each.assessment]
    scale = plant.settings.risk_bands
    return [(Grade.on(scale, band), bands.count(band)) for band in scale]
