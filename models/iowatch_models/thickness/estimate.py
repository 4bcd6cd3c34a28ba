"""A finished calibration, and the live wall and remaining life that follow from it.

It holds the posterior as a fixed set of equally likely draws, so reading it needs no fit.
"""

import json
import math
import zlib
from dataclasses import asdict, dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from iowatch_models import checks as check
from iowatch_models.arrays import Floats

FORMAT_VERSION = 1
DRAWS = 512
Draws = NDArray[np.float32]

_STRATA = (np.arange(DRAWS) + 0.5) / DRAWS
_NORMAL_STRATA = np.array([NormalDist().inv_cdf(p) for p in _STRATA])


@dataclass(frozen=True, slots=True)
class Interval:
    """The 10th, 50th and 90th percentiles: an 80% credible interval about the median."""

    low: float
    median: float
    high: float


@dataclass(frozen=True, slots=True)
class Life:
    """The same percentiles, in years. None where the wall is not thinning, so no date follows."""

    low: float | None
    median: float | None
    high: float | None


@dataclass(frozen=True, slots=True)
class Anchor:
    """Where a CML's wall was last known. With no measurement, the nominal wall is one, named ""."""

    cml: str
    time_years: float
    streamed_loss_mm: float


@dataclass(frozen=True, slots=True, eq=False)
class Calibration:
    """What `calibration.calibrate` learnt about an item. Arrays are indexed by anchor, then by draw."""

    factor: Interval  # True loss over streamed loss, at the item's typical CML.
    background_mm_y: Interval  # Loss that the stream does not see.
    background_probability: float
    used: int
    set_aside: int  # Readings that grew by more than gauge error explains, with no replacement marked.
    anchors: tuple[Anchor, ...]
    walls_mm: Draws
    local_factors: Draws
    background_ratios_mm_y: Draws  # By draw: the background rate per unit of factor.
    wanders: Draws  # By draw.

    def thickness_mm(
        self, time_years: float, streamed_loss_mm: float, cml: str | None = None
    ) -> Interval | None:
        """The wall now, at one CML or else at the thinnest. None with no measurement and no nominal wall."""
        if not (rows := self._rows(cml)):
            return None
        walls = self._walls_mm(rows, time_years, streamed_loss_mm).min(axis=0)
        return Interval(*percentiles(np.maximum(walls, 0)))

    def years_to_minimum(
        self,
        time_years: float,
        streamed_loss_mm: float,
        streamed_rate_mm_y: float,
        minimum_mm: float,
        cml: str | None = None,
    ) -> Life | None:
        """Years from now until one CML, or else the first, is at the minimum, if the streamed rate holds."""
        check.not_negative(streamed_rate_mm_y=streamed_rate_mm_y, minimum_mm=minimum_mm)
        if not (rows := self._rows(cml)):
            return None
        allowance = self._walls_mm(rows, time_years, streamed_loss_mm) - minimum_mm
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            years = np.where(allowance > 0, allowance / self._rates_mm_y(rows, streamed_rate_mm_y), 0.0)
            years /= self._wander(rows, years, "ahead")
        return Life(*(each if math.isfinite(each) else None for each in percentiles(years.min(axis=0))))

    def rate_mm_y(self, streamed_rate_mm_y: float, cml: str | None = None) -> tuple[float, float]:
        """The mean and standard deviation of the true rate, at one CML or else at the fastest."""
        check.not_negative(streamed_rate_mm_y=streamed_rate_mm_y)
        if not (rows := self._rows(cml)):
            raise ValueError("a rate needs a measurement or a nominal thickness")
        rates = self._rates_mm_y(rows, streamed_rate_mm_y)
        fastest = rates[rates.mean(axis=1).argmax()]
        return float(fastest.mean()), float(fastest.std())

    def to_bytes(self) -> bytes:
        """A line of JSON, then the draws as compressed little-endian 32-bit floats."""
        header = {
            "version": FORMAT_VERSION,
            "factor": asdict(self.factor),
            "background_mm_y": asdict(self.background_mm_y),
            "background_probability": self.background_probability,
            "used": self.used,
            "set_aside": self.set_aside,
            "anchors": [asdict(anchor) for anchor in self.anchors],
        }
        draws = np.vstack([self.background_ratios_mm_y, self.wanders, self.walls_mm, self.local_factors])
        return json.dumps(header).encode() + b"\n" + zlib.compress(draws.astype("<f4").tobytes())

    @classmethod
    def from_bytes(cls, data: bytes) -> "Calibration":
        line, _, packed = data.partition(b"\n")
        try:
            header = json.loads(line)
            if (version := header.pop("version")) != FORMAT_VERSION:
                raise ValueError(f"it has format {version}, and this release reads {FORMAT_VERSION}")
            anchors = tuple(Anchor(**anchor) for anchor in header.pop("anchors"))
            count = len(anchors)
            draws = np.frombuffer(zlib.decompress(packed), "<f4").reshape(2 + 2 * count, DRAWS)
            return cls(
                factor=Interval(**header.pop("factor")),
                background_mm_y=Interval(**header.pop("background_mm_y")),
                anchors=anchors,
                background_ratios_mm_y=draws[0],
                wanders=draws[1],
                walls_mm=draws[2 : 2 + count],
                local_factors=draws[2 + count :],
                **header,
            )
        except (AttributeError, KeyError, TypeError, ValueError, zlib.error) as error:
            raise ValueError(f"cannot read the stored calibration: {error}") from error

    def _rows(self, cml: str | None) -> list[int]:
        rows = [row for row, anchor in enumerate(self.anchors) if cml in (None, anchor.cml)]
        if cml is not None and not rows:
            raise ValueError(f"the calibration has no CML {cml!r}")
        return rows

    def _rates_mm_y(self, rows: list[int], streamed_rate_mm_y: float) -> Floats:
        return self.local_factors[rows] * (
            streamed_rate_mm_y + self.background_ratios_mm_y.astype(np.float64)
        )

    def _walls_mm(self, rows: list[int], time_years: float, streamed_loss_mm: float) -> Floats:
        check.finite(time_years=time_years, streamed_loss_mm=streamed_loss_mm)
        # A measurement may be newer than the stream's clock; the wall then stays as measured.
        years = np.array([[max(0.0, time_years - self.anchors[row].time_years)] for row in rows])
        streamed = np.array(
            [[max(0.0, streamed_loss_mm - self.anchors[row].streamed_loss_mm)] for row in rows]
        )
        loss = self.local_factors[rows] * (streamed + self.background_ratios_mm_y * years)
        return np.asarray(self.walls_mm[rows] - loss * self._wander(rows, years, "since"), dtype=np.float64)

    def _wander(self, rows: list[int], years: Floats, purpose: str) -> Floats:
        """A log-normal multiplier of mean 1, which averages out over the years."""
        variance = np.log1p(self.wanders**2 / np.maximum(years, 1.0))
        scores = np.array([normal_scores(purpose + self.anchors[row].cml) for row in rows])
        return np.asarray(np.exp(np.sqrt(variance) * scores - variance / 2), dtype=np.float64)


def percentiles(draws: Floats) -> tuple[float, float, float]:
    """The 10th, 50th and 90th, without interpolation, which infinite draws would turn into NaN."""
    ordered = np.sort(draws)
    return float(ordered[DRAWS // 10]), float(ordered[DRAWS // 2]), float(ordered[-1 - DRAWS // 10])


def uniform_scores(name: str) -> Floats:
    """One column of a Latin hypercube. The same name always gives the same column."""
    return _STRATA[_shuffle(name)]


def normal_scores(name: str) -> Floats:
    return np.asarray(_NORMAL_STRATA[_shuffle(name)], dtype=np.float64)


@lru_cache(maxsize=4096)
def _shuffle(name: str) -> NDArray[np.int16]:
    # The raw stream of a bit generator, unlike a Generator's methods, is the same in every numpy release.
    seed = zlib.crc32(name.encode(errors="replace"))
    return np.argsort(np.random.PCG64(seed).random_raw(DRAWS)).astype(np.int16)
