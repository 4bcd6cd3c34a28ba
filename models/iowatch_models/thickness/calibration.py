"""Calibrate an item's streamed wall loss against its measured thickness. The model is this project's own.

Between two measurements of a CML, with streamed loss ΔL over Δt years:

    true loss = m × (factor × ΔL + background × Δt), give or take a share `wander` in each year

`factor` is the item's. `background` is corrosion that the stream does not see; most items have none. `m` is
the CML's own departure from the item, heavy-tailed so that one hot spot is not averaged away. For each cell
of a grid of (m × factor, background / factor, wander) a Kalman filter follows the wall through the CML's
noisy readings, and gives that cell's likelihood.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from iowatch_models import checks as check
from iowatch_models.arrays import Floats
from iowatch_models.thickness.estimate import (
    DRAWS,
    Anchor,
    Calibration,
    Interval,
    normal_scores,
    percentiles,
    uniform_scores,
)

# Growth of more than this many standard deviations of a difference is not gauge error.
GROWTH_SDS = 4.0
CML_DEGREES_OF_FREEDOM = 4
WANDERS = (0.1, 0.3, 1.0)
WANDER_PROBABILITIES = (0.45, 0.45, 0.1)

# Grid arrays are indexed by background ratio, wander, factor.
_LOG_FACTORS = np.linspace(-4.0, 4.0, 201)
_FACTORS = np.exp(_LOG_FACTORS)
_RATIOS_MM_Y = np.concatenate([[0.0], np.geomspace(0.002, 10.0, 18)])
_WANDERS = np.array(WANDERS)
_SHAPE = (_RATIOS_MM_Y.size, _WANDERS.size, _FACTORS.size)


@dataclass(frozen=True, slots=True)
class Measurement:
    """A measured wall, with the years and the streamed loss since the stream began.

    Before the stream began both are negative: the loss is then what a stand-in rate gives. A loss of zero
    there would put all the earlier thinning down to background corrosion.
    """

    time_years: float
    streamed_loss_mm: float
    thickness_mm: float
    replaced: bool = False

    def __post_init__(self) -> None:
        check.finite(time_years=self.time_years, streamed_loss_mm=self.streamed_loss_mm)
        check.positive(thickness_mm=self.thickness_mm)


@dataclass(frozen=True, slots=True)
class Prior:
    """Beliefs before any measurement. The defaults are engineering judgement, not fitted to plant data."""

    factor_log_sd: float = 0.7  # Log-normal about 1: 80% from 0.41 to 2.45.
    cml_log_scale: float = 0.2  # Student's t on log m.
    background_probability: float = 0.2
    background_median_mm_y: float = 0.05
    background_log_sd: float = 1.0
    nominal_relative_sd: float = 0.06  # A mill tolerance of 12.5% is about two of these.

    def __post_init__(self) -> None:
        check.positive(factor_log_sd=self.factor_log_sd, cml_log_scale=self.cml_log_scale)
        check.positive(background_median_mm_y=self.background_median_mm_y)
        check.positive(background_log_sd=self.background_log_sd, nominal_relative_sd=self.nominal_relative_sd)
        if not 0 <= self.background_probability < 1:
            raise ValueError(
                f"background_probability must be from 0 to below 1, not {self.background_probability}"
            )


@dataclass(frozen=True, slots=True)
class _Track:
    """One CML's filter after its last measurement, on the whole grid."""

    anchor: Anchor
    likelihood: Floats
    wall_mm: Floats
    variance_mm2: Floats


def calibrate(
    cmls: Mapping[str, Iterable[Measurement]],
    *,
    gauge_sd_mm: float = 0.1,
    nominal_mm: float | None = None,
    new_at_start: bool = False,
    prior: Prior | None = None,
) -> Calibration:
    """The posterior of an item's factor and of each CML's wall, from measurements in any order.

    `nominal_mm` stands for the wall at the start of the stream until something is measured. After that it
    is evidence only if the item was `new_at_start`: loss from before the stream would inflate the factor.

    >>> elbow = [Measurement(0, 0.0, 10.0), Measurement(3, 0.6, 8.8), Measurement(6, 1.2, 7.6)]
    >>> result = calibrate({"elbow": elbow})
    >>> round(result.factor.median, 1), round(result.thickness_mm(8, streamed_loss_mm=1.6).median, 1)
    (1.7, 6.8)
    """
    check.positive(gauge_sd_mm=gauge_sd_mm)
    prior = prior or Prior()
    nominal = None
    if nominal_mm is not None:
        check.positive(nominal_mm=nominal_mm)
        nominal = (Measurement(0.0, 0.0, nominal_mm), prior.nominal_relative_sd * nominal_mm)

    tracks, used, set_aside = [], 0, 0
    for cml in sorted(cmls):
        series = _in_order(cml, cmls[cml])
        if kept := _without_growth(series, gauge_sd_mm):
            used, set_aside = used + len(kept), set_aside + len(series) - len(kept)
            start = [nominal] if nominal and new_at_start and kept[0].time_years >= 0 else []
            tracks.append(_follow(cml, start + [(each, gauge_sd_mm) for each in kept]))
    if nominal and not tracks:
        tracks.append(_follow("", [nominal]))

    log_weights, local_given_item = _prior_tables(prior)
    for track in tracks:
        log_weights = log_weights + np.log(track.likelihood @ local_given_item.T)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()

    cells = np.searchsorted(np.cumsum(weights), uniform_scores("item"))
    ratio, wander, factor = np.unravel_index(cells, _SHAPE)
    walls, local_factors = np.empty((2, len(tracks), DRAWS), dtype=np.float32)
    for row, track in enumerate(tracks):
        name = track.anchor.cml
        local = _pick(track.likelihood[ratio, wander] * local_given_item[factor], uniform_scores("m" + name))
        at = (ratio, wander, local)
        walls[row] = track.wall_mm[at] + np.sqrt(track.variance_mm2[at]) * normal_scores("wall" + name)
        local_factors[row] = _FACTORS[local]
    return Calibration(
        factor=_factor_interval(weights.sum(axis=(0, 1))),
        background_mm_y=Interval(*percentiles(_RATIOS_MM_Y[ratio] * _FACTORS[factor])),
        background_probability=float(weights[1:].sum()),
        used=used,
        set_aside=set_aside,
        anchors=tuple(track.anchor for track in tracks),
        walls_mm=walls,
        local_factors=local_factors,
        background_ratios_mm_y=_RATIOS_MM_Y[ratio].astype(np.float32),
        wanders=_WANDERS[wander].astype(np.float32),
    )


