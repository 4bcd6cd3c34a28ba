"""The two Bayesian fits to an item's measurements. Together they take about a tenth of a second."""

from functools import lru_cache
from itertools import accumulate

import msgspec

from iowatch.engine.cmls import rates_of
from iowatch.engine.measurements import Measured, Measurements
from iowatch.events import ThinningRate
from iowatch.plant import Plant
from iowatch.plant.tables import Item
from iowatch.times import LATEST_MS
from iowatch_models.sulfidation.life import YEAR_MS
from iowatch_models.thickness import pressure
from iowatch_models.thickness.calibration import Measurement, calibrate
from iowatch_models.thickness.estimate import Calibration

# The calibration's cost grows with the readings, and the latest say the most.
FITTED_READINGS_PER_CML = 12
DECIMALS = 6


class Fit(msgspec.Struct, array_like=True):
    calibration: bytes | None
    thinning: str | None  # `ThinningRate`, as JSON


@lru_cache(maxsize=64)
def nominal_calibration(nominal_mm: float | None) -> Calibration:
    return calibrate({}, nominal_mm=nominal_mm)


def fit(plant: Plant, item: Item, measurements: Measurements, origin_ms: int, horizon_ms: int) -> Fit:
    streamed_mm = measurements.streamed_mm
    cmls = {}
    for cml, series in measurements.until(max(streamed_mm, default=0)).items():
        series = series[-FITTED_READINGS_PER_CML:]
        # A window's loss so far can dip, when cooler readings come to stand for an earlier gap.
        losses_mm = accumulate((streamed_mm[each.time_ms] for each in series), max)
        cmls[cml] = [
            Measurement((each.time_ms - origin_ms) / YEAR_MS, loss_mm, each.thickness_mm, each.replaced)
            for each, loss_mm in zip(series, losses_mm, strict=True)
        ]
    calibration = calibrate(cmls, gauge_sd_mm=item.gauge_sd_mm).to_bytes() if cmls else None
    thinning = _thinning_rate(plant, item, measurements, measurements.until(min(horizon_ms, LATEST_MS)))
    return Fit(calibration, thinning.model_dump_json() if thinning else None)


def _thinning_rate(
    plant: Plant, item: Item, measurements: Measurements, cmls: dict[str, list[Measured]]
) -> ThinningRate | None:
    # scipy takes half a second to import, which a plant with no measurements need not pay.
    from iowatch_models.thickness import velazquez

    rates_mm_y, errors_mm_y = [], []
    for series in cmls.values():
        rates = rates_of(plant, item, series)
        years = rates.latest.time_years - rates.first.time_years
        if rates.long_term_mm_y is not None:
            error_mm_y = velazquez.rate_sd_mm_y(item.gauge_sd_mm, years)
            # Readings hours apart give a rate that is all gauge error.
            if max(abs(rates.long_term_mm_y), error_mm_y) <= velazquez.MAX_RATE_MM_Y:
                rates_mm_y.append(rates.long_term_mm_y)
                errors_mm_y.append(error_mm_y)
    if not rates_mm_y:
        return None
    result = velazquez.thinning_rate(rates_mm_y, error_sd_mm_y=errors_mm_y, hyperpriors=plant.hyperpriors)
    years = plant.thickness.projection_years
    thinnest_mm = min(measurements.trusted(series).thickness_mm for series in cmls.values())
    p80_mm, p90_mm = (
        velazquez.projected_thickness_mm(thinnest_mm, rate, years)
        for rate in (result.p80_mm_y, result.p90_mm_y)
    )
    shell_mpa, head_mpa = _allowable_pressures_mpa(item, p90_mm)
    return ThinningRate(
        prior="plant_fleet" if plant.hyperpriors else "velazquez_table_1",
        prior_conflict=result.prior_conflict,
        cmls=result.used,
        p80_mm_y=round(result.p80_mm_y, DECIMALS),
        p90_mm_y=round(result.p90_mm_y, DECIMALS),
        projection_years=years,
        projected_p80_mm=round(p80_mm, DECIMALS),
        projected_p90_mm=round(p90_mm, DECIMALS),
        maop_shell_mpa=shell_mpa,
        maop_head_mpa=head_mpa,
    )


def _allowable_pressures_mpa(item: Item, thickness_mm: float) -> tuple[float | None, float | None]:
    strength = item.mechanical
    if not strength or not strength.allowable_mpa or thickness_mm > strength.diameter_mm / 4:
        return None, None
    wall = {
        "thickness_mm": thickness_mm,
        "inside_diameter_mm": strength.diameter_mm,
        "allowable_mpa": strength.allowable_mpa,
        "joint_efficiency": strength.weld_efficiency,
    }
    head_mpa = pressure.maop_head_mpa(**wall, head_factor=strength.head_factor)
    return round(pressure.maop_shell_mpa(**wall), DECIMALS), round(head_mpa, DECIMALS)
