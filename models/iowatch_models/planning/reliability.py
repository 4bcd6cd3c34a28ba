"""The probability that a thinning pipe has burst, by FORM and by quadrature: Tak and Kim, Eqs 5, 7, 9 and 11.

    wall left  x = t − rate × age
    margin     M = k^(n+1) × (1 + φ)^(−n) × σ × x / R × X_bc − p × X_opr,    and the pipe bursts if M ≤ 0

The rate enters only through x. So both methods tabulate the other five variables against x once for a pipe,
and a search then pays for one dimension only.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr

from iowatch_models.arrays import Floats
from iowatch_models.planning.case import Pipe, Rate

# Cells of the rate's standard normal score. Less than 1e-17 of the probability lies above the last.
SCORE_EDGES = np.linspace(-6.0, 8.5, 581)
CELL_WEIGHTS = -np.diff(ndtr(-SCORE_EDGES))
CELL_WEIGHTS[0] += ndtr(SCORE_EDGES[0])

_FINE_SCORES = np.linspace(-12.0, 12.0, 1201)
_NARROWEST_MM = 1e-6


def form_probability(pipe: Pipe, rate: Rate, wall_mm: float, ages_years: Floats) -> Floats:
    """Φ(−β) at each age, where β is the distance in standard normal space to the nearest point of M = 0.

    >>> pipe, rate = Pipe(610, 0.18, 414), Rate(0.4, 0.32)
    >>> f"{form_probability(pipe, rate, 10.3, np.array([5.0]))[0]:.1e}"
    '1.7e-07'
    """
    walls, indices = _form_table(pipe)
    ages = ages_years[:, None]
    # β² = (rate's score)² + (burst index at the wall that this leaves)². Step along each of the two in turn,
    # because either may be much the steeper.
    thinner = (walls < wall_mm) & (np.abs(indices) < _FINE_SCORES[-1])
    along_wall = rate.score((wall_mm - walls[thinner]) / ages) ** 2 + indices[thinner] ** 2
    left = wall_mm - rate.at(_FINE_SCORES) * ages
    along_rate = _FINE_SCORES**2 + np.interp(left, walls, indices, left=-np.inf) ** 2
    distance = np.sqrt(np.minimum(along_wall.min(axis=1, initial=np.inf), along_rate.min(axis=1)))
    safe_at_median = np.interp(left[:, _FINE_SCORES.size // 2], walls, indices) > 0
    return np.asarray(ndtr(np.where(safe_at_median, -distance, distance)), dtype=np.float64)


def quadrature_probability(pipe: Pipe, rate: Rate, wall_mm: float, ages_years: Floats) -> Floats:
    """The same probability by numerical integration, with no linearising."""
    return burst_share(pipe, wall_mm - rate.at(SCORE_EDGES) * ages_years[:, None]) @ CELL_WEIGHTS


def burst_share(pipe: Pipe, edges_mm: Floats) -> Floats:
    """The mean burst probability between neighbouring walls, which fall along the last axis.

    A mean, because the probability can step from 0 to 1 well within one cell.
    """
    walls, _, above = _quadrature_table(pipe)
    edges = edges_mm - _NARROWEST_MM * np.arange(edges_mm.shape[-1]) / edges_mm.shape[-1]
    integral = np.interp(edges, walls, above) + np.maximum(walls[0] - edges, 0)
    return np.asarray(np.clip(np.diff(integral) / -np.diff(edges), 0, 1), dtype=np.float64)


def safe_wall_mm(pipe: Pipe, probability: float) -> float:
    """The thinnest wall that bursts with less than this probability, or else the thickest tabulated."""
    walls, probabilities, _ = _quadrature_table(pipe)
    return float(walls[min(int(np.count_nonzero(probabilities >= probability)), walls.size - 1)])


def _capacity_mpa_per_mm(pipe: Pipe, tensile: Floats, hardening: Floats, corroded: Floats) -> Floats:
    """Eq. 9 for a wall of 1 mm, at standard normal scores of σ, n and φ."""
    n = pipe.hardening_index * (1 + pipe.hardening_cov * hardening)
    fraction = pipe.corroded_fraction + pipe.corroded_fraction_sd * corroded
    strength_mpa = pipe.tensile_mpa * (1 + pipe.tensile_cov * tensile)
    shape = pipe.yield_criterion ** (n + 1) * (1 + fraction) ** -n
    return np.asarray(shape * strength_mpa / (pipe.diameter_mm / 2), dtype=np.float64)


def _table_walls_mm(pipe: Pipe, count: int) -> Floats:
    """From far below the usual bursting wall to beyond any that a case allows; densest at the usual."""
    zero = np.zeros(1)
    usual = pipe.operating_pressure_mpa / float(_capacity_mpa_per_mm(pipe, zero, zero, zero)[0])
    low, high = np.log(0.01), np.log(max(pipe.diameter_mm / usual, 100))
    return np.asarray(usual * np.exp(np.sinh(np.linspace(np.arcsinh(low), np.arcsinh(high), count))))


@lru_cache(maxsize=16)
def _quadrature_table(pipe: Pipe) -> tuple[Floats, Floats, Floats]:
    """Walls, the burst probability at each, and its integral over all thicker walls.

    M is linear in X_bc and X_opr, so they integrate exactly; σ, n and φ are summed by Gauss–Hermite.
    """
    (tensile, w1), (hardening, w2), (corroded, w3) = hermegauss(31), hermegauss(3), hermegauss(7)
    weights = (w1[:, None, None] * w2[:, None] * w3).ravel()
    per_mm = _capacity_mpa_per_mm(pipe, tensile[:, None, None], hardening[:, None], corroded).ravel()
    coarse, walls = _table_walls_mm(pipe, 800), _table_walls_mm(pipe, 8000)
    capacity = pipe.burst_model_bias * per_mm * coarse[:, None]
    load = pipe.operating_pressure_mpa * pipe.peak_pressure_ratio
    spread = np.hypot(capacity * pipe.burst_model_cov, load * pipe.peak_pressure_cov)
    at_coarse = ndtr((load - capacity) / spread) @ (weights / weights.sum())
    probabilities = np.exp(np.interp(walls, coarse, np.log(np.maximum(at_coarse, 1e-300))))
    strips = np.diff(walls) * (probabilities[1:] + probabilities[:-1]) / 2
    return walls, probabilities, np.append(np.cumsum(strips[::-1])[::-1], 0.0)


@lru_cache(maxsize=16)
def _form_table(pipe: Pipe) -> tuple[Floats, Floats]:
    """Walls, and the reliability index of each, by the Hasofer–Lind–Rackwitz–Fiessler iteration."""
    walls = _table_walls_mm(pipe, 2000)

    def margin_mpa(u: Floats) -> Floats:
        bias = pipe.burst_model_bias * (1 + pipe.burst_model_cov * u[3])
        peak = pipe.peak_pressure_ratio * (1 + pipe.peak_pressure_cov * u[4])
        capacity = _capacity_mpa_per_mm(pipe, u[0], u[1], u[2]) * walls
        return np.asarray(capacity * bias - pipe.operating_pressure_mpa * peak, dtype=np.float64)

    point, steps = np.zeros((5, walls.size)), 1e-5 * np.eye(5)[:, :, None]
    for _ in range(500):
        gradient = np.array([margin_mpa(point + step) - margin_mpa(point - step) for step in steps]) / 2e-5
        length = np.linalg.norm(gradient, axis=0)
        indices = (margin_mpa(point) - np.sum(gradient * point, axis=0)) / length
        # Half steps, within the range where strengths and fractions keep their sign.
        target = -indices * gradient / length
        target[2] = np.clip(target[2], -4, 4)
        move = (target - point) / 2
        point += move
        if np.abs(move[:, np.abs(indices) < 8]).max() < 1e-4:
            return walls, indices
    raise ValueError("FORM found no design point for this pipe; check its uncertainties")
