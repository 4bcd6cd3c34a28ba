"""Corrosion risk of an onshore pipeline section, graded by its place in the risk matrix."""

from collections.abc import Collection, Mapping

from iowatch_models import pipeline
from iowatch_models.inputs import Value, check_inputs
from iowatch_models.threats import Threat, ThreatResult


class _Pipeline:
    grades = tuple(band.name for band in pipeline.BANDS)
    inputs = pipeline.INPUTS

    def __init__(self, rules: pipeline.Rules) -> None:
        self._rules = rules
        self.fingerprint = rules.digest()

    def check(self, constants: Mapping[str, Value], live_names: Collection[str]) -> None:
        check_inputs(self.inputs, constants, live_names)

    def evaluate(self, inputs: Mapping[str, Value]) -> ThreatResult:
        risk = pipeline.assess(self._rules, inputs)
        figures: dict[str, float | str] = {
            "probability_class": risk.probability_class,
            "consequence_class": risk.consequence_class,
            "supervision": risk.band.supervision,
            "pigging_interval_years": risk.band.pigging_interval_years,
            **{f"{name}_index_percent": each.index_percent for name, each in risk.mechanisms.items()},
        }
        if risk.pressure_ratio_percent is not None:
            figures["pressure_ratio_percent"] = risk.pressure_ratio_percent
        return ThreatResult(risk.band.name, risk.score, figures, risk.notes)


def load(parameters_text: str | None) -> Threat:
    return _Pipeline(pipeline.load(parameters_text))
