"""The resilience metrics of section 5.2 (Eqs 1–5), for performance curves made of straight pieces.

Times and values may be arrays, with one entry per history.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from iowatch_models.arrays import Floats

Quantity = float | Floats


def _ratio(top: Quantity, bottom: Quantity) -> Floats:
    """A phase that takes no time has no capacity."""
    above, below = np.broadcast_arrays(top, bottom)
    ratio: Floats = np.divide(above, below, out=np.zeros(above.shape), where=below > 0)
    return ratio


@dataclass(frozen=True)
class Curve:
    """Straight lines between (time, performance) points, which are in order of time."""

    points: Sequence[tuple[Quantity, Quantity]]

    def area(self, start: Quantity, end: Quantity) -> Quantity:
        """
        >>> float(Curve([(0, 0), (4, 4), (6, 4)]).area(2, 5))
        10.0
        """
        total: Quantity = 0.0
        for (t0, y0), (t1, y1) in pairwise(self.points):
            left, right = np.clip(start, t0, t1), np.clip(end, t0, t1)
            total = total + (right - left) * (y0 + (y1 - y0) * _ratio((left + right) / 2 - t0, t1 - t0))
        return total


@dataclass(frozen=True)
class Phases:
    """From time 0: the disruption t_e, control t_c, the start of restoration t_r, and its end t_t."""

    disrupted: Quantity
    controlled: Quantity
    restoring: Quantity
    restored: Quantity


def capacities(intact: Curve, managed: Curve, unmanaged: Curve, phases: Phases) -> dict[str, Floats]:
    """The curves are the thesis's W, S and M.

        absorptive  = ∫(S − M) / ∫W, from t_e to t_c
        adaptive    = ∫(S − M) / ∫W, from t_c to t_r
        restorative = ∫S / ∫W, from t_r to t_t
        resilience  = the mean of those from 0 to t_t, by duration, with 1 before t_e

    `mean_performance` is Eq. 1, whose printed denominator, t₁ − t₂, is here t₂ − t₁.
    """
    t_e, t_c, t_r, t_t = phases.disrupted, phases.controlled, phases.restoring, phases.restored
    if any(np.any(np.greater(earlier, later)) for earlier, later in pairwise((0, t_e, t_c, t_r, t_t))):
        raise ValueError("the phases must follow one another, from time 0")
    absorptive = _ratio(managed.area(t_e, t_c) - unmanaged.area(t_e, t_c), intact.area(t_e, t_c))
    adaptive = _ratio(managed.area(t_c, t_r) - unmanaged.area(t_c, t_r), intact.area(t_c, t_r))
    restorative = _ratio(managed.area(t_r, t_t), intact.area(t_r, t_t))
    weighted = t_e + absorptive * (t_c - t_e) + adaptive * (t_r - t_c) + restorative * (t_t - t_r)
    return {
        "absorptive": absorptive,
        "adaptive": adaptive,
        "restorative": restorative,
        "resilience": _ratio(weighted, t_t),
        "mean_performance": _ratio(managed.area(t_e, t_t), intact.area(t_e, t_t)),
    }
