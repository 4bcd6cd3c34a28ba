"""The sulfidation monitor of one item: ΔRUL, k, risk and wall loss, quarter by quarter."""

from collections.abc import Iterator
from itertools import islice, starmap
from typing import NamedTuple

import numpy as np

from iowatch.engine.conditions import holding_at, item_channels, item_conditions, nominal_conditions
from iowatch.engine.failure import CATEGORIES, failure_probability
from iowatch.engine.grades import Ladder
from iowatch.engine.inspections import Inspections
from iowatch.engine.measurements import Measurements
from iowatch.engine.outputs import Trend, TrendDay
from iowatch.engine.quarters import WINDOWS_AT_ONCE, Revision
from iowatch.engine.register import Key, Subject
from iowatch.engine.running import Asked, Running, running_figures
from iowatch.engine.step import Setting, Step
from iowatch.engine.windowed import Verdict, WindowedMonitor
from iowatch.engine.windows import Window, quarter_at
from iowatch.events import Assessment
from iowatch.plant.tables import HotItem
from iowatch.times import DAY_MS, from_ms
from iowatch_models.arrays import Ints
from iowatch_models.sulfidation.life import EVIDENCE_SIZE, YEAR_MS
from iowatch_models.sulfidation.settings import DECIMALS, STATES

CONDITIONS = STATES["initial_condition"]
_BAND, _CONDITION, _CATEGORY = "risk band", "initial condition", "probability-of-failure category"


class Stream(NamedTuple):
    """The wall loss since the stream began, and its rate over the latest window and the one before."""

    origin_ms: int
    clock_ms: int
    loss_mm: float
    rate_mm_y: float


