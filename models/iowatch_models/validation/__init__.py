"""The sources' published figures, recomputed. Each module here gives its own as `figures()`."""

import importlib
import pkgutil
from collections import Counter

from iowatch_models.validation.figure import Figure, Status

__all__ = ["Figure", "Status", "figures"]


def figures() -> list[Figure]:
    """Every figure, computed now, in the order of the modules' names."""
    found: list[Figure] = []
    for name in sorted(module.name for module in pkgutil.iter_modules(__path__)):
        if name != "figure":
            found += importlib.import_module(f"{__name__}.{name}").figures()
    if repeated := [id_ for id_, count in Counter(each.id for each in found).items() if count > 1]:
        raise ValueError(f"more than one figure has the id {repeated[0]!r}")
    return found
