"""The Bayesian thinning rate of Velázquez et al. (2018): how rates spread over one vessel's CMLs.

Rates follow a GEV distribution whose three parameters have the fleet's hyper-priors. The posterior is
summed on a grid (Eq. 11), and the predictive distribution is the mixture of the grid's GEVs (Eq. 12).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import bdtr, ndtr

from iowatch_models import checks as check
from iowatch_models.arrays import Floats
from iowatch_models.thickness import gev
from iowatch_models.thickness.gev import Gev
from iowatch_models.thickness.hyperpriors import Hyperpriors, Pareto, table_1_hyperpriors

MAX_RATE_MM_Y = 1000.0
# Growth of more than this many standard deviations is a replacement or a blunder, not gauge error.
GROWTH_SDS = 3.0
CONFLICT_PROBABILITY = 0.002
_PRIOR_TAIL = 0.001
_NEGLIGIBLE_WEIGHT = 1e-6
_BINS = 200
_CHUNK = 8  # Readings evaluated at once: it bounds the memory used.


@dataclass(frozen=True, slots=True, eq=False)
class Predictive:
    """The distribution of the rate at a CML of this vessel, in mm/y: a weighted mixture of GEVs."""

    weights: Floats
    locations: Floats
    scales: Floats
    shapes: Floats

    def cdf(self, rate_mm_y: float) -> float:
        return float(np.sum(self.weights * gev.cdf(rate_mm_y, self.locations, self.scales, self.shapes)))

    def quantile(self, probability: float) -> float:
        # A mixture's quantile lies among those of its parts.
        parts = gev.quantile(probability, self.locations, self.scales, self.shapes)
        low, high = float(parts.min()) - 1e-9, float(parts.max()) + 1e-9
        return float(brentq(lambda rate: self.cdf(rate) - probability, low, high, xtol=1e-6))


@dataclass(frozen=True, slots=True)
class ThinningRate:
    """The posterior predictive distribution, with the percentiles that the paper works from."""

    p80_mm_y: float
    p90_mm_y: float
    used: int
    set_aside: int  # Readings that grew by more than gauge error explains.
    prior_conflict: bool  # The fleet cannot describe these readings: do not rely on the percentiles.
    predictive: Predictive = field(repr=False, compare=False)


def rate_sd_mm_y(gauge_sd_mm: float, years: float) -> float:
    """The gauge error of a rate taken from two readings that lie `years` apart: √2·σ / years."""
    check.not_negative(gauge_sd_mm=gauge_sd_mm)
    check.positive(years=years)
    return math.sqrt(2) * gauge_sd_mm / years


def thinning_rate(
    rates_mm_y: Sequence[float],
    *,
    error_sd_mm_y: float | Sequence[float],
    hyperpriors: Hyperpriors | None = None,
    grid_size: int = 40,
) -> ThinningRate:
    """Update the fleet's prior (by default the paper's Table 1) with one measured rate per CML.

    `error_sd_mm_y` is the gauge error of all the rates or of each; see `rate_sd_mm_y`. The likelihood is the
    GEV density convolved with it, so a slightly negative rate counts as a slow one. An error of zero gives
    the paper's likelihood, which takes every rate as exact. With no rates the result is the fleet's.

    >>> result = thinning_rate([0.11, 0.25, -0.02, 0.18, 0.40], error_sd_mm_y=rate_sd_mm_y(0.1, years=4))
    >>> round(result.p80_mm_y, 2), round(result.p90_mm_y, 2)
    (0.33, 0.48)
    """
    check.within("grid_size", grid_size, 5, 100)
    rates, errors = _usable(rates_mm_y, error_sd_mm_y)
    grid = _grid(hyperpriors or table_1_hyperpriors(), grid_size)

    exact = errors == 0
    log_weights = grid.log_prior + _exact_log_likelihood(grid, rates[exact])
    if not exact.all():
        log_weights += _convolved_log_likelihood(grid, rates[~exact], errors[~exact])
    if not np.isfinite(log_weights.max()):
        raise ValueError("these rates are impossible under the hyper-priors; give their gauge error")

    predictive = _mixture(grid, np.exp(log_weights - log_weights.max()))
    return ThinningRate(
        p80_mm_y=predictive.quantile(0.8),
        p90_mm_y=predictive.quantile(0.9),
        used=rates.size,
        set_aside=len(rates_mm_y) - rates.size,
        prior_conflict=_conflicts(predictive, rates, errors),
        predictive=predictive,
    )


def projected_thickness_mm(thickness_mm: float, rate_mm_y: float, years: float) -> float:
    """The wall left after `years` at a percentile of the rate. It neither grows nor falls below zero.

    >>> round(projected_thickness_mm(32.18, rate_mm_y=1.351, years=5), 3)
    25.425
    """
    check.positive(thickness_mm=thickness_mm)
    check.finite(rate_mm_y=rate_mm_y)
    check.not_negative(years=years)
    return max(0.0, thickness_mm - max(0.0, rate_mm_y) * years)


def _usable(rates_mm_y: Sequence[float], error_sd_mm_y: float | Sequence[float]) -> tuple[Floats, Floats]:
    rates, errors = np.asarray(rates_mm_y, dtype=np.float64), np.asarray(error_sd_mm_y, dtype=np.float64)
    if errors.shape not in ((), rates.shape):
        raise ValueError(f"there are {rates.size} rates but {errors.size} values of error_sd_mm_y")
    if not (np.abs(rates) <= MAX_RATE_MM_Y).all():
        raise ValueError(f"every rate must be a number within ±{MAX_RATE_MM_Y:g} mm/y")
    if not ((errors >= 0) & (errors <= MAX_RATE_MM_Y)).all():
        raise ValueError(f"error_sd_mm_y must be a number from 0 to {MAX_RATE_MM_Y:g}")
    errors = np.broadcast_to(errors, rates.shape)
    # Sorted, so that rounding cannot make the result depend on the order of the readings.
    order = np.lexsort((errors, rates))
    order = order[((errors == 0) | (rates >= -GROWTH_SDS * errors))[order]]
    return rates[order], errors[order]


@dataclass(frozen=True, slots=True, eq=False)
class _Grid:
    locations: Floats
    scales: Floats
    shapes: Floats
    log_prior: Floats  # Indexed by location, scale, shape.


@lru_cache(maxsize=8)
def _grid(hyperpriors: Hyperpriors, size: int) -> _Grid:
    locations, location_mass = _axis(hyperpriors.location, size, logarithmic=True)
    scales, scale_mass = _axis(hyperpriors.scale, size, logarithmic=True)
    shapes, shape_mass = _axis(hyperpriors.shape, size, logarithmic=False)
    with np.errstate(divide="ignore"):
        log_prior = np.log(location_mass[:, None, None] * scale_mass[:, None] * shape_mass)
    return _Grid(locations, scales, shapes, log_prior)


def _axis(prior: Gev | Pareto, size: int, *, logarithmic: bool) -> tuple[Floats, Floats]:
    """The cells' centres and prior masses. Location and scale span decades, which a linear grid misses."""
    low, high = prior.quantile(_PRIOR_TAIL), prior.quantile(1 - _PRIOR_TAIL)
    if not logarithmic:
        points = np.linspace(low, high, 2 * size + 1)
    elif high > 0:
        points = np.geomspace(low if low > 0 else high / 1000, high, 2 * size + 1)
    else:
        raise ValueError("the hyper-priors describe a fleet whose walls do not thin")
    edges = points[::2].copy()
    edges[0] = low
    return points[1::2], np.diff(prior.cdf(edges))