class LifeMonitor(WindowedMonitor):
    def __init__(
        self, setting: Setting, item: HotItem, inspections: Inspections, measurements: Measurements
    ) -> None:
        plant = setting.plant
        self.item, self.inspections, self._measurements = item, inspections, measurements
        self.model = plant.life_model(item)
        self._model_hash = plant.model_hash(item)
        review = "Review the item's temperature, feed and inspection plan."
        replace = "Measure the wall, and plan repair or replacement."
        ladders = [
            Ladder("risk_band", item.id, _BAND, plant.settings.risk_bands, review),
            Ladder("initial_condition", item.id, _CONDITION, CONDITIONS, replace, expected=CONDITIONS[0]),
        ]
        if item.mechanical:
            ladders.append(Ladder("failure_probability", item.id, _CATEGORY, CATEGORIES, replace))
        super().__init__(setting, item, "assessment", item_channels(plant, item), EVIDENCE_SIZE, ladders)

    @property
    def stream(self) -> Stream | None:
        origin_ms, clock_ms = self.quarters.covered
        if not clock_ms:
            return None
        figures = self.outcome(quarter_at(clock_ms - 1, self.setting.plant.zone).name).figures
        return Stream(origin_ms, clock_ms, figures["streamed_mm"], figures["rate_mm_y"])

    def first_reading_ms(self, step: Step) -> int | None:
        return self.setting.ledger[self.item.temperature_tag].first_ms

    def add_up(self, start_ms: int, end_ms: int, midnights_ms: tuple[int, ...]) -> tuple[Ints, int]:
        midnights, totals, count = np.array(midnights_ms), None, 0
        for conditions in item_conditions(self.setting, self.item, start_ms, end_ms, midnights_ms):
            day = holding_at(midnights, conditions.start_ms)
            evidence = self.model.evidence(conditions, day, len(midnights))
            totals = evidence if totals is None else totals + evidence
            count += len(day)
        assert totals is not None
        return totals, count

    def keys(self, window: Window) -> Iterator[Key]:
        yield from super().keys(window)
        yield "alert", "coverage", self.item.id, window.name

    def life_left_days(self, carried: dict[str, float]) -> float:
        return carried.get("rul_days", self.item.design_life_days - self.item.consumed_days)

    def initial_condition(self, life_left_days: float) -> int:
        return self.model.settings.initial_condition(life_left_days, self.item.design_life_days)

    def assess(
        self, step: Step, totals: Iterator[tuple[Window, Ints]], changed_ms: int, carried: dict[str, float]
    ) -> Iterator[Verdict]:
        def asked(window: Window, days: Ints) -> Asked:
            since_ms = max(changed_ms, window.start_ms) if step.wants_trends else window.end_ms
            return Asked(window, days, min(window.quarter.day(since_ms), len(days) - 1))

        waiting: list[Asked] = []
        while waiting := waiting or list(starmap(asked, islice(totals, WINDOWS_AT_ONCE))):
            # The initial condition seldom changes. Where it does, the windows that follow are done again.
            condition = self.initial_condition(self.life_left_days(carried))
            for running in running_figures(self.model, self.inspections, condition, waiting):
                window, days, _ = waiting.pop(0)
                self._mark_measurements(window, days, changed_ms, carried.get("streamed_mm", 0.0))
                carried, grades = self._publish(step, window, running, CONDITIONS[condition], carried)
                yield carried, grades
                if self.initial_condition(self.life_left_days(carried)) != condition:
                    break

    def _publish(
        self, step: Step, window: Window, running: Running, condition: str, carried: dict[str, float]
    ) -> Verdict:
        item = self.item
        trend = running.trend(item, self.life_left_days(carried))
        if step.wants_trends:
            step.trends.append(Trend(item.unit, item.id, window.name, trend))
        last = trend[-1]
        streamed_mm = carried.get("streamed_mm", 0.0) + last.wall_loss_mm
        event_key, coverage_key = self.keys(window)
        assessment = Assessment(
            id=step.register.id(event_key),
            unit=item.unit,
            item=item.id,
            window=window.name,
            start=from_ms(window.start_ms),
            end=from_ms(window.end_ms),
            days=last.days,
            closed=window.closed,
            coverage=last.coverage,
            assay_coverage=running.days[-1].assay_coverage,
            initial_condition=condition,
            delta_rul_days=last.delta_rul_days,
            delta_rul_days_joint=running.days[-1].delta_rul_days_joint,
            rul_days=last.rul_days,
            k=last.k,
            probability=round(last.k * item.probability_class, DECIMALS),
            consequence=item.consequence_class,
            risk=last.risk,
            risk_band=self.model.settings.risk_band(last.risk),
            wall_loss_mm=last.wall_loss_mm,
            pof=failure_probability(
                item, self.setting.plant.thickness, self._measurements, window.end_ms, streamed_mm
            ),
            states=running.states,
            model=self._model_hash,
        )
        step.register.publish(assessment)
        self._check_coverage(step, window, coverage_key, last)
        recent_years = (carried.get("days", 0) + last.days) * DAY_MS / YEAR_MS
        onward = {
            "rul_days": last.rul_days,
            "days": last.days,
            "wall_loss_mm": last.wall_loss_mm,
            "streamed_mm": streamed_mm,
            "rate_mm_y": (carried.get("wall_loss_mm", 0) + last.wall_loss_mm) / recent_years
            if recent_years
            else 0,
        }
        category = str(assessment.pof.category) if assessment.pof else ""
        return onward, {
            _BAND: assessment.risk_band,
            _CONDITION: assessment.initial_condition,
            _CATEGORY: category,
        }

    def revise(self, step: Step, revision: Revision) -> None:
        if self._measurements.edition:
            self._mark_early_measurements()
        if step.wants_trends:
            start_ms, end_ms = self.quarters.covered
            for lost in self.quarters.lost_time(revision):
                bounds = lost.quarter.midnights_ms
                gone = [
                    bounds[day] for day in lost.days if bounds[day + 1] <= start_ms or bounds[day] >= end_ms
                ]
                step.trends.append(Trend(self.item.unit, self.item.id, lost.name, [], gone))
        super().revise(step, revision)

    def _mark_measurements(self, window: Window, days: Ints, changed_ms: int, streamed_mm: float) -> None:
        """Note the streamed loss at each measurement in the window: the figure as it stood at that time."""
        losses_mm = {}
        for time_ms in self._measurements.times_ms(max(window.start_ms, changed_ms), window.end_ms):
            day = window.quarter.day(time_ms - 1)
            midnight_ms = window.quarter.midnights_ms[day]
            today, _ = self.add_up(max(midnight_ms, window.start_ms), time_ms, (midnight_ms,))
            so_far = self.model.assess(today + days[:day].sum(axis=0), 0, [0])
            losses_mm[time_ms] = streamed_mm + float(so_far.wall_loss_mm[0])
        if losses_mm:
            self._measurements.set_streamed(self._measurements.streamed_mm | losses_mm)

    def _mark_early_measurements(self) -> None:
        """Before the stream began, the rate at nominal conditions stands in. After the clock, none does."""
        origin_ms, clock_ms = self.quarters.covered
        losses_mm = {
            at: mm for at, mm in self._measurements.streamed_mm.items() if origin_ms < at <= clock_ms
        }
        if early := self._measurements.times_ms(0, origin_ms):
            _, _, temperature, sulphur, tan, _ = nominal_conditions(self.setting.plant, self.item, DAY_MS)
            # To the nm/y, as evidence is.
            rate_mm_y = float(self.model.rates.rate_mm_y(sulphur, tan, temperature).round(6)[0])
            losses_mm |= {at: rate_mm_y * (at - origin_ms) / YEAR_MS for at in early}
        self._measurements.set_streamed(losses_mm)

    def _check_coverage(self, step: Step, window: Window, key: Key, last: TrendDay) -> None:
        tag, wanted = self.channels[0], self.setting.plant.site.min_coverage
        # In a quarter's first hours, one bad reading would be a large share.
        if last.coverage >= wanted or (1 - last.coverage) * last.days * DAY_MS <= tag.max_gap_ms:
            step.register.retract(key, "Coverage has recovered.")
            return
        basis = "the known time stands" if last.coverage else "the nominal temperature stands"
        summary = (
            f"{self.item.id}: {tag.id} is known for {last.coverage:.1%} of {window.name}, "
            f"short of {wanted:.0%}. In ΔRUL and k, {basis} for all of it."
        )
        action = "Restore the feed, and backfill the gap from the historian."
        subject = Subject("low_coverage", "standard", action, self.item.id, tag=tag.id)
        step.register.alert(key, subject, window.start_ms, window.end_ms if window.closed else None, summary)
