"""Bounds on the MIC potential under missing inputs, and what to fix or measure first."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import fmean

from iowatch_models.inputs import Value, check_inputs, usable
from iowatch_models.mic.inference import marginals
from iowatch_models.mic.network import POTENTIAL, Network


@dataclass(frozen=True)
class Bounds:
    """A node's probability with the missing factors at their best, uniform, and at their worst.

    The names follow the MIC potential, so a protective node is highest in the lower case.
    """

    lower: float
    average: float
    upper: float


@dataclass(frozen=True)
class Fix:
    """Moving one factor from `state` to `best` takes `reduction` off the average potential."""

    factor: str
    state: str
    best: str
    reduction: float


@dataclass(frozen=True)
class Measurement:
    """Knowing one factor takes `narrowing` off upper − lower, on average over its states."""

    factor: str
    narrowing: float


@dataclass(frozen=True)
class Assessment:
    grade: str
    evidence: dict[str, str]
    nodes: dict[str, Bounds]
    fixes: list[Fix]
    measurements: list[Measurement]
    notes: tuple[str, ...]

    @property
    def potential(self) -> Bounds:
        return self.nodes[POTENTIAL]


def _extremes(network: Network, evidence: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    # Every gate is monotone in harm, so these two corners bound all other ways to fill the gaps.
    best = {name: evidence.get(name, factor.best) for name, factor in network.factors.items()}
    worst = {name: evidence.get(name, factor.worst) for name, factor in network.factors.items()}
    return best, worst


def bounds(network: Network, evidence: Mapping[str, str], targets: Collection[str]) -> dict[str, Bounds]:
    best, worst = _extremes(network, evidence)
    lower, average, upper = (marginals(network, case, targets) for case in (best, evidence, worst))
    return {name: Bounds(lower[name], average[name], upper[name]) for name in targets}


def notes(network: Network, evidence: Mapping[str, str]) -> tuple[str, ...]:
    if missing := len(network.factors) - len(evidence):
        gaps = (
            f"{missing} of {len(network.factors)} factors are missing; the grade takes them at their worst."
        )
        return network.label, gaps
    return (network.label,)


def _potential(network: Network, evidence: Mapping[str, str]) -> float:
    return marginals(network, evidence, [POTENTIAL])[POTENTIAL]


def _fixes(network: Network, evidence: dict[str, str]) -> list[Fix]:
    now = _potential(network, evidence)
    fixes = [
        Fix(name, evidence[name], factor.best, now - _potential(network, evidence | {name: factor.best}))
        for name, factor in network.factors.items()
        if factor.fixable and name in evidence and factor.harm[evidence[name]] > factor.harm[factor.best]
    ]
    return sorted(fixes, key=lambda fix: -fix.reduction)


def _measurements(network: Network, evidence: dict[str, str]) -> list[Measurement]:
    def width(known: dict[str, str]) -> float:
        best, worst = _extremes(network, known)
        return _potential(network, worst) - _potential(network, best)

    now = width(evidence)
    measurements = [
        Measurement(name, now - fmean(width(evidence | {name: state}) for state in factor.harm))
        for name, factor in network.factors.items()
        if name not in evidence
    ]
    return sorted(measurements, key=lambda measurement: -measurement.narrowing)


def assess(network: Network, inputs: Mapping[str, Value]) -> Assessment:
    """Everything that the network says about one set of inputs.

    >>> from iowatch_models.mic import load
    >>> assess(load(), {"temperature": 21, "pigging": 0}).fixes[0].factor
    'pigging'
    """
    check_inputs(network.inputs, inputs)
    evidence = network.states_of(usable(network.inputs, inputs)[0])
    nodes = bounds(network, evidence, network.gates)
    return Assessment(
        grade=network.grade(nodes[POTENTIAL].upper),
        evidence=evidence,
        nodes=nodes,
        fixes=_fixes(network, evidence),
        measurements=_measurements(network, evidence),
        notes=notes(network, evidence),
    )
