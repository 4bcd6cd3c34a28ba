"""The case file of a model that takes named inputs, and perhaps a plant's own parameter file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from iowatch.errors import InputError
from iowatch.plant.loading import read_text
from iowatch_models.threats.common.datafile import Table
from iowatch_models.threats.common.inputs import Input, check_inputs

P = TypeVar("P")


class InputsCase(Table):
    inputs: dict[str, Any]
    parameters: str | None = None

    def load_parameters(self, load: Callable[[str | None], P], folder: Path) -> P:
        if self.parameters is None:
            return load(None)
        path = folder / self.parameters
        try:
            return load(read_text(path))
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None

    def check(self, inputs: Mapping[str, Input]) -> None:
        try:
            check_inputs(inputs, self.inputs)
        except ValueError as error:
            raise ValueError(f"inputs: {error}") from None
