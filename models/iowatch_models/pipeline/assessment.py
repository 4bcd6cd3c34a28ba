"""From a section's inputs to its corrosion indices, classes, matrix position and pigging interval."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean

from iowatch_models.inputs import Value, usable
from iowatch_models.pipeline import matrix
from iowatch_models.pipeline.inputs import (
    ATTRIBUTES,
    CONSEQUENCES,
    EXPOSURES,
    INPUTS,
    LEVELS_PERCENT,
    PREVENTION,
    RATINGS,
    SEVERITIES,
)
from iowatch_models.pipeline.rules import Method, Rules

WORST_CLASS = 5


@dataclass(frozen=True)
class Mechanism:
    prevention_percent: float
    attributes_percent: float
    index_percent: float


@dataclass(frozen=True)
class Risk:
    mechanisms: dict[str, Mechanism]
    index_class: int
    pressure_ratio_percent: float | None
    pressure_class: int
    consequence_class: int
    missing: list[str]
    notes: tuple[str, ...]

    @property
    def probability_class(self) -> int:
        return max(self.index_class, self.pressure_class)

    @property
    def score(self) -> int:
        return self.probability_class * self.consequence_class

    @property
    def band(self) -> matrix.Band:
        return matrix.risk_band(self.score)


def _mechanism(rules: Rules, method: Method, name: str, values: Mapping[str, float | str]) -> Mechanism:
    def rating(group: Iterable[str], worst: float) -> float:
        given = [values.get(each, worst) for each in group]
        percents = [LEVELS_PERCENT[each] if isinstance(each, str) else each for each in given]
        if method.combine == "worst":
            return min(percents, key=lambda percent: abs(percent - worst))
        return fmean(percents, [rules.weights.get(each, 1.0) for each in group])

    prevention, attributes = rating(PREVENTION[name], worst=0), rating(ATTRIBUTES[name], worst=100)
    return Mechanism(prevention, attributes, rules.index_percent(name, attributes, prevention, method))


def _consequence_class(values: Mapping[str, float | str]) -> int:
    given = (values.get(name, WORST_CLASS) for name in CONSEQUENCES)
    return max(SEVERITIES.index(each) + 1 if isinstance(each, str) else int(each) for each in given)


def assess(rules: Rules, inputs: Mapping[str, Value], method: Method | None = None) -> Risk:
    """The risk of one section. A missing input is taken at its worst.

    >>> from iowatch_models.pipeline import load
    >>> assess(load(), {}).score
    25
    """
    method = method or rules.method
    values, ignored = usable(INPUTS, inputs)
    exposed = EXPOSURES[str(values.get("exposure", "both"))]
    mechanisms = {name: _mechanism(rules, method, name, values) for name in exposed}
    highest_index = max(each.index_percent for each in mechanisms.values())

    ratio, pressure_class = None, WORST_CLASS
    if "pressure_mpa" in values and "design_pressure_mpa" in values:
        ratio = 100 * float(values["pressure_mpa"]) / float(values["design_pressure_mpa"])
        pressure_class = matrix.class_of(ratio, matrix.PRESSURE_RATIO_EDGES_PERCENT)

    needed = [name for name, each in INPUTS.items() if each.required]
    needed += [name for mechanism in exposed for name in PREVENTION[mechanism] | ATTRIBUTES[mechanism]]
    missing = [name for name in needed if name not in values]
    notes = [rules.label, *ignored]
    if missing:
        notes.append(f"Missing, and taken at their worst: {', '.join(missing)}.")
    if idle := [name for name in RATINGS if name in values and name not in needed]:
        notes.append(f"Not used, because the exposure is {values['exposure']}: {', '.join(idle)}.")
    if ratio is not None and ratio > 100:
        notes.append("The operating pressure is above the design pressure, which the matrix does not cover.")
    if not method.monotone:
        notes.append("With this method of inference, a worse or missing input can lower an index.")
    return Risk(
        mechanisms=mechanisms,
        index_class=matrix.class_of(highest_index, matrix.INDEX_EDGES_PERCENT),
        pressure_ratio_percent=ratio,
        pressure_class=pressure_class,
        consequence_class=_consequence_class(values),
        missing=missing,
        notes=tuple(notes),
    )
