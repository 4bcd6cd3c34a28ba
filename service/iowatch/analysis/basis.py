"""What an analysis starts from: one assessed window, or ninety days at nominal conditions."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import lru_cache
from math import floor, isclose, isinf

import numpy as np

from iowatch.analysis.history import History, Missing, hot_item
from iowatch.engine.conditions import nominal_conditions
from iowatch.engine.windows import Window, quarter_at, windows
from iowatch.events import Assessment
from iowatch.plant import Plant
from iowatch.plant.tables import HotItem
from iowatch.times import DAY_MS, HOUR_MS, from_ms, to_ms
from iowatch_models.sulfidation.life import YEAR_MS, Conditions
from iowatch_models.sulfidation.outlook import Outlook
from iowatch_models.sulfidation.settings import STATES
from iowatch_models.sulfidation.whatif import Variant, run

NOMINAL_DAYS = 90
HORIZON_YEARS = 100
YEAR_DAYS = YEAR_MS / DAY_MS
# Under a live feed, a cluster's copied ledger may always be a few readings short. More is a backfill.
MAX_SHORTFALL_MS = HOUR_MS
COPYING = "the readings behind it are still being copied from the workers, which takes up to 30 s"


@dataclass(frozen=True)
class Basis:
    plant: Plant
    item: HotItem
    published: Assessment | None
    # Given the times at which spans must break.
    conditions: Callable[[Sequence[int]], Iterable[Conditions]]
    life_left_days: float  # at the start
    inspections: int
    outlook: Outlook
    # How far the ledger ends before the published assessment does. Only a cluster's copy can.
    shortfall_ms: int = 0

    @classmethod
    def named(cls, history: History, item: str, window: str | None = None) -> "Basis":
        """By default, the item's newest window."""
        found = hot_item(history.plant, item)
        return cls.recorded(history, found, history.assessment(found, window))

    @classmethod
    def recorded(cls, history: History, item: HotItem, published: Assessment) -> "Basis":
        history.require_same_model(item, published)
        view, plant = history.view, history.plant
        window = next((each for each in view.windows(item) if each.name == published.window), None)
        unready = Missing(f"{item.id} in {published.window}: {COPYING}")
        if window is None:
            raise unready
        basis = cls(
            plant,
            item,
            published,
            lambda cuts_ms: view.conditions(item, window.start_ms, window.end_ms, cuts_ms),
            view.life_left_days(item, window),
            plant.settings.inspections(*view.inspections(item.id).tally(window.start_ms, window.end_ms)),
            outlook_after(plant, item, published),
            max(to_ms(published.end) - window.end_ms, 0),
        )
        if history.is_copy and not basis._backs(published, window):
            raise unready
        return basis

    @classmethod
    def nominal(cls, plant: Plant, item: HotItem) -> "Basis":
        steady = nominal_conditions(plant, item, NOMINAL_DAYS * DAY_MS)
        left = item.design_life_days - item.consumed_days
        condition = plant.settings.initial_condition(left, item.design_life_days)
        outlook = Outlook(left, item.design_life_days, condition, [YEAR_DAYS / 4] * 4 * HORIZON_YEARS)
        return cls(plant, item, None, lambda _: [steady], left, 0, outlook)

    @property
    def initial_condition(self) -> int:
        return self.plant.settings.initial_condition(self.life_left_days, self.item.design_life_days)

    def notes(self, delta_rul_days: float, wall_loss_mm: float) -> list[str]:
        """What qualifies the window's figures, given them as they were just recomputed."""
        if not (published := self.published):
            return [f"These are {NOMINAL_DAYS} days at nominal conditions, not the item's own history."]
        notes = []
        if self.shortfall_ms:
            notes.append(
                f"This leaves out the published assessment's last {self.shortfall_ms / 1000:,.0f} s, "
                "whose readings are still being copied from the workers."
            )
        elif (delta_rul_days, wall_loss_mm) != (published.delta_rul_days, published.wall_loss_mm):
            notes.append("This includes records that are newer than the published assessment.")
        if not published.coverage:
            notes.append("No temperature is known in this window, so the nominal one stands in.")
        elif published.coverage < 0.9995:
            notes.append(
                f"Temperature is known for {spoken_share(published.coverage)} of the window, "
                "and that time stands for all of it."
            )
        if published.assay_coverage < 0.9995:
            notes.append(
                f"Assays cover {spoken_share(published.assay_coverage)} of the window; "
                "the nominal feed stands in for the rest."
            )
        return notes

    def _backs(self, published: Assessment, window: Window) -> bool:
        """Whether the ledger holds the records that gave this assessment, but for the last few."""
        began_with_days = published.rul_days + published.delta_rul_days
        if window.start_ms != to_ms(published.start) or self.shortfall_ms > MAX_SHORTFALL_MS:
            return False
        if not isclose(self.life_left_days, began_with_days, abs_tol=1e-6):
            return False
        if window.end_ms != to_ms(published.end):
            return True
        unchanged = Variant(self.plant.life_model(self.item), self.inspections)
        (figures,) = run([unchanged], self.conditions(()), self.initial_condition)
        names = "delta_rul_days", "k", "wall_loss_mm"
        return all(getattr(figures, name)[0] == getattr(published, name) for name in names)


def spoken_share(share: float) -> str:
    """Rounded down, so that only the whole is 100%."""
    return f"{floor(round(share * 1000, 6)) / 10:g}%"


def outlook_after(plant: Plant, item: HotItem, published: Assessment) -> Outlook:
    """From the window's end, through the calendar quarters that follow."""
    end_ms = to_ms(published.end)
    quarter_end_ms = quarter_at(end_ms - 1, plant.zone).end_ms
    ahead = [(quarter_end_ms - end_ms) / DAY_MS, *_quarters_days(quarter_end_ms, plant.zone)]
    condition = STATES["initial_condition"].index(published.initial_condition)
    return Outlook(published.rul_days, item.design_life_days, condition, ahead)


def lasts_days(plant: Plant, item: HotItem, published: Assessment) -> float:
    """How long the life left at the window's end lasts, if the window's conditions hold."""
    rate = np.array([published.states["corrosion_rate"][state] for state in STATES["corrosion_rate"]])
    return outlook_after(plant, item, published).days(plant.life_model(item), rate)


def date_after(published: Assessment | None, days: float) -> datetime | None:
    """None where there is no date to count from, no life left, or more than the horizon."""
    if published is None or isinf(days) or not days:
        return None
    return from_ms(to_ms(published.end) + round(days * DAY_MS / 1000) * 1000)


@lru_cache(maxsize=64)
def _quarters_days(start_ms: int, zone: tzinfo) -> tuple[float, ...]:
    ahead = windows(start_ms, start_ms + round(HORIZON_YEARS * YEAR_MS), zone)
    return tuple((each.end_ms - each.start_ms) / DAY_MS for each in ahead)
