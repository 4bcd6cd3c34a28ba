"""The planning problem. Defaults for the uncertainties are those of Tak and Kim, Table 1."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, get_args

import numpy as np

from iowatch_models import checks as check
from iowatch_models.arrays import Floats

Model = Literal["physical", "paper"]
Spacing = Literal["even", "free", "turnarounds"]
Distribution = Literal["normal", "lognormal"]

# These bound the time that a search takes.
MAX_WALLS = 8
MAX_INSPECTIONS = 12
MAX_TURNAROUNDS = 10


@dataclass(frozen=True, slots=True)
class Rate:
    """The uncertain thinning rate: the paper's V·Xg. A normal rate below zero is no thinning."""

    mean_mm_y: float
    sd_mm_y: float
    distribution: Distribution = "normal"
    persists: bool = False  # A replacement thins at the same rate, rather than drawing its own.

    def __post_init__(self) -> None:
        check.within("mean_mm_y", self.mean_mm_y, 1e-6, 100)
        check.within("sd_mm_y", self.sd_mm_y, 1e-6, 100)
        check.one_of("distribution", self.distribution, get_args(Distribution))

    def at(self, scores: Floats) -> Floats:
        """The rate at each standard normal score."""
        if self.distribution == "normal":
            return np.maximum(self.mean_mm_y + self.sd_mm_y * scores, 0)
        return self.mean_mm_y * np.exp(self._log_sd * scores - self._log_sd**2 / 2)

    def score(self, rates_mm_y: Floats) -> Floats:
        """The inverse of `at`, for rates above zero."""
        if self.distribution == "normal":
            return (rates_mm_y - self.mean_mm_y) / self.sd_mm_y
        return np.log(rates_mm_y / self.mean_mm_y) / self._log_sd + self._log_sd / 2

    @property
    def _log_sd(self) -> float:
        return math.sqrt(math.log1p((self.sd_mm_y / self.mean_mm_y) ** 2))


@dataclass(frozen=True, slots=True)
class Pipe:
    """What decides a burst (Eqs 7 and 9). Every variable is normal; `cov` is its sd over its mean."""

    diameter_mm: float
    operating_pressure_mpa: float
    tensile_mpa: float
    tensile_cov: float = 0.04
    peak_pressure_ratio: float = 1.1
    peak_pressure_cov: float = 0.05
    burst_model_bias: float = 1.07
    burst_model_cov: float = 0.1
    hardening_index: float = 0.16
    hardening_cov: float = 0.05
    corroded_fraction: float = 0.2
    corroded_fraction_sd: float = 0.1
    yield_criterion: float = 1.0

    def __post_init__(self) -> None:
        check.within("diameter_mm", self.diameter_mm, 5, 20_000)
        check.within("operating_pressure_mpa", self.operating_pressure_mpa, 0.001, 200)
        check.within("tensile_mpa", self.tensile_mpa, 50, 2000)
        for name in ("peak_pressure_ratio", "burst_model_bias", "yield_criterion"):
            check.within(name, getattr(self, name), 0.5, 2)
        check.within("hardening_index", self.hardening_index, 0, 0.5)
        check.within("corroded_fraction", self.corroded_fraction, 0, 1)
        # Wider normal variables would reach negative strengths inside the quadrature's range.
        check.within("tensile_cov", self.tensile_cov, 0, 0.1)
        check.within("burst_model_cov", self.burst_model_cov, 0.03, 0.2)
        for name in ("peak_pressure_cov", "hardening_cov", "corroded_fraction_sd"):
            check.within(name, getattr(self, name), 0, 0.2)


@dataclass(frozen=True, slots=True)
class Wall:
    """A wall that can be bought, and its price installed."""

    thickness_mm: float
    cost: float

    def __post_init__(self) -> None:
        check.within("thickness_mm", self.thickness_mm, 0.1, 500)
        check.within("cost", self.cost, 0, 1e15)


