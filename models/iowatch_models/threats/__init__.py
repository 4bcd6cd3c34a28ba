"""Damage mechanisms that an item can carry, behind one interface.

Each module here is one kind of threat, named after the module, and defines
`load(parameters_text: str | None) -> Threat`. A new mechanism is one new file. Threats are evaluated
every few seconds, so they must not import pgmpy or scipy.
"""

import importlib
import pkgutil
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Protocol

from iowatch_models.inputs import Input, Value
from iowatch_models.spelling import unknown

__all__ = ["Input", "Threat", "ThreatResult", "Value", "kinds", "load"]


@dataclass(frozen=True)
class ThreatResult:
    """`score` rises with the threat and decides `grade`. `notes` qualify the figures: show them together."""

    grade: str
    score: float
    figures: dict[str, float | str]
    notes: tuple[str, ...]


class Threat(Protocol):
    @property
    def inputs(self) -> Mapping[str, Input]:
        """Everything that the threat can be told, by name."""

    @property
    def grades(self) -> tuple[str, ...]:
        """From best to worst."""

    @property
    def fingerprint(self) -> str:
        """A hash of the parameters. Comments and layout in their file do not change it."""

    def check(self, constants: Mapping[str, Value], live_names: Collection[str]) -> None:
        """Raise ValueError unless these constants and live inputs make a usable configuration."""

    def evaluate(self, inputs: Mapping[str, Value]) -> ThreatResult:
        """Grade the threat. Leaving an input out never improves the grade.

        A number outside its valid range counts as missing, and gets a note.
        """


def kinds() -> list[str]:
    """
    >>> {"mic", "pipeline"} <= set(kinds())
    True
    """
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def load(kind: str, parameters_text: str | None = None) -> Threat:
    """A threat with the shipped parameters, or with the text of a plant's own parameter file."""
    if kind not in kinds():
        raise ValueError(unknown("kind of threat", kind, kinds()))
    threat: Threat = importlib.import_module(f"{__name__}.{kind}").load(parameters_text)
    return threat
