"""Mamdani inference with two inputs and triangular terms."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from iowatch_models.arrays import Floats

Implication = Literal["product", "min"]
Aggregation = Literal["sum", "max"]
Defuzzification = Literal["centroid", "bisector", "mom", "lom", "som"]


def memberships(value: float, peaks: Sequence[float]) -> Floats:
    """Each term rises from its neighbours' peaks to its own, so the memberships sum to one.

    >>> memberships(62.5, [0, 25, 50, 75, 100]).tolist()
    [0.0, 0.0, 0.5, 0.5, 0.0]
    """
    return np.array([np.interp(value, peaks, term) for term in np.eye(len(peaks))])


def aggregate(
    rows: Floats, columns: Floats, conclusions: Floats, implication: Implication, aggregation: Aggregation
) -> Floats:
    """The output set, where rule (i, j) is: if rows[i] and columns[j], then the set conclusions[i, j]."""
    conjunction = np.multiply if implication == "product" else np.minimum
    strength = conjunction.outer(rows, columns)
    fired = strength > 0
    implied = conjunction(strength[fired][:, None], conclusions[fired])
    output: Floats = implied.sum(axis=0) if aggregation == "sum" else implied.max(axis=0)
    return output


def defuzzify(universe: Floats, output: Floats, method: Defuzzification) -> float:
    """One number for a set sampled on an even grid that is zero at both ends.

    mom, lom and som are the mean, largest and smallest of the points where the set is highest.
    """
    if method == "centroid":
        return float(universe @ output / output.sum())
    if method == "bisector":
        area = np.concatenate(([0.0], np.cumsum(output[1:] + output[:-1])))
        # Where half the area lies on each side of an empty stretch, its upper end is the safe choice.
        return float(np.interp(area[-1] / 2 * (1 + 1e-12), area, universe))
    highest = universe[output >= output.max() - 1e-12]
    return float({"mom": highest.mean(), "lom": highest[-1], "som": highest[0]}[method])
