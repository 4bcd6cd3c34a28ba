"""From time spent at each condition to consumed life, the risk index and wall loss.

Evidence is a vector of whole numbers (milliseconds, and nm/y × ms). Whole numbers add exactly in any order,
so a window's figures do not depend on how its time was cut into batches.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iowatch_models.arrays import Floats, Ints
from iowatch_models.sulfidation.network import Network, weighted
from iowatch_models.sulfidation.rates import RateTable
from iowatch_models.sulfidation.settings import DECIMALS, STATES, Settings

DAY_MS = 86_400_000
YEAR_MS = 365.25 * DAY_MS
NM_PER_MM = 1e6

_GRID = len(STATES["sulphur"]), len(STATES["tan"]), len(STATES["temperature"])
_FEEDS = _GRID[0] * _GRID[1]
_CELLS = _FEEDS * _GRID[2]
# An evidence vector: known time per (sulphur, TAN, temperature) state; unknown time per (sulphur, TAN) state;
# time with both assays; rate × time over the known time, and over the unknown at the nominal temperature.
_ASSAYED, _KNOWN_LOSS, _UNKNOWN_LOSS = range(_CELLS + _FEEDS, _CELLS + _FEEDS + 3)
EVIDENCE_SIZE = _UNKNOWN_LOSS + 1
_CERTAINTIES = {node: np.eye(len(states)) for node, states in STATES.items()}


class Conditions(NamedTuple):
    """Consecutive spans of steady conditions in the item's own stream. An unknown temperature is NaN."""

    start_ms: Ints
    duration_ms: Ints
    temperature_c: Floats
    sulphur_wt_pct: Floats
    tan_mg_koh_g: Floats
    assayed: NDArray[np.bool_]


class Figures(NamedTuple):
    """One value per row of evidence."""

    days: Floats
    coverage: Floats
    assay_coverage: Floats
    delta_rul_days: Floats
    delta_rul_days_joint: Floats
    k: Floats
    wall_loss_mm: Floats
    states: dict[str, Floats]


