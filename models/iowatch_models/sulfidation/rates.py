"""The sulfidic and naphthenic acid corrosion-rate tables of API RP 581, Annex 2.B."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from iowatch_models.arrays import Floats
from iowatch_models.sulfidation.rate_file import Grid, shipped_grids
from iowatch_models.sulfidation.settings import STATES, Settings

MM_PER_MIL = 0.0254
ONSET_C = 204.0
FAST_FLOW_M_S = 30.48
FAST_FLOW_FACTOR = 5.0


@dataclass(frozen=True, eq=False)
class RateTable:
    """One material's rates, by sulphur, TAN and temperature. The last column means "above the one before"."""

    sulphur_wt_pct: Floats
    tan_mg_koh_g: Floats
    temperature_f: Floats
    rate_mpy: Floats

    @classmethod
    def of(cls, grid: Grid) -> "RateTable":
        sulphur, tan, temperature, rates = map(np.array, grid)
        return cls(sulphur, tan, temperature, rates.reshape(len(sulphur), len(tan), len(temperature)))

    def at_velocity(self, velocity_m_s: float | None) -> "RateTable":
        """The rates at a flow velocity: five times as high above 30.48 m/s (100 ft/s)."""
        if velocity_m_s is None or velocity_m_s <= FAST_FLOW_M_S:
            return self
        faster = self.rate_mpy * FAST_FLOW_FACTOR
        return RateTable(self.sulphur_wt_pct, self.tan_mg_koh_g, self.temperature_f, faster)

    def rate_states(self, settings: Settings) -> NDArray[np.intp]:
        """The corrosion-rate state for each combination of sulphur, TAN and temperature states.

        Rates are rounded to 0.01 mm/y first, as the standard's metric tables are: the paper's edges were
        drawn on those, so 10 mpy is 0.25 and stays in the state that ends there.
        """
        rows = np.arange(len(self.tan_mg_koh_g))
        if len(rows) != len(STATES["tan"]):
            at_or_above = np.searchsorted(self.tan_mg_koh_g, [*settings.tan_edges, np.inf])
            rows = np.minimum(at_or_above, rows[-1])
        return np.searchsorted(settings.rate_edges, np.round(self.rate_mpy[:, rows] * MM_PER_MIL, 2))

    def rate_mm_y(
        self,
        sulphur_wt_pct: Floats,
        tan_mg_koh_g: Floats,
        temperature_c: Floats,
        repeats: NDArray[np.intp] | int = 1,
    ) -> Floats:
        """The rate, linear between the table's points and clamped at its edges; zero below 204 °C.

        Each sulphur and TAN goes with its number of `repeats` of the temperatures, in order.

        >>> steel = api581()["carbon_steel"]
        >>> steel.rate_mm_y(np.array([0.2, 0.2]), np.array([0.3, 0.3]), np.array([260.0, 200.0]))
        array([0.0762, 0.    ])
        """
        s, s_share = _locate(sulphur_wt_pct, self.sulphur_wt_pct)
        a, a_share = _locate(tan_mg_koh_g, self.tan_mg_koh_g)
        _, tans, columns = self.rate_mpy.shape
        # The table's four rows around each feed: less and more sulphur, by less and more acid.
        around = self.rate_mpy.reshape(-1, columns).take(
            s * tans + a + [[[0], [1]], [[tans], [tans + 1]]], axis=0
        )
        less_acid, more_acid = _mix(around[0], around[1], s_share[:, None])
        curves = _mix(less_acid, more_acid, a_share[:, None]) * MM_PER_MIL

        fahrenheit = temperature_c * 1.8 + 32
        t, t_share = _locate(fahrenheit, self.temperature_f[:-1])
        first = np.arange(0, curves.size, columns).repeat(repeats)
        t += first
        rates = _mix(curves.take(t), curves.take(t + 1), t_share)
        hottest = fahrenheit > self.temperature_f[-2]
        rates[hottest] = curves.take(first[hottest] + columns - 1)
        rates[temperature_c < ONSET_C] = 0
        return rates


def _locate(values: Floats, axis: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The point of the axis below each value, and the share of the way from there to the next."""
    position = np.interp(values, axis, np.arange(len(axis)))
    below = np.minimum(np.floor(position), len(axis) - 2)
    return below.astype(np.intp), position - below


def _mix(low: Floats, high: Floats, share: Floats) -> Floats:
    return low + (high - low) * share


@cache
def api581() -> dict[str, RateTable]:
    """The nine tables of the standard, by material."""
    return {material: RateTable.of(grid) for material, grid in shipped_grids().items()}
