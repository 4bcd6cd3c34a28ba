"""What a threat can be told, and the checks on what it is told."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from iowatch_models.spelling import unknown

Value = float | str | bool


@dataclass(frozen=True)
class Input:
    """One of `states`, or a number in `unit` within `valid_range`. Only numeric inputs can be live."""

    description: str
    states: tuple[str, ...] = ()
    unit: str = ""
    valid_range: tuple[float, float] | None = None
    required: bool = False
    whole: bool = False

    @property
    def numeric(self) -> bool:
        return self.valid_range is not None

    def read(self, name: str, value: object) -> float | str:
        """The state's own spelling, or the number. True and false stand for the states yes and no."""
        if isinstance(value, bool) and "yes" in self.states:
            value = "yes" if value else "no"
        if isinstance(value, str) and self.states:
            word = "_".join(value.casefold().replace("-", " ").split())
            if word not in self.states:
                number = f" (or {self._numbers()}, without quotes)" if self.numeric else ""
                raise ValueError(f"{name}: {unknown('state', value, self.states)}{number}")
            return word
        if isinstance(value, int | float) and not isinstance(value, bool) and self.numeric:
            return value
        raise ValueError(f"{name}: expected {self.accepts()}, not {value!r:.80}")

    def in_range(self, number: float) -> bool:
        if self.valid_range is None or not self.valid_range[0] <= number <= self.valid_range[1]:
            return False
        return not self.whole or number == round(number)

    def accepts(self) -> str:
        """
        >>> Input("Age", ("new", "old"), "years", (0, 200)).accepts()
        'one of new, old, or a number from 0 to 200 years'
        """
        states = f"one of {', '.join(self.states)}" if self.states else ""
        return ", or ".join(filter(None, (states, self._numbers())))

    def _numbers(self) -> str:
        if self.valid_range is None:
            return ""
        low, high = self.valid_range
        return f"a {'whole ' if self.whole else ''}number from {low:g} to {high:g} {self.unit}".rstrip()


def _find(inputs: Mapping[str, Input], name: str) -> Input:
    if name not in inputs:
        raise ValueError(unknown("factor", name, inputs))
    return inputs[name]


def check_inputs(
    inputs: Mapping[str, Input], constants: Mapping[str, Value], live_names: Collection[str] = ()
) -> None:
    """Refuse a configuration that names what does not exist, or leaves out what is required."""
    for name, given in constants.items():
        value = _find(inputs, name).read(name, given)
        if not isinstance(value, str) and not inputs[name].in_range(value):
            raise ValueError(f"{name}: expected {inputs[name].accepts()}, not {value}")
    for name in live_names:
        if not _find(inputs, name).numeric:
            raise ValueError(f"{name}: cannot follow a tag, because it takes {inputs[name].accepts()}")
        if name in constants:
            raise ValueError(f"{name}: is both a constant and a live input; keep one")
    for name, each in inputs.items():
        if each.required and name not in constants and name not in live_names:
            raise ValueError(f"{name}: is required; give {each.accepts()}")


def usable(
    inputs: Mapping[str, Input], values: Mapping[str, Value]
) -> tuple[dict[str, float | str], list[str]]:
    """The values that can be believed, and a note on each number that cannot."""
    kept: dict[str, float | str] = {}
    notes = []
    for name, given in values.items():
        value = _find(inputs, name).read(name, given)
        if isinstance(value, str) or inputs[name].in_range(value):
            kept[name] = value
        else:
            notes.append(f"{name} is outside its valid range, and counts as missing.")
    return kept, sorted(notes)
