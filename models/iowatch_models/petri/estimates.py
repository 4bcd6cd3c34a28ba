"""Means over histories, with 95% confidence intervals."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from iowatch_models.arrays import Floats

_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Estimate:
    mean: float
    low: float
    high: float
    histories: int


class Tally:
    """A running mean and variance. With a `ceiling`, every value lies from 0 to it."""

    def __init__(self, ceiling: float | None = None) -> None:
        self._ceiling = ceiling
        self._count, self._mean, self._squares = 0, 0.0, 0.0

    def add(self, values: Floats) -> None:
        if not values.size:
            return
        count, mean = self._count + len(values), float(values.mean())
        shift = mean - self._mean
        self._squares += float(((values - mean) ** 2).sum()) + shift**2 * self._count * len(values) / count
        self._mean += shift * len(values) / count
        self._count = count

    def estimate(self) -> Estimate | None:
        """None where under two histories count.

        A bounded value gets the Agresti–Coull interval: z²/2 histories are added at each bound, so an
        event that was never seen is not declared impossible. Anything else gets the normal interval.

        >>> import numpy as np
        >>> tally = Tally(ceiling=1)
        >>> tally.add(np.zeros(1000))
        >>> round(tally.estimate().high, 4)
        0.0046
        """
        n, mean, top = self._count, self._mean, self._ceiling
        if n < 2:
            return None
        if top is None:
            half = _Z * math.sqrt(self._squares / (n - 1) / n)
            return Estimate(mean, mean - half, mean + half, n)
        mean = min(top, max(0.0, mean))
        padded, added = n + _Z**2, _Z**2 / 2
        centre = (n * mean + added * top) / padded
        variance = (self._squares + n * mean**2 + added * top**2) / padded - centre**2
        half = _Z * math.sqrt(variance / padded)
        return Estimate(mean, max(0.0, min(mean, centre - half)), min(top, max(mean, centre + half)), n)
