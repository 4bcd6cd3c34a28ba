"""What the engine returns beside events: series for a time-series store."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iowatch.events import Event


class Signal(NamedTuple):
    """Readings in time order, with temperatures in °C. A bad reading is NaN."""

    time_ms: NDArray[np.int64]
    value: NDArray[np.float64]


class TrendDay(NamedTuple):
    """An item's running figures at the end of a local day, or at the clock on the day that is running."""

    day_start_ms: int
    days: float
    coverage: float
    delta_rul_days: float
    rul_days: float
    k: float
    risk: float
    wall_loss_mm: float


@dataclass(frozen=True)
class Trend:
    """New or revised days of one window, and the starts of days that no longer belong to it."""

    unit: str
    item: str
    window: str
    days: list[TrendDay]
    withdrawn_days_ms: list[int] = field(default_factory=list)


@dataclass
class Output:
    events: list[Event] = field(default_factory=list)
    trends: list[Trend] = field(default_factory=list)
    # The readings and assays that were new or corrected, by tag or assay series.
    signals: dict[str, Signal] = field(default_factory=dict)