def _in_order(cml: str, measurements: Iterable[Measurement]) -> list[Measurement]:
    series = sorted(measurements, key=lambda each: each.time_years)
    for earlier, later in pairwise(series):
        if earlier.time_years == later.time_years:
            raise ValueError(f"CML {cml!r} has two measurements at the same time ({later.time_years} years)")
        if later.streamed_loss_mm < earlier.streamed_loss_mm - 1e-9:
            raise ValueError(
                f"CML {cml!r}: the streamed loss is cumulative, but falls at {later.time_years} years"
            )
    return series


def _without_growth(series: list[Measurement], gauge_sd_mm: float) -> list[Measurement]:
    """Believing an unexplained thick reading would add life that may not be there, so it is left out."""
    kept = series[:1]
    for each in series[1:]:
        if (
            each.replaced
            or each.thickness_mm - kept[-1].thickness_mm <= GROWTH_SDS * math.sqrt(2) * gauge_sd_mm
        ):
            kept.append(each)
    return kept


def _follow(cml: str, series: list[tuple[Measurement, float]]) -> _Track:
    """The Kalman filter over measurements, each with its standard deviation."""
    log_likelihood = np.zeros(_SHAPE)
    wall, variance = np.full(_SHAPE, series[0][0].thickness_mm), np.full(_SHAPE, series[0][1] ** 2)
    for (previous, _), (current, sd_mm) in pairwise(series):
        if current.replaced:
            wall, variance = np.full(_SHAPE, current.thickness_mm), np.full(_SHAPE, sd_mm**2)
            continue
        years = current.time_years - previous.time_years
        streamed_mm = current.streamed_loss_mm - previous.streamed_loss_mm
        loss = _FACTORS * (streamed_mm + _RATIOS_MM_Y[:, None, None] * years)
        variance = variance + (_WANDERS[:, None] * loss) ** 2 / max(years, 1.0)
        surprise, total = current.thickness_mm - (wall - loss), variance + sd_mm**2
        log_likelihood -= (surprise**2 / total + np.log(total)) / 2
        gain = variance / total
        wall, variance = wall - loss + gain * surprise, gain * sd_mm**2
    last = series[-1][0]
    # The floor keeps some cell possible when two CMLs flatly contradict each other.
    likelihood = np.exp(np.maximum(log_likelihood - log_likelihood.max(), -600))
    return _Track(Anchor(cml, last.time_years, last.streamed_loss_mm), likelihood, wall, variance)


@lru_cache(maxsize=8)
def _prior_tables(prior: Prior) -> tuple[Floats, Floats]:
    """The item's log prior on the grid, and P(a CML's factor, by column | the item's, by row)."""
    log_rates = np.log(_RATIOS_MM_Y[1:, None] * _FACTORS / prior.background_median_mm_y)
    background = np.exp(-((log_rates / prior.background_log_sd) ** 2) / 2) + 1e-300
    background *= prior.background_probability / background.sum(axis=0)
    background = np.vstack([np.full(_FACTORS.size, 1 - prior.background_probability), background])
    with np.errstate(divide="ignore"):
        log_prior = np.log(background[:, None, :] * np.array(WANDER_PROBABILITIES)[:, None])
    log_prior -= (_LOG_FACTORS / prior.factor_log_sd) ** 2 / 2

    scores = (_LOG_FACTORS - _LOG_FACTORS[:, None]) / prior.cml_log_scale
    local = (1 + scores**2 / CML_DEGREES_OF_FREEDOM) ** (-(CML_DEGREES_OF_FREEDOM + 1) / 2)
    return log_prior, local / local.sum(axis=1, keepdims=True)


def _pick(weights: Floats, scores: Floats) -> NDArray[np.intp]:
    """From each row of weights, the column at that row's quantile."""
    cumulative = np.cumsum(weights, axis=1)
    return np.asarray((cumulative < scores[:, None] * cumulative[:, -1:]).sum(axis=1), dtype=np.intp)


def _factor_interval(weights: Floats) -> Interval:
    below = np.cumsum(weights) - weights / 2
    return Interval(*(math.exp(each) for each in np.interp([0.1, 0.5, 0.9], below, _LOG_FACTORS)))
