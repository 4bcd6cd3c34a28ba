"""Checked records in columns: what decoders make and the engine takes."""

from dataclasses import dataclass, field
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray

from iowatch.plant import Plant

Rows = NDArray[Any]

GOOD, UNCERTAIN, BAD = 0, 1, 2
# As the source sent it, in the tag's own unit, so that a changed plant file can read it anew.
SAMPLE = np.dtype([("time_ms", "<i8"), ("value", "<f8"), ("quality", "u1")])


def samples(time_ms: ArrayLike, value: ArrayLike, quality: ArrayLike = GOOD) -> Rows:
    """Columns as `SAMPLE` rows. A bad reading may have NaN for its value."""
    rows = np.empty(np.size(time_ms), SAMPLE)
    rows["time_ms"], rows["value"], rows["quality"] = time_ms, value, quality
    return rows


class InspectionRow(msgspec.Struct, frozen=True, array_like=True):
    id: str
    item: str
    due_ms: int
    done_ms: int | None = None


class ThicknessRow(msgspec.Struct, frozen=True, array_like=True):
    item: str
    cml: str
    time_ms: int
    thickness_mm: float
    replaced: bool = False


@dataclass
class Batch:
    """Records in the order of their arrival, so that of two with one identity the later wins.

    `samples` holds readings under their tag's id, and assays under `<unit>.sulphur` and `<unit>.tan`.
    """

    samples: dict[str, Rows] = field(default_factory=dict)
    inspections: list[InspectionRow] = field(default_factory=list)
    thickness: list[ThicknessRow] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, self.samples.values())) + len(self.inspections) + len(self.thickness)

    def by_unit(self, plant: Plant) -> dict[str, "Batch"]:
        """The share of each unit that has one."""
        # Every unit hears of an inspection, because a correction may move it from one unit to another.
        shares = {unit: Batch(inspections=self.inspections) for unit in plant.units}
        for channel, rows in self.samples.items():
            for unit in plant.channels[channel].units:
                shares[unit].samples[channel] = rows
        for row in self.thickness:
            shares[plant.items[row.item].unit].thickness.append(row)
        return {unit: share for unit, share in shares.items() if len(share)}
