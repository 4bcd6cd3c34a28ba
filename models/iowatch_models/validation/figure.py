"""A published figure beside the value that this package computes for it."""

import math
from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    """How a computed value stands to the published one."""

    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not_reproduced"  # A known difference; the figure's reason explains it.
    NOT_PUBLISHED = "not_published"  # The source prints the inputs but no result.
    FAILED = "failed"  # It should reproduce and does not, or its stated reason no longer holds.

    @property
    def words(self) -> str:
        return "FAILED" if self is Status.FAILED else self.value.replace("_", " ")


@dataclass(frozen=True, slots=True)
class Figure:
    """One figure from a source, recomputed by the code that users run.

    `tolerance` is absolute, in the figure's own unit. `reproduces` says whether `computed` should lie
    within it of `published`. Where it should not, or nothing is published, `reason` says why.

    >>> Figure("a.b", "Paper, Table 1", published=0.37, computed=0.3753, tolerance=0.01).status.value
    'reproduced'
    """

    id: str
    source: str
    published: float | None
    computed: float
    tolerance: float = 0.0
    reproduces: bool = True
    reason: str = ""

    def __post_init__(self) -> None:
        if not 0 <= self.tolerance < math.inf:
            raise ValueError(f"{self.id}: the tolerance must be finite and not negative")
        if not self.reproduces and not self.reason:
            raise ValueError(f"{self.id}: a figure that does not reproduce needs a reason")

    @property
    def status(self) -> Status:
        if not math.isfinite(self.computed):
            return Status.FAILED
        if self.published is None:
            return Status.NOT_PUBLISHED
        agrees = abs(self.computed - self.published) <= self.tolerance
        if agrees != self.reproduces:
            return Status.FAILED
        return Status.REPRODUCED if agrees else Status.NOT_REPRODUCED


def format_value(value: float | None) -> str:
    """To four significant digits, or whole from 1,000 up."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
