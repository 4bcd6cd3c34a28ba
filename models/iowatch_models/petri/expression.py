"""Guards and other formulas, parsed into numpy operations over many histories at once.

Python's parser supplies the syntax tree. Only the kinds of node listed here are accepted, and no text is run.
"""

import ast
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iowatch_models.arrays import Floats
from iowatch_models.spelling import unknown

MAX_LENGTH = 2_000
MAX_DEPTH = 50
MAX_TERMS = 1_000

Lookup = Callable[[str], Floats]

_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_COMPARISONS: dict[type, Any] = {
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_FUNCTIONS: dict[str, tuple[Any, int]] = {
    "abs": (np.abs, 1),
    "exp": (np.exp, 1),
    "log": (np.log, 1),
    "sqrt": (np.sqrt, 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "ite": (None, 3),
}
RESERVED = frozenset({"true", "false", "time", *_FUNCTIONS})


@dataclass(frozen=True)
class Term:
    """`reads` names the state that it depends on. A `boolean` term is always 0 or 1."""

    run: Callable[[Lookup], Any]
    reads: frozenset[str] = frozenset()
    boolean: bool = False
    depth: int = 1
    size: int = 1


@dataclass(frozen=True)
class Expression:
    place: str
    term: Term

    def __call__(self, lookup: Lookup, count: int) -> Floats:
        try:
            with np.errstate(all="raise", under="ignore"):
                return np.broadcast_to(self.term.run(lookup), count)
        except FloatingPointError as error:
            raise ValueError(f"{self.place}: has no finite value ({error})") from None


def state(name: str) -> Term:
    return Term(lambda lookup: lookup(name), frozenset({name}))


def _constant(value: float) -> Term:
    if not abs(value) <= 1e300:
        raise ValueError("holds a number that is not finite, or too large")
    return Term(lambda _: np.float64(value), boolean=isinstance(value, bool))


def _combine(run: Callable[[Lookup], Any], parts: list[Term], boolean: bool) -> Term:
    depth, size = 1 + max(part.depth for part in parts), 1 + sum(part.size for part in parts)
    if depth > MAX_DEPTH or size > MAX_TERMS:
        raise ValueError(
            f"with its definitions, passes the limit of {MAX_DEPTH} levels or {MAX_TERMS:,} terms"
        )
    return Term(run, frozenset().union(*(part.reads for part in parts)), boolean, depth, size)


def _apply(function: Callable[..., Any], parts: list[Term], boolean: bool = False) -> Term:
    def run(lookup: Lookup) -> Floats:
        return np.asarray(function(*(part.run(lookup) for part in parts)), dtype=np.float64)

    return _combine(run, parts, boolean)


def _logic(function: Any, parts: list[Term]) -> Term:
    return _apply(lambda *values: reduce(function, values), parts, boolean=True)


def _if_then_else(condition: Term, then: Term, otherwise: Term) -> Term:
    # Each side sees only its own histories, so ite(n > 0, 1 / n, 0) divides by no zero.
    def on(side: Term, lookup: Lookup, which: NDArray[np.intp]) -> Any:
        return side.run(lambda name: lookup(name)[which]) if which.size else 0.0

    def run(lookup: Lookup) -> Any:
        holds = condition.run(lookup) != 0
        if np.ndim(holds) == 0:
            return (then if holds else otherwise).run(lookup)
        values = np.empty(len(holds))
        for side, which in ((then, np.flatnonzero(holds)), (otherwise, np.flatnonzero(~holds))):
            values[which] = on(side, lookup, which)
        return values

    return _combine(run, [condition, then, otherwise], then.boolean and otherwise.boolean)


def _call(name: str, arguments: list[Term]) -> Term:
    if name not in _FUNCTIONS:
        raise ValueError(unknown("function", name, _FUNCTIONS))
    function, count = _FUNCTIONS[name]
    if len(arguments) != count:
        raise ValueError(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(arguments)}")
    return _apply(function, arguments) if function else _if_then_else(*arguments)


def _term(node: ast.expr, names: Mapping[str, Term], depth: int) -> Term:
    if depth > MAX_DEPTH:
        raise ValueError(f"is nested deeper than the limit of {MAX_DEPTH} levels")

    def terms(*nodes: ast.expr) -> list[Term]:
        return [_term(each, names, depth + 1) for each in nodes]

    match node:
        case ast.Constant(value=int() | float() as value):
            return _constant(value)
        case ast.Name(id="true" | "false" as word):
            return _constant(word == "true")
        case ast.Name(id=name):
            if name not in names:
                raise ValueError(unknown("name", name, names))
            return names[name]
        case ast.UnaryOp(ast.Not(), operand):
            return _apply(np.logical_not, terms(operand), boolean=True)
        case ast.UnaryOp(ast.USub(), operand):
            return _apply(np.negative, terms(operand))
        case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
            return _apply(_ARITHMETIC[type(op)], terms(left, right))
        case ast.BoolOp(logical, values):
            return _logic(np.logical_and if isinstance(logical, ast.And) else np.logical_or, terms(*values))
        case ast.Compare(left, ops, rights) if all(type(each) in _COMPARISONS for each in ops):
            sides = terms(left, *rights)
            links = [_apply(_COMPARISONS[type(each)], sides[i : i + 2], True) for i, each in enumerate(ops)]
            return links[0] if len(links) == 1 else _logic(np.logical_and, links)
        case ast.Call(ast.Name(id=name), arguments, []):
            return _call(name, terms(*arguments))
    raise ValueError("may hold only numbers, names, + - * / **, comparisons, and, or, not, and functions")


def syntax_tree(place: str, source: str | float) -> ast.expr:
    if not isinstance(source, str):
        return ast.Constant(source)
    if len(source) > MAX_LENGTH:
        raise ValueError(f"{place}: is longer than the limit of {MAX_LENGTH:,} characters")
    if "#" in source:
        # The thesis writes #2 for a place; Python's parser would drop the rest as a comment.
        raise ValueError(f"{place}: name a place without '#'")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(" ".join(source.split()), mode="eval").body
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"{place}: cannot read {source!r:.80}: {error.args[0]}") from None
    except (RecursionError, MemoryError):
        raise ValueError(f"{place}: is nested deeper than the limit of {MAX_DEPTH} levels") from None


def parse(place: str, source: str | float, names: Mapping[str, Term]) -> Expression:
    """`place` is the field that errors name.

    >>> guard = parse("guard", "spare > 0 and not 1 > 2", {"spare": state("spare")})
    >>> guard(lambda name: np.array([0.0, 2.0]), 2).tolist()
    [0.0, 1.0]
    """
    tree = syntax_tree(place, source)
    try:
        return Expression(place, _term(tree, names, 1))
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
