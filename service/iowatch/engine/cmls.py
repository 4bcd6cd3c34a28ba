"""The monitor of an item's condition monitoring locations: rates, remaining life, and alerts on them."""

import msgspec

from iowatch.engine.measurements import Measured, Measurements
from iowatch.engine.register import Subject
from iowatch.engine.step import Monitor, Setting, Step
from iowatch.engine.store import Kept
from iowatch.events import AlertKind, Thickness
from iowatch.plant import Plant
from iowatch.plant.tables import Item, Level
from iowatch.times import LATEST_MS, from_ms
from iowatch_models.sulfidation.life import YEAR_MS
from iowatch_models.sulfidation.settings import DECIMALS
from iowatch_models.thickness.rates import SAME_SURVEY_YEARS, CmlRates, Reading, cml_rates

# Measured loss is "well above" the predicted only if gauge error cannot explain the excess.
EXCESS_SDS = 2.0

_ALERTS: dict[AlertKind, tuple[Level, str]] = {
    "wall_below_minimum": ("critical", "Confirm the reading, and assess fitness for service now."),
    "overdue_measurement": ("standard", "Measure the wall at this location."),
    "unexpected_loss": ("standard", "Confirm the reading, and look for a cause that the model does not see."),
}


class _Seen(msgspec.Struct, array_like=True):
    edition: int = 0
    horizon_ms: int = LATEST_MS
    cmls: list[str] = msgspec.field(default_factory=list)
    due_times_ms: list[int] = msgspec.field(default_factory=list)


def rates_of(plant: Plant, item: Item, series: list[Measured]) -> CmlRates:
    return cml_rates(
        [Reading(each.time_ms / YEAR_MS, each.thickness_mm, each.replaced) for each in series],
        item.minimum_thickness_mm,
        limit_years=plant.thickness.limit_years(item.inspection_class),
        life_fraction=plant.thickness.life_fraction,
    )


class CmlMonitor(Monitor):
    """Measurements count whether or not the clock has reached them: a thin wall is news at once."""

    def __init__(self, setting: Setting, item: Item, measurements: Measurements) -> None:
        self._setting, self._item, self._measurements = setting, item, measurements
        self._seen = Kept(setting.scope.under("item", item.id), "cmls", _Seen)

    def restart(self) -> None:
        self._seen.value.edition = 0

    def evaluate(self, step: Step) -> None:
        seen, edition = self._seen.value, self._measurements.edition
        if not edition:
            return
        earlier_ms, later_ms = sorted((step.last_due_clock_ms, step.clock_ms))
        passed = any(earlier_ms <= due_ms <= later_ms for due_ms in seen.due_times_ms)
        if (seen.edition, seen.horizon_ms) == (edition, step.horizon_ms) and not passed:
            return
        cmls = self._measurements.until(step.horizon_ms)
        for cml in seen.cmls:
            if cml not in cmls:
                step.register.retract(("thickness", self._item.id, cml))
                for kind in _ALERTS:
                    self._alert(step, kind, cml, None, "")
        due_times_ms = [self._publish(step, cml, series) for cml, series in cmls.items()]
        self._seen.value = _Seen(edition, step.horizon_ms, list(cmls), due_times_ms)
        self._seen.save()

    def _publish(self, step: Step, cml: str, series: list[Measured]) -> int:
        item, when = self._item, self._setting.when
        rates = rates_of(self._setting.plant, item, series)
        series = series[-rates.count :]
        latest = series[-1]
        due_ms = latest.time_ms + round(rates.interval_years * YEAR_MS / 1000) * 1000
        surveys = [each for each in series if latest.time_ms - each.time_ms >= SAME_SURVEY_YEARS * YEAR_MS]
        previous = surveys[-1] if surveys else None
        predicted_mm = self._predicted_loss_mm(previous, latest) if previous else None
        step.register.publish(
            Thickness(
                id=step.register.id(("thickness", item.id, cml)),
                unit=item.unit,
                item=item.id,
                cml=cml,
                start=from_ms(series[0].time_ms),
                measured=from_ms(latest.time_ms),
                measurements=rates.count,
                thickness_mm=latest.thickness_mm,
                long_term_mm_y=_rounded(rates.long_term_mm_y),
                short_term_mm_y=_rounded(rates.short_term_mm_y),
                predicted_loss_mm=_rounded(predicted_mm),
                remaining_life_years=_rounded(rates.remaining_life_years),
                next_due=from_ms(due_ms),
                below_minimum=rates.below_minimum,
                apparent_growth=rates.apparent_growth,
            )
        )
        # A reading that has grown past belief does not clear the alarm on the one before it.
        trusted = self._measurements.trusted(series)
        minimum_mm = item.minimum_thickness_mm or 0
        words = f"measured {trusted.thickness_mm:g} mm on {when(trusted.time_ms)}"
        thin_ms = trusted.time_ms if trusted.thickness_mm < minimum_mm else None
        self._alert(
            step, "wall_below_minimum", cml, thin_ms, f"{words}, below its minimum of {minimum_mm:g} mm"
        )

        overdue = step.clock_ms > due_ms and not rates.below_minimum
        words = f"was due for measurement on {when(due_ms)}"
        self._alert(step, "overdue_measurement", cml, due_ms if overdue else None, words)

        excess_ms = None
        if previous and predicted_mm is not None:
            lost_mm = previous.thickness_mm - latest.thickness_mm
            explained_mm = self._setting.plant.thickness.loss_ratio * predicted_mm
            if lost_mm > explained_mm + EXCESS_SDS * self._measurements.difference_sd_mm:
                excess_ms = latest.time_ms
                words = (
                    f"lost {lost_mm:.2f} mm between {when(previous.time_ms)} and {when(latest.time_ms)}, "
                    f"where {predicted_mm:.2f} mm was predicted"
                )
        self._alert(step, "unexpected_loss", cml, excess_ms, words)
        return due_ms

    def _predicted_loss_mm(self, earlier: Measured, later: Measured) -> float | None:
        """None until the stream has reached them both."""
        before_mm, after_mm = (self._measurements.streamed_mm.get(each.time_ms) for each in (earlier, later))
        return None if before_mm is None or after_mm is None else max(after_mm - before_mm, 0)

    def _alert(self, step: Step, kind: AlertKind, cml: str, start_ms: int | None, words: str) -> None:
        key = "alert", kind, self._item.id, cml
        if start_ms is None:
            step.register.retract(key)
        else:
            subject = Subject(kind, *_ALERTS[kind], self._item.id)
            step.register.alert(key, subject, start_ms, None, f"{self._item.id}: CML {cml} {words}.")


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, DECIMALS)
