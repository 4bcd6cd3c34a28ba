"""What a benchmark yields."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    """Ours beside a peer's, from the same run. The target bounds `ours / theirs`."""

    work: str
    peer: str
    ours: float
    theirs: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    def cells(self) -> list[str]:
        ratio, target = self.ours / self.theirs, "–"
        if self.at_most:
            target = f"≤ {self.at_most:g}×, {_verdict(ratio <= self.at_most)}"
        if self.at_least:
            target = f"≥ {self.at_least:g}×, {_verdict(ratio >= self.at_least)}"
        ours, theirs = (f"{_number(value)} {self.unit}" for value in (self.ours, self.theirs))
        return [self.work, ours, self.peer, theirs, f"{_number(ratio)}×", target]


@dataclass(frozen=True)
class Figure:
    work: str
    value: float
    unit: str
    at_most: float | None = None

    def cells(self) -> list[str]:
        target = f"≤ {self.at_most:,g}, {_verdict(self.value <= self.at_most)}" if self.at_most else "–"
        return [self.work, f"{_number(self.value)} {self.unit}", target]


def markdown(results: Sequence[Comparison | Figure]) -> str:
    tables = []
    for kind, headings in (
        (Comparison, ["Work", "iowatch", "Peer", "Its figure", "Ratio", "Target"]),
        (Figure, ["Work", "iowatch", "Target"]),
    ):
        if rows := [result.cells() for result in results if isinstance(result, kind)]:
            lines = (f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))
            tables.append("\n".join(lines))
    return "\n\n".join(tables)


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _verdict(met: bool) -> str:
    return "met" if met else "**missed**"
