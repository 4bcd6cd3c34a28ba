"""The generalised extreme value (GEV) distribution, in the sign convention of Velázquez et al., Eq. 8.

    F(x) = exp(−[1 + ξ·(x − a)/b]^(−1/ξ))

A positive ξ gives a heavy upper tail; scipy's `genextreme` takes c = −ξ. The functions here broadcast over
a grid of parameters without the checks that make scipy's slow on one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from iowatch_models import checks as check
from iowatch_models.arrays import Floats


def away_from_zero(shape: ArrayLike) -> Floats:
    """ξ = 0 is a removable singularity; with log1p and expm1, ξ = 1e-12 gives its limit."""
    shape = np.asarray(shape, dtype=np.float64)
    return np.where(np.abs(shape) < 1e-12, 1e-12, shape)


def _log_t(x: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: Floats) -> Floats:
    """log t, where F = exp(−t): +∞ below the support and −∞ above it."""
    reduced = np.subtract(x, location) * (shape / np.asarray(scale))
    with np.errstate(divide="ignore"):
        return np.asarray(np.log1p(np.maximum(reduced, -1.0)) * (-1 / shape), dtype=np.float64)


def cdf(x: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(-np.exp(_log_t(x, location, scale, away_from_zero(shape))))


def log_density(x: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> Floats:
    xi = away_from_zero(shape)
    log_t = _log_t(x, location, scale, xi)
    with np.errstate(over="ignore", invalid="ignore"):
        inside = (1 + xi) * log_t - np.exp(log_t) - np.log(scale)
    return np.where(np.isfinite(log_t), inside, -np.inf)


def quantile(probability: float, location: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> Floats:
    if not 0 < probability < 1:
        raise ValueError(f"a probability must be between 0 and 1, not {probability}")
    xi = away_from_zero(shape)
    reduced = np.expm1(-xi * np.log(-np.log(probability))) / xi
    return np.asarray(np.asarray(location) + np.asarray(scale) * reduced, dtype=np.float64)


@dataclass(frozen=True, slots=True)
class Gev:
    """One GEV distribution. Exchanger HE-B of the paper's Table 2:

    >>> round(Gev(location=0.252, scale=0.264, shape=0.381).quantile(0.8), 3)
    0.786
    """

    location: float
    scale: float
    shape: float

    def __post_init__(self) -> None:
        check.finite(location=self.location, shape=self.shape)
        check.positive(scale=self.scale)

    def cdf(self, x: ArrayLike) -> Floats:
        return cdf(x, self.location, self.scale, self.shape)

    def quantile(self, probability: float) -> float:
        return float(quantile(probability, self.location, self.scale, self.shape))
