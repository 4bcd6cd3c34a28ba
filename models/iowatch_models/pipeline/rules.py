"""The replaceable part of the pipeline model: terms, rules, weights and the method of inference."""

from functools import cache, cached_property
from importlib.resources import files
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from iowatch_models.arrays import Floats
from iowatch_models.datafile import Table, build, read_toml
from iowatch_models.pipeline import fuzzy
from iowatch_models.pipeline.inputs import RATINGS
from iowatch_models.spelling import require_known

Five = Field(min_length=5, max_length=5)
Peaks = Annotated[list[Annotated[float, Field(ge=0, le=100)]], Five]
RuleTable = Annotated[list[Annotated[list[Annotated[int, Field(ge=1, le=5)]], Five]], Five]
STEPS_PER_PERCENT = 20


class Method(Table):
    combine: Literal["mean", "worst"] = "mean"
    implication: fuzzy.Implication = "product"
    aggregation: fuzzy.Aggregation = "sum"
    defuzzification: fuzzy.Defuzzification = "centroid"

    @property
    def monotone(self) -> bool:
        """With these three, inference is bilinear interpolation of the rule table, and keeps its order."""
        return (self.implication, self.aggregation, self.defuzzification) == ("product", "sum", "centroid")


class Tables(Table):
    atmospheric: RuleTable
    buried: RuleTable
    internal: RuleTable


class Rules(Table):
    label: str = Field(min_length=1)
    method: Method = Method()
    input_peaks: Peaks
    index_peaks: Peaks
    index_half_width: float = Field(ge=1, le=50)
    weights: dict[str, Annotated[float, Field(ge=0.001, le=1000)]] = Field(default={})
    rules: Tables

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name in ("input_peaks", "index_peaks"):
            if any(a >= b for a, b in pairwise(getattr(self, name))):
                raise ValueError(f"{name}: the peaks must rise")
        require_known("weights", "factor", self.weights, RATINGS)
        for name, table in self.rules:
            if (np.diff(table, axis=0) < 0).any() or (np.diff(table, axis=1) > 0).any():
                raise ValueError(
                    f"rules.{name}: the index must not fall down a column (worse attributes) "
                    "or rise along a row (better prevention)"
                )
        return self

    @cached_property
    def _sets(self) -> tuple[Floats, dict[str, Floats]]:
        # The universe overhangs 0–100 so that the end terms keep their whole area, and their centre.
        reach = int(self.index_half_width) + 1
        universe = (
            np.arange(-reach * STEPS_PER_PERCENT, (100 + reach) * STEPS_PER_PERCENT + 1) / STEPS_PER_PERCENT
        )
        terms = np.maximum(0, 1 - abs(universe - np.array(self.index_peaks)[:, None]) / self.index_half_width)
        return universe, {name: terms[np.array(table) - 1] for name, table in self.rules}

    def index_percent(self, mechanism: str, attributes: float, prevention: float, method: Method) -> float:
        """The corrosion index of one mechanism, from its two group ratings.

        >>> load().index_percent("internal", attributes=50, prevention=50, method=Method())
        35.0
        """
        universe, conclusions = self._sets
        output = fuzzy.aggregate(
            fuzzy.memberships(attributes, self.input_peaks),
            fuzzy.memberships(prevention, self.input_peaks),
            conclusions[mechanism],
            method.implication,
            method.aggregation,
        )
        return round(min(100.0, max(0.0, fuzzy.defuzzify(universe, output, method.defuzzification))), 6)


def default_text() -> str:
    return files(__package__).joinpath("defaults.toml").read_text(encoding="utf-8")


@cache
def _default() -> Rules:
    return load(default_text())


def load(text: str | None = None) -> Rules:
    """The rules in a parameter file's text; the shipped ones by default."""
    return _default() if text is None else build(Rules, read_toml(text))
