"""A Petri net as plain tables."""

import keyword
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from iowatch_models.datafile import Table
from iowatch_models.petri.expression import RESERVED

MAX_NODES = 200
LAWS = {
    "immediate": (),
    "fixed": ("hours",),
    "exponential": ("rate_per_h",),
    "weibull": ("scale_h", "shape"),
    "lognormal": ("median_h", "sigma"),
    "periodic": ("first_h", "every_h"),
}


def _name(word: str) -> str:
    if not re.fullmatch(r"[A-Za-z]\w{0,79}", word, re.ASCII):
        raise ValueError("a name is a letter, then up to 79 letters, digits and underscores")
    if keyword.iskeyword(word) or word in RESERVED:
        raise ValueError(f"{word!r} is a reserved word; choose another name")
    return word


def _formula(value: Any) -> str | float:
    if not isinstance(value, str | int | float):
        raise ValueError("should be a number, or a formula in quotes")
    return value


Name = Annotated[str, AfterValidator(_name)]
Formula = Annotated[str | float, PlainValidator(_formula)]
Arcs = dict[str, Annotated[int, Field(ge=1, le=1_000_000)]]


class Delay(Table):
    law: Literal["immediate", "fixed", "exponential", "weibull", "lognormal", "periodic"] = "immediate"
    hours: Formula | None = None
    rate_per_h: Formula | None = None
    scale_h: Formula | None = None
    shape: Formula | None = None
    median_h: Formula | None = None
    sigma: Formula | None = None
    first_h: Formula | None = None
    every_h: Formula | None = None

    @model_validator(mode="after")
    def _parameters_fit_the_law(self) -> Self:
        if self.model_fields_set - {"law"} != set(LAWS[self.law]):
            raise ValueError(f"the law {self.law!r} takes {' and '.join(LAWS[self.law]) or 'no parameter'}")
        return self


class Effect(Table):
    """Tokens to add, then variables to set. All formulas of one `set` see the values from before it."""

    give: Arcs = Field(default={})
    set: dict[str, Formula] = Field(default={})


class Branch(Effect):
    """The last branch takes no probability: it gets what the others leave."""

    probability: Formula | None = None


class Transition(Effect):
    take: Arcs = Field(default={})
    inhibit: Arcs = Field(default={})
    guard: Formula = True
    delay: Delay = Delay()
    priority: int = 0
    memory: bool = False
    branches: list[Branch] = Field(default=[], max_length=20)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any((each.probability is None) != (each is self.branches[-1]) for each in self.branches):
            raise ValueError("branches: each needs a probability, except the last, which takes the rest")
        if self.memory and self.delay.law not in ("fixed", "weibull", "lognormal"):
            raise ValueError("memory goes with a fixed, weibull or lognormal delay")
        return self


class Observer(Table):
    """The mean of `value` over the histories in which `given` holds.

    Saying that it lies from 0 to `at_most` keeps its interval honest when large values are rare.
    """

    value: Formula
    given: Formula | None = None
    at_most: Annotated[float, Field(gt=0, le=1e100)] | None = None


class Net(Table):
    places: dict[Name, Annotated[int, Field(ge=0, le=1_000_000)]] = Field(max_length=MAX_NODES)
    variables: dict[Name, float] = Field(default={}, max_length=MAX_NODES)
    define: dict[Name, Formula] = Field(default={}, max_length=MAX_NODES)
    transitions: dict[str, Transition] = Field(min_length=1, max_length=MAX_NODES)
    observe: dict[str, Observer] = Field(default={}, max_length=MAX_NODES)