def _exact_log_likelihood(grid: _Grid, rates: Floats) -> Floats:
    total = np.zeros_like(grid.log_prior)
    for rate in rates:
        total += gev.log_density(rate, grid.locations[:, None, None], grid.scales[:, None], grid.shapes)
    return total


def _convolved_log_likelihood(grid: _Grid, rates: Floats, errors: Floats) -> Floats:
    """The GEV is a location family, so one table of its mass by offset serves every location and reading."""
    lowest = float(np.min(rates - 5 * errors) - grid.locations[-1])
    highest = float(np.max(rates + 5 * errors) - grid.locations[0])
    finest = grid.scales[0]
    edges = finest * np.sinh(
        np.linspace(np.arcsinh(lowest / finest), np.arcsinh(highest / finest), _BINS + 1)
    )
    below = gev.cdf(edges[:, None, None], 0.0, grid.scales[:, None], grid.shapes).reshape(_BINS + 1, -1)
    density = np.diff(below, axis=0) / np.diff(edges)[:, None]

    total = np.zeros((grid.locations.size, density.shape[1]))
    for start in range(0, rates.size, _CHUNK):
        offsets = rates[start : start + _CHUNK, None] - grid.locations
        kernel = np.diff(ndtr((edges - offsets[..., None]) / errors[start : start + _CHUNK, None, None]))
        likelihood = kernel.reshape(-1, _BINS) @ density
        total += np.log(np.maximum(likelihood, 1e-300)).reshape(-1, *total.shape).sum(axis=0)
    return total.reshape(grid.log_prior.shape)


def _mixture(grid: _Grid, weights: Floats) -> Predictive:
    location, scale, shape = cells = np.nonzero(weights > _NEGLIGIBLE_WEIGHT)
    kept = weights[cells]
    return Predictive(kept / kept.sum(), grid.locations[location], grid.scales[scale], grid.shapes[shape])


def _conflicts(predictive: Predictive, rates: Floats, errors: Floats) -> bool:
    """A sign test: a distribution that describes the readings has about half of them on each side."""
    if not rates.size:
        return False
    # A reading within gauge error of the median counts partly on each side.
    slower = round(float(np.sum(ndtr((predictive.quantile(0.5) - rates) / np.maximum(errors, 1e-12)))))
    return bool(2 * bdtr(min(slower, rates.size - slower), rates.size, 0.5) < CONFLICT_PROBABILITY)
