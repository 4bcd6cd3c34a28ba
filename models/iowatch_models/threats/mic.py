"""Microbiologically influenced corrosion, graded on the upper case so that a lost input never helps."""

from collections.abc import Collection, Mapping

from iowatch_models import mic
from iowatch_models.inputs import Value, check_inputs, usable
from iowatch_models.threats import Threat, ThreatResult


class _Mic:
    grades: tuple[str, ...] = mic.GRADES

    def __init__(self, network: mic.Network) -> None:
        self._network = network
        self.inputs = network.inputs
        self.fingerprint = network.digest()

    def check(self, constants: Mapping[str, Value], live_names: Collection[str]) -> None:
        check_inputs(self.inputs, constants, live_names)

    def evaluate(self, inputs: Mapping[str, Value]) -> ThreatResult:
        network = self._network
        values, ignored = usable(self.inputs, inputs)
        evidence = network.states_of(values)
        potential = mic.bounds(network, evidence, [mic.POTENTIAL])[mic.POTENTIAL]
        figures: dict[str, float | str] = {
            "lower": potential.lower,
            "average": potential.average,
            "upper": potential.upper,
            "missing_inputs": len(network.factors) - len(evidence),
        }
        notes = (*mic.notes(network, evidence), *ignored)
        return ThreatResult(network.grade(potential.upper), potential.upper, figures, notes)


def load(parameters_text: str | None) -> Threat:
    return _Mic(mic.load(parameters_text))
