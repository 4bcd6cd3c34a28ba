"""The network's states, and the edges and weights that a plant may replace."""

import tomllib
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

STATES = {
    "sulphur": ("S1", "S2", "S3", "S4", "S5", "S6"),
    "tan": ("S1", "S2", "S3", "S4", "S5"),
    "temperature": ("S1", "S2", "S3", "S4", "S5", "S6", "S7", "S8"),
    "initial_condition": ("normal", "warning", "pre_critical", "critical"),
    "inspections": ("S1", "S2", "S3"),
    "corrosion_rate": (
        "very_low", "low", "medium_low", "medium", "medium_high", "high", "very_high", "highest",
    ),
    "consumed_life": ("low", "normal", "high", "very_high", "intolerable"),
    "risk_index": ("low", "medium_low", "medium", "medium_high", "high"),
}  # fmt: skip

# Figures are rounded to this many decimals before they meet an edge, so that 3.0000000000000004 is 3.
DECIMALS = 9


@dataclass(frozen=True)
class Settings:
    """Every edge is the upper bound of a state, and belongs to that state."""

    sulphur_edges: tuple[float, ...]
    tan_edges: tuple[float, ...]
    temperature_edges: tuple[float, ...]
    rate_edges: tuple[float, ...]
    condition_edges: tuple[float, ...]
    inspection_edges: tuple[float, ...]
    life_weights: tuple[float, ...]
    risk_weights: tuple[float, ...]
    consumed_life: tuple[tuple[str, ...], ...]
    risk_index: tuple[tuple[str, ...], ...]
    risk_bands: tuple[str, ...]
    risk_band_edges: tuple[float, ...]

    def __post_init__(self) -> None:
        lengths = {
            "sulphur_edges": len(STATES["sulphur"]) - 1,
            "tan_edges": len(STATES["tan"]) - 1,
            "temperature_edges": len(STATES["temperature"]) - 1,
            "rate_edges": len(STATES["corrosion_rate"]) - 1,
            "condition_edges": len(STATES["initial_condition"]) - 1,
            "inspection_edges": len(STATES["inspections"]) - 1,
            "life_weights": len(STATES["consumed_life"]),
            "risk_weights": len(STATES["risk_index"]),
            "risk_band_edges": len(self.risk_bands) - 1,
        }
        for name, length in lengths.items():
            values = getattr(self, name)
            if len(values) != length:
                raise ValueError(f"{name} needs {length} numbers, not {len(values)}")
            if any(a >= b for a, b in pairwise(values)) or any(value < 0 for value in values):
                raise ValueError(f"{name} must rise, and hold no negative number")
        if len(set(self.risk_bands)) != len(self.risk_bands):
            raise ValueError("risk_bands names a band twice")

    def initial_condition(self, life_left_days: float, design_life_days: float) -> int:
        """The state for the share of design life left (Table 2).

        >>> STATES["initial_condition"][published().initial_condition(365, 3650)]
        'warning'
        """
        percent = round(100 * life_left_days / design_life_days, DECIMALS)
        return len(self.condition_edges) - bisect_left(self.condition_edges, percent)

    def inspections(self, done: int, counted: int) -> int:
        """The state for the share of inspections done (Table 2); S1 where none is counted.

        >>> STATES["inspections"][published().inspections(4, 5)]
        'S2'
        """
        if not counted:
            return 0
        percent = round(100 * done / counted, DECIMALS)
        return len(self.inspection_edges) - bisect_left(self.inspection_edges, percent)

    def risk_band(self, risk: float) -> str:
        """The band of a risk R = k·P·C.

        >>> published().risk_band(3.0), published().risk_band(7.8)
        ('very_low', 'low')
        """
        return self.risk_bands[bisect_left(self.risk_band_edges, round(risk, DECIMALS))]

    def replacing(self, **values: Any) -> "Settings":
        return replace(self, **{name: _frozen(value) for name, value in values.items()})


@cache
def published() -> Settings:
    """The paper's own edges, tables and weights."""
    text = files(__package__).joinpath("data/giacobbe.toml").read_text(encoding="utf-8")
    return Settings(**{name: _frozen(value) for name, value in tomllib.loads(text).items()})


def _frozen(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(_frozen(each) for each in value)
    return value if isinstance(value, str) else float(value)