@dataclass(frozen=True, slots=True)
class Costs:
    """In any one currency. A replacement costs `replacement_factor` times the wall's price."""

    inspection: float
    failure: float
    replacement_factor: float = 1.5
    interest_rate: float = 0.04

    def __post_init__(self) -> None:
        check.within("inspection", self.inspection, 0, 1e15)
        check.within("failure", self.failure, 0, 1e15)
        check.within("replacement_factor", self.replacement_factor, 0, 1000)
        check.within("interest_rate", self.interest_rate, 0, 0.5)


@dataclass(frozen=True, slots=True)
class Case:
    """A pipe to plan for. With `current_wall_mm` it is in service, and `walls` are its replacements."""

    pipe: Pipe
    rate: Rate
    walls: tuple[Wall, ...]
    costs: Costs
    minimum_mm: float
    horizon_years: float
    failure_limit: float = 1e-4  # Over the whole horizon.
    gauge_sd_mm: float = 0.5
    model: Model = "physical"
    spacing: Spacing = "even"
    min_inspections: int = 0
    max_inspections: int = 8
    turnaround_years: tuple[float, ...] = ()
    current_wall_mm: float | None = None

    def __post_init__(self) -> None:
        check.one_of("model", self.model, get_args(Model))
        check.one_of("spacing", self.spacing, get_args(Spacing))
        check.within("horizon_years", self.horizon_years, 1, 100)
        check.within("failure_limit", self.failure_limit, 1e-10, 1)
        check.within("gauge_sd_mm", self.gauge_sd_mm, 0, 10)
        check.within("max_inspections", self.max_inspections, 0, MAX_INSPECTIONS)
        check.within("min_inspections", self.min_inspections, 0, self.max_inspections)
        self._check_walls()
        self._check_turnarounds()
        as_in_paper = self.current_wall_mm is None and self.rate.distribution == "normal"
        if self.model == "paper" and (self.rate.persists or not as_in_paper):
            raise ValueError("the paper's model covers only new pipes, each with its own normal rate")

    def _check_walls(self) -> None:
        check.positive(minimum_mm=self.minimum_mm)
        check.within("the number of walls", len(self.walls), 1, MAX_WALLS)
        for wall in self.walls:
            if wall.thickness_mm <= self.minimum_mm:
                raise ValueError(
                    f"a wall of {wall.thickness_mm:g} mm is not above the minimum of {self.minimum_mm:.3g} mm"
                )
            if wall.thickness_mm > self.pipe.diameter_mm / 4:
                raise ValueError(f"a wall of {wall.thickness_mm:g} mm is more than a quarter of diameter_mm")
        if self.current_wall_mm is not None:
            check.within("current_wall_mm", self.current_wall_mm, 0, self.pipe.diameter_mm / 4)

    def _check_turnarounds(self) -> None:
        count = len(self.turnaround_years)
        if count > MAX_TURNAROUNDS:
            raise ValueError(f"there are {count} turnarounds; at most {MAX_TURNAROUNDS} can be searched")
        if not all(a < b for a, b in pairwise((0, *self.turnaround_years, self.horizon_years))):
            raise ValueError("turnarounds must differ, and rise from after the start to before the horizon")
        if self.spacing == "turnarounds" and count < (needed := max(1, self.min_inspections)):
            raise ValueError(f"spacing on turnarounds needs {needed} or more of them, and there are {count}")


def pressure_minimum_mm(
    *,
    design_pressure_mpa: float,
    diameter_mm: float,
    allowable_mpa: float,
    quality_factor: float = 1.0,
    temperature_coefficient: float = 0.4,
) -> float:
    """t = p·D / (2·(S·E + p·Y)): Eq. 8, from ASME B31.3. A structural minimum is often greater.

    >>> round(pressure_minimum_mm(design_pressure_mpa=0.22, diameter_mm=610, allowable_mpa=138), 3)
    0.486
    """
    check.positive(
        design_pressure_mpa=design_pressure_mpa, diameter_mm=diameter_mm, allowable_mpa=allowable_mpa
    )
    check.fraction(quality_factor=quality_factor)
    check.within("temperature_coefficient", temperature_coefficient, 0, 0.7)
    strength_mpa = allowable_mpa * quality_factor + design_pressure_mpa * temperature_coefficient
    return design_pressure_mpa * diameter_mm / (2 * strength_mpa)
