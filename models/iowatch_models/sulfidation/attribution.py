"""Why a window consumed what it did: Shapley values of temperature, sulphur and TAN against nominal."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from math import factorial
from typing import NamedTuple

import numpy as np

from iowatch_models.sulfidation.life import EVIDENCE_SIZE, Conditions, LifeModel

# Each driver, and its column of `Conditions`.
DRIVERS = {"temperature": "temperature_c", "sulphur": "sulphur_wt_pct", "tan": "tan_mg_koh_g"}
_COALITIONS = [frozenset(each) for size in range(len(DRIVERS) + 1) for each in combinations(DRIVERS, size)]


class Split(NamedTuple):
    """nominal + the sum of the shares = actual."""

    nominal: float
    actual: float
    shares: dict[str, float]


class Attribution(NamedTuple):
    delta_rul_days: Split
    wall_loss_mm: Split


def shapley(worth: Mapping[frozenset[str], float]) -> dict[str, float]:
    """φᵢ = Σ |S|! (n − |S| − 1)! / n! × (v(S ∪ {i}) − v(S)), over the coalitions S without i.

    >>> a, b = frozenset("a"), frozenset("b")
    >>> shapley({frozenset(): 0, a: 1, b: 3, a | b: 10})
    {'a': 4.0, 'b': 6.0}
    """
    players = sorted({player for coalition in worth for player in coalition})
    n = len(players)
    return {
        player: sum(
            factorial(len(others)) * factorial(n - len(others) - 1) * (worth[others | {player}] - value)
            for others, value in worth.items()
            if player not in others
        )
        / factorial(n)
        for player in players
    }


def attribute(
    model: LifeModel, history: Iterable[Conditions], nominal: Conditions, initial_condition: int
) -> Attribution:
    """Split ΔRUL and wall loss. A coalition runs as recorded, and the other drivers stay at `nominal`.

    Time with an unknown temperature stays unknown in every coalition, so all eight weigh the same hours.
    """
    evidence = np.zeros((len(_COALITIONS), EVIDENCE_SIZE), np.int64)
    for recorded in history:
        steady = {
            driver: np.where(np.isnan(getattr(recorded, column)), np.nan, getattr(nominal, column)[0])
            for driver, column in DRIVERS.items()
        }
        for row, coalition in enumerate(_COALITIONS):
            others = {column: steady[driver] for driver, column in DRIVERS.items() if driver not in coalition}
            evidence[row] += model.evidence(recorded._replace(**others))[0]
    # Inspections move k alone.
    figures = model.assess(evidence, initial_condition, [0] * len(evidence))
    return Attribution(_split(figures.delta_rul_days.tolist()), _split(figures.wall_loss_mm.tolist()))


def _split(values: list[float]) -> Split:
    shares = shapley(dict(zip(_COALITIONS, values, strict=True)))
    return Split(values[0], values[-1], {driver: shares[driver] for driver in DRIVERS})