@dataclass(frozen=True)
class LifeModel:
    """The method for one item.

    Ninety days of carbon steel at 250 °C on a 3.3% sulphur crude:

    >>> from iowatch_models.sulfidation import rates, settings
    >>> model = LifeModel.of(rates.api581()["carbon_steel"], settings.published(), 266)
    >>> steady = Conditions(*(np.array([x]) for x in (0, 90 * DAY_MS, 250.0, 3.3, 0.3, True)))
    >>> figures = model.assess(model.evidence(steady), initial_condition=0, inspections=[0])
    >>> figures.delta_rul_days, figures.k, figures.wall_loss_mm.round(5)
    (array([90.]), array([0.25]), array([0.03655]))
    """

    rates: RateTable
    settings: Settings
    network: Network
    nominal_temperature_c: float

    @classmethod
    def of(cls, rates: RateTable, settings: Settings, nominal_temperature_c: float) -> "LifeModel":
        return cls(rates, settings, Network(rates, settings), nominal_temperature_c)

    def evidence(self, conditions: Conditions, row: NDArray[np.intp] | None = None, rows: int = 1) -> Ints:
        """`row` splits the spans among `rows` vectors, such as days.

        One vector may cover a quarter. Over longer, the highest rates that a table may hold would overflow.
        """
        _, duration_ms, temperature, sulphur, tan, assayed = conditions
        unknown = np.isnan(temperature)
        temperature = np.where(unknown, self.nominal_temperature_c, temperature)
        # The crude changes far less often than the temperature, so each run of one crude is looked up once.
        bounds = np.ones(len(sulphur) + 1, bool)
        bounds[1:-1] = (sulphur[1:] != sulphur[:-1]) | (tan[1:] != tan[:-1])
        (bounds,) = bounds.nonzero()
        sulphur, tan, spans = sulphur[bounds[:-1]], tan[bounds[:-1]], bounds[1:] - bounds[:-1]
        edges = self.settings
        feed = _state(sulphur, edges.sulphur_edges).astype(np.intp) * _GRID[1] + _state(tan, edges.tan_edges)
        cell = (feed * _GRID[2]).repeat(spans) + _state(temperature, edges.temperature_edges)
        if unknown.any():
            cell[unknown] = _CELLS + feed.repeat(spans)[unknown]
        rate_nm_y = np.rint(self.rates.rate_mm_y(sulphur, tan, temperature, spans) * NM_PER_MM).astype(
            np.int64
        )

        first = np.zeros(len(cell), np.intp) if row is None else row * EVIDENCE_SIZE
        evidence = np.zeros(rows * EVIDENCE_SIZE, np.int64)
        np.add.at(evidence, first + cell, duration_ms)
        np.add.at(evidence[_ASSAYED:], first, duration_ms * assayed)
        np.add.at(evidence[_KNOWN_LOSS:], first + unknown, duration_ms * rate_nm_y)
        return evidence.reshape(rows, EVIDENCE_SIZE)

    def assess(self, evidence: Ints, initial_condition: int, inspections: list[int]) -> Figures:
        """The figures for each row of evidence, which must cover some time, and its inspection state.

        Eq. 3: ΔRUL = (0.5 p₁ + p₂ + 2 p₃ + 3 p₄ + 4 p₅) Δt, over the consumed-life states.
        Eq. 4: k = Σ fᵢ rᵢ, over the risk-index states.
        The time with a known temperature stands for all of Δt; with none, the nominal temperature does.
        """
        rows = len(evidence)
        spent_ms = evidence[:, :_CELLS].copy()
        known_ms = spent_ms.sum(axis=1)
        elapsed_ms = known_ms + evidence[:, _CELLS:_ASSAYED].sum(axis=1)
        blind = known_ms == 0
        if blind.any():
            heat = np.searchsorted(self.settings.temperature_edges, self.nominal_temperature_c)
            spent_ms[blind, heat :: _GRID[2]] = evidence[blind, _CELLS:_ASSAYED]
        basis_ms = np.where(blind, elapsed_ms, known_ms)
        grid_ms, whole_ms = spent_ms.reshape(rows, *_GRID), basis_ms[:, None]
        feeds_ms = grid_ms.sum(axis=3)

        states = self.network.infer(
            {
                "sulphur": feeds_ms.sum(axis=2) / whole_ms,
                "tan": feeds_ms.sum(axis=1) / whole_ms,
                "temperature": grid_ms.sum(axis=(1, 2)) / whole_ms,
                "initial_condition": _certain("initial_condition", [initial_condition] * rows),
                "inspections": _certain("inspections", inspections),
            }
        )
        joint_rate = self.network.given("corrosion_rate", spent_ms / whole_ms)
        joint_life = weighted(
            joint_rate[:, None], self.network.tables["consumed_life"][initial_condition].T.copy()
        )
        days = elapsed_ms / DAY_MS
        rate_mm_y = (
            np.where(blind, evidence[:, _UNKNOWN_LOSS], evidence[:, _KNOWN_LOSS]) / basis_ms / NM_PER_MM
        )
        figures = np.array(
            [
                days,
                known_ms / elapsed_ms,
                evidence[:, _ASSAYED] / elapsed_ms,
                weighted(states["consumed_life"], self.settings.life_weights) * days,
                weighted(joint_life, self.settings.life_weights) * days,
                weighted(states["risk_index"], self.settings.risk_weights),
                rate_mm_y * elapsed_ms / YEAR_MS,
            ]
        ).round(DECIMALS)
        return Figures._make([*figures, states])


def _state(values: Floats, edges: tuple[float, ...]) -> NDArray[np.uint8]:
    """How many edges each value is above."""
    above = (values > np.array(edges)[:, None]).view(np.uint8)
    states: NDArray[np.uint8] = np.add.reduce(above, dtype=np.uint8)
    return states


def _certain(node: str, states: list[int]) -> Floats:
    return _CERTAINTIES[node].take(states, axis=0)
