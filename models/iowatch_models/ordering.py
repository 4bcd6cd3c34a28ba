"""The order in which to work out things that depend on each other."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter


def in_dependency_order(parents: Mapping[str, Iterable[str]]) -> list[str]:
    """The keys of `parents`, each after all that it depends on.

    >>> in_dependency_order({"a": ["b"], "b": ["a"]})
    Traceback (most recent call last):
    ValueError: there is a cycle: a -> b -> a
    """
    try:
        return [name for name in TopologicalSorter(parents).static_order() if name in parents]
    except CycleError as error:
        raise ValueError(f"there is a cycle: {' -> '.join(reversed(error.args[1]))}") from None
