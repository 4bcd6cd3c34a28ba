"""From nominal to actual in three steps: the Shapley shares as a waterfall."""

from itertools import accumulate

from markupsafe import Markup

from iowatch.analysis.why import Split
from iowatch.report.charts.svg import HALF, box, figure, line, text
from iowatch.report.wording import number, signed

ROW, LEFT, RIGHT = 32, 120, HALF - 104


def split_chart(split: Split, decimals: int, uom: str) -> Markup:
    shares = {"Temperature": split.temperature, "Sulphur": split.sulphur, "TAN": split.tan}
    levels = list(accumulate(shares.values(), initial=split.nominal))
    lowest, highest = min(0, *levels), max(levels)

    def x(value: float) -> float:
        return LEFT + (RIGHT - LEFT) * (value - lowest) / (highest - lowest or 1)

    rows = [("At nominal", "bar-plain", 0.0, split.nominal, number(split.nominal, decimals))]
    for (name, share), level in zip(shares.items(), levels, strict=False):
        rows.append(
            (name, "bar-more" if share > 0 else "bar-hollow", level, level + share, signed(share, decimals))
        )
    rows.append(("As it ran", "bar", 0.0, split.actual, number(split.actual, decimals)))
    parts = [line("axis", x(0), 0, x(0), ROW * len(rows))]
    for place, (name, style, start, end, words) in enumerate(rows):
        top = place * ROW + 6
        parts += [
            text("value large", 0, top + 15, name),
            box(style, x(start), top, x(end), top + 20),
            text("label large end", HALF, top + 15, f"{words} {uom}"),
        ]
        if place < len(rows) - 1:
            parts.append(line("axis", x(end), top, x(end), top + ROW))
    return figure(f"From nominal to actual, in {uom}", HALF, ROW * len(rows), parts)
