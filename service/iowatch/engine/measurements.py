"""An item's thickness measurements, and the streamed wall loss at the time of each."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from iowatch.batch import ThicknessRow
from iowatch.engine.step import Setting
from iowatch.engine.store import Kept
from iowatch.plant.tables import Item
from iowatch_models.thickness.calibration import GROWTH_SDS

# An item's measurements, and its calibration, are each one value in the store and must fit a Kafka message.
MAX_MEASUREMENTS_PER_ITEM = 5000
MAX_CMLS_PER_ITEM = 200


class Measured(NamedTuple):
    time_ms: int
    thickness_mm: float
    replaced: bool


class _State(msgspec.Struct, array_like=True):
    cmls: dict[str, list[Measured]] = msgspec.field(default_factory=dict)
    # By time of measurement, the item's wall loss since its stream began. Before that, it is negative.
    streamed_mm: dict[int, float] = msgspec.field(default_factory=dict)
    # Rises with every change, so that what was worked out from these can tell that it is out of date.
    edition: int = 0


class Measurements:
    def __init__(self, setting: Setting, item: Item) -> None:
        self._state = Kept(setting.scope.under("item", item.id), "thickness", _State)
        # The error in the difference of two readings.
        self.difference_sd_mm = math.sqrt(2) * item.gauge_sd_mm

    @property
    def edition(self) -> int:
        return self._state.value.edition

    @property
    def streamed_mm(self) -> dict[int, float]:
        return self._state.value.streamed_mm

    def until(self, time_ms: int) -> dict[str, list[Measured]]:
        """Each CML's measurements up to and including a time, oldest first."""
        cmls = self._state.value.cmls
        visible = {cml: [each for each in cmls[cml] if each.time_ms <= time_ms] for cml in sorted(cmls)}
        return {cml: series for cml, series in visible.items() if series}

    def times_ms(self, after_ms: int, until_ms: int) -> list[int]:
        series = self._state.value.cmls.values()
        return sorted({each.time_ms for cml in series for each in cml if after_ms < each.time_ms <= until_ms})

    def trusted(self, series: list[Measured]) -> Measured:
        """The latest reading, unless it grew by more than gauge error explains and is no replacement."""
        last = series[0]
        for each in series[1:]:
            if each.replaced or each.thickness_mm - last.thickness_mm <= GROWTH_SDS * self.difference_sd_mm:
                last = each
        return last

    def add(self, rows: Iterable[ThicknessRow]) -> tuple[list[int], list[ThicknessRow]]:
        """Returns the times at which anything changed, and the rows that there is no room for."""
        state = self._state.value
        cmls = {cml: {each.time_ms: each for each in series} for cml, series in state.cmls.items()}
        count = sum(map(len, cmls.values()))
        changed, refused = [], []
        for row in rows:
            old = cmls.get(row.cml, {}).get(row.time_ms)
            crowded = row.cml not in cmls and len(cmls) >= MAX_CMLS_PER_ITEM
            if crowded or (old is None and count >= MAX_MEASUREMENTS_PER_ITEM):
                refused.append(row)
            elif old != (new := Measured(row.time_ms, row.thickness_mm, row.replaced)):
                cmls.setdefault(row.cml, {})[row.time_ms] = new
                count += old is None
                changed.append(row.time_ms)
        if changed:
            state.cmls = {cml: sorted(series.values()) for cml, series in cmls.items()}
            self._changed()
        return changed, refused

    def set_streamed(self, losses_mm: dict[int, float]) -> None:
        if losses_mm != self.streamed_mm:
            self._state.value.streamed_mm = losses_mm
            self._changed()

    def _changed(self) -> None:
        self._state.value.edition += 1
        self._state.save()
