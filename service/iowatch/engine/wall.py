"""The monitor of an item's wall between inspections: the streamed loss, calibrated by measurements."""

from datetime import datetime

import msgspec

from iowatch.engine import fits
from iowatch.engine.life import LifeMonitor, Stream
from iowatch.engine.measurements import Measurements
from iowatch.engine.step import Monitor, Setting, Step
from iowatch.engine.store import Kept
from iowatch.events import DateRange, Range, ThinningRate, Wall, WallEstimate
from iowatch.plant.tables import Item
from iowatch.times import DAY_MS, LATEST_MS, from_ms
from iowatch_models.sulfidation.life import YEAR_MS
from iowatch_models.thickness.estimate import Calibration, Interval

# An end of life further off than this is given no date.
HORIZON_YEARS = 100


class _Fitted(msgspec.Struct, array_like=True):
    """What the stored fit was made from."""

    edition: int = 0
    horizon_ms: int = LATEST_MS


class WallMonitor(Monitor):
    """While a fit is owed, the last estimate stands. The unit decides when there is time for one."""

    def __init__(
        self, setting: Setting, item: Item, measurements: Measurements, life: LifeMonitor | None
    ) -> None:
        self._setting, self._item, self._measurements, self._life = setting, item, measurements, life
        self._scope = setting.scope.under("item", item.id)
        self._fitted = Kept(self._scope, "fitted", _Fitted)

    def restart(self) -> None:
        self._fitted.value = _Fitted()
        self._fitted.save()

    def owes_fit(self, step: Step) -> bool:
        edition = self._measurements.edition
        return edition > 0 and self._fitted.value != _Fitted(edition, step.horizon_ms)

    def refit(self, step: Step) -> None:
        origin_ms = self._life.quarters.covered[0] if self._life else 0
        fit = fits.fit(self._setting.plant, self._item, self._measurements, origin_ms, step.horizon_ms)
        self._scope.save("fit", fit)
        self._fitted.value = _Fitted(self._measurements.edition, step.horizon_ms)
        self._fitted.save()
        self.evaluate(step)

    def evaluate(self, step: Step) -> None:
        item, key = self._item, ("wall", self._item.id)
        if not (item.nominal_thickness_mm or self._measurements.edition):
            return
        if self.owes_fit(step):
            step.register.leave(key)
            return
        fit = self._scope.load("fit", fits.Fit) or fits.Fit(None, None)
        stream = self._life.stream if self._life else None
        estimate = self._estimate(stream, fit) if stream else None
        thinning = ThinningRate.model_validate_json(fit.thinning) if fit.thinning else None
        if not (estimate or thinning):
            step.register.retract(key)
            return
        start_ms = stream.origin_ms if stream else self._measurements.times_ms(0, LATEST_MS)[0]
        step.register.publish(
            Wall(
                id=step.register.id(key),
                unit=item.unit,
                item=item.id,
                start=from_ms(start_ms),
                minimum_thickness_mm=item.minimum_thickness_mm,
                estimate=estimate,
                thinning=thinning,
            )
        )

    def _estimate(self, stream: Stream, fit: fits.Fit) -> WallEstimate | None:
        item = self._item
        calibration = fits.nominal_calibration(item.nominal_thickness_mm)
        if fit.calibration:
            calibration = Calibration.from_bytes(fit.calibration)
        now = (stream.clock_ms - stream.origin_ms) / YEAR_MS, stream.loss_mm
        if not (thickness := calibration.thickness_mm(*now)):
            return None
        end_of_life = None
        if item.minimum_thickness_mm and (
            life := calibration.years_to_minimum(*now, stream.rate_mm_y, item.minimum_thickness_mm)
        ):
            low, median, high = (
                _date(stream.clock_ms, years) for years in (life.low, life.median, life.high)
            )
            end_of_life = DateRange(low=low, median=median, high=high)
        rate_mm_y, rate_sd_mm_y = calibration.rate_mm_y(stream.rate_mm_y)
        return WallEstimate(
            time=from_ms(stream.clock_ms),
            measurements=calibration.used,
            set_aside=calibration.set_aside,
            streamed_loss_mm=round(stream.loss_mm, fits.DECIMALS),
            streamed_rate_mm_y=round(stream.rate_mm_y, fits.DECIMALS),
            factor=_range(calibration.factor),
            rate_mm_y=round(rate_mm_y, fits.DECIMALS),
            rate_sd_mm_y=round(rate_sd_mm_y, fits.DECIMALS),
            thickness_mm=_range(thickness),
            end_of_life=end_of_life,
        )


def _range(interval: Interval) -> Range:
    low, median, high = (
        round(each, fits.DECIMALS) for each in (interval.low, interval.median, interval.high)
    )
    return Range(low=low, median=median, high=high)


def _date(clock_ms: int, years: float | None) -> datetime | None:
    if years is None or years > HORIZON_YEARS:
        return None
    return from_ms((clock_ms + round(years * YEAR_MS)) // DAY_MS * DAY_MS)
