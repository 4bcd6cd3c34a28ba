"""Firing laws: how long a transition waits once it is enabled."""

from collections.abc import Callable

import numpy as np

from iowatch_models.arrays import Floats

MAY_BE_ZERO = frozenset({"hours", "rate_per_h", "first_h", "sigma"})


def _exponential(rng: np.random.Generator, rate_per_h: Floats) -> Floats:
    hours = np.full(len(rate_per_h), np.inf)
    np.divide(rng.standard_exponential(len(hours)), rate_per_h, out=hours, where=rate_per_h > 0)
    return hours


DELAYS_H: dict[str, Callable[..., Floats | float]] = {
    "immediate": lambda rng: 0.0,
    "fixed": lambda rng, hours: hours,
    "exponential": _exponential,
    "weibull": lambda rng, scale_h, shape: scale_h * rng.weibull(shape),
    "lognormal": lambda rng, median_h, sigma: rng.lognormal(np.log(median_h), sigma),
}


def next_appointment_h(now_h: Floats, last_h: Floats, first_h: Floats, every_h: Floats) -> Floats:
    """The first of first_h + k × every_h that is not past, and is later than the last one kept.

    >>> now, last = np.array([0.0, 10.0, 10.0, 11.0]), np.array([np.nan, np.nan, 10.0, 10.0])
    >>> next_appointment_h(now, last, np.array(10.0), np.array(5.0)).tolist()
    [10.0, 10.0, 15.0, 15.0]
    """
    not_past = np.maximum(0, np.ceil((now_h - first_h) / every_h - 1e-9))
    not_kept = np.round((last_h - first_h) / every_h) + 1
    due_h: Floats = np.maximum(now_h, first_h + np.fmax(not_past, not_kept) * every_h)
    return due_h
