"""What a fleet of vessels says about the GEV parameters of the next one: Velázquez et al. (2018), section 3.

The location follows a generalised Pareto distribution (Eq. 10), and the scale and the shape each a GEV.
Every fit is by maximum likelihood.
"""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from iowatch_models import checks as check
from iowatch_models.arrays import Floats
from iowatch_models.thickness import gev
from iowatch_models.thickness.gev import Gev

MINIMUM_SAMPLE = 10
# The likelihood has no maximum below a shape of −1, and the mean is infinite from +1.
_SHAPE_BOUNDS = (-0.9, 1.0)


@dataclass(frozen=True, slots=True)
class Pareto:
    """The generalised Pareto distribution whose density is Eq. 10; scipy's `genpareto` takes c = +ξ.

    F(x) = 1 − [1 + ξ·(x − location)/scale]^(−1/ξ)
    """

    location: float
    scale: float
    shape: float

    def __post_init__(self) -> None:
        check.finite(location=self.location, shape=self.shape)
        check.positive(scale=self.scale)

    def cdf(self, x: ArrayLike) -> Floats:
        xi = gev.away_from_zero(self.shape)
        reduced = xi * np.maximum(np.subtract(x, self.location), 0) / self.scale
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(-np.log1p(np.maximum(reduced, -1)) / xi), dtype=np.float64)

    def quantile(self, probability: float) -> float:
        xi = gev.away_from_zero(self.shape)
        return float(self.location + self.scale * np.expm1(-xi * np.log1p(-probability)) / xi)


@dataclass(frozen=True, slots=True)
class Hyperpriors:
    """The distribution over a fleet of each GEV parameter of the thinning rate."""

    location: Pareto
    scale: Gev
    shape: Gev


@cache
def table_1() -> tuple[Gev, ...]:
    """The paper's 38 shells: 5Cr feed/effluent exchangers in hydrotreaters. Rates are in mm/y."""
    text = files(__package__).joinpath("data/velazquez_table_1.csv").read_text(encoding="utf-8")
    rows = csv.DictReader(line for line in text.splitlines() if not line.startswith("#"))
    return tuple(
        Gev(float(row["location_mm_y"]), float(row["scale_mm_y"]), float(row["shape"])) for row in rows
    )


@cache
def table_1_hyperpriors() -> Hyperpriors:
    """The hyper-priors of the paper's fleet.

    >>> location = table_1_hyperpriors().location
    >>> round(location.location, 4), round(location.scale, 3), round(location.shape, 2)
    (0.0463, 0.177, -0.25)
    """
    return fit_hyperpriors(table_1())


def fleet_hyperpriors(rates_mm_y: Sequence[Sequence[float]]) -> Hyperpriors:
    """Hyper-priors from a plant's own fleet: ten or more vessels, each with ten or more CML rates."""
    vessels = []
    for number, rates in enumerate(rates_mm_y, start=1):
        try:
            vessels.append(fit_gev(rates))
        except ValueError as error:
            raise ValueError(f"vessel {number} of the fleet: {error}") from error
    return fit_hyperpriors(vessels)


def fit_hyperpriors(vessels: Sequence[Gev]) -> Hyperpriors:
    """Hyper-priors from each vessel's fitted distribution."""
    if len(vessels) < MINIMUM_SAMPLE:
        raise ValueError(f"a fleet needs at least {MINIMUM_SAMPLE} vessels, not {len(vessels)}")
    return Hyperpriors(
        location=_fit_pareto([vessel.location for vessel in vessels]),
        scale=fit_gev([vessel.scale for vessel in vessels]),
        shape=fit_gev([vessel.shape for vessel in vessels]),
    )


def fit_gev(values: Sequence[float]) -> Gev:
    """The GEV distribution that best fits ten or more values."""
    sample = _sample(values)
    centre, spread = float(sample.mean()), float(sample.std())
    reduced = (sample - centre) / spread
    # The start is the Gumbel distribution with the sample's mean and variance.
    location, log_scale, shape = _maximise(
        lambda p: float(gev.log_density(reduced, p[0], np.exp(p[1]), p[2]).sum()),
        start=[-0.45, -0.25, 0.0],
        bounds=[(-10, 10), (-5, 5), _SHAPE_BOUNDS],
    )
    return Gev(centre + spread * location, spread * float(np.exp(log_scale)), shape)


def _fit_pareto(values: Sequence[float]) -> Pareto:
    sample = _sample(values)
    # The likelihood rises with the location until that reaches the smallest value.
    location = float(sample.min())
    mean = float(sample.mean()) - location
    reduced = (sample - location) / mean

    def log_likelihood(p: Floats) -> float:
        xi = gev.away_from_zero(p[1])
        scaled = xi * reduced / np.exp(p[0])
        return float(np.sum(-p[0] - (1 + 1 / xi) * np.log1p(scaled))) if scaled.min() > -1 else -np.inf

    log_scale, shape = _maximise(log_likelihood, start=[0.0, 0.0], bounds=[(-5, 5), _SHAPE_BOUNDS])
    return Pareto(location, mean * float(np.exp(log_scale)), shape)


def _sample(values: Sequence[float]) -> Floats:
    sample = np.sort(np.asarray(values, dtype=np.float64))
    if sample.size < MINIMUM_SAMPLE:
        raise ValueError(f"a fit needs at least {MINIMUM_SAMPLE} values, not {sample.size}")
    if not np.isfinite(sample).all():
        raise ValueError("every value to fit must be a finite number")
    if np.unique(sample).size < 3:
        raise ValueError("a fit needs at least three different values")
    return sample


def _maximise(
    log_likelihood: Callable[[Floats], float], start: list[float], bounds: list[tuple[float, float]]
) -> list[float]:
    # The default simplex is tiny along any coordinate that starts at zero.
    simplex = np.vstack([start, start + 0.1 * np.eye(len(start))])

    def misfit(parameters: Floats) -> float:
        return -log_likelihood(parameters)

    options: Any = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-8, "maxiter": 3000}
    result = minimize(misfit, start, method="Nelder-Mead", bounds=bounds, options=options)
    if not result.success:
        raise ValueError("the fit did not converge; the values may not follow this distribution")
    return [float(value) for value in result.x]
