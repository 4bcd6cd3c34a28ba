"""The case file of a model that takes named inputs, and perhaps a plant's own parameter file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from iowatch.errors import faults_of
from iowatch.plant.loading import read_text
from iowatch_models.datafile import Table
from iowatch_models.inputs import Input, check_inputs

P = TypeVar("P")


class InputsCase(Table):
    inputs: dict[str, Any]
    parameters: str | None = None

    def load_parameters(self, load: Callable[[str | None], P], folder: Path) -> P:
        if self.parameters is None:
            return load(None)
        path = folder / self.parameters
        with faults_of(path):
            return load(read_text(path))

    def check(self, inputs: Mapping[str, Input]) -> None:
        try:
            check_inputs(inputs, self.inputs)
        except ValueError as error:
            raise ValueError(f"inputs: {error}") from None
