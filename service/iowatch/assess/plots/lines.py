"""Small panels of lines over time, with their confidence bands."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from iowatch.assess.plots.canvas import COLOURS, FAINT, MARGIN, WIDTH, Canvas, Chart, shorten, ticks


@dataclass(frozen=True)
class Line:
    """`points` are (x, y), and `band` is (x, low, high)."""

    name: str
    points: Sequence[tuple[float, float]]
    band: Sequence[tuple[float, float, float]] = ()


@dataclass(frozen=True)
class Panel:
    title: str
    lines: Sequence[Line]
    span: Sequence[float] = ()


@dataclass(frozen=True)
class Lines(Chart):
    panels: Sequence[Panel]
    axis: str

    def draw(self, canvas: Canvas) -> None:
        columns = min(2, len(self.panels))
        width, height = (WIDTH - 2 * MARGIN) / columns, 360 if columns == 1 else 200
        names = dict.fromkeys(line.name for panel in self.panels for line in panel.lines)
        colours = dict(zip(names, COLOURS, strict=False))
        for i, (name, colour) in enumerate(colours.items()):
            if name:
                canvas.rule(MARGIN + 180 * i, canvas.y + 6, MARGIN + 180 * i + 24, canvas.y + 6, colour, 3)
                canvas.text(MARGIN + 180 * i + 32, canvas.y + 10, shorten(name, 80))
        canvas.y += 24 * any(names)
        for i, panel in enumerate(self.panels):
            left, top = MARGIN + width * (i % columns), canvas.y + height * (i // columns)
            canvas.text(left, top + 14, shorten(panel.title, int(width / 8.5)), font_weight="bold")
            _panel(canvas, panel, colours, (left + 70, top + 30, left + width - 36, top + height - 34))
        canvas.y += height * math.ceil(len(self.panels) / columns) - 12
        canvas.paragraph(self.axis, fill=FAINT)


def _panel(
    canvas: Canvas, panel: Panel, colours: dict[str, str], box: tuple[float, float, float, float]
) -> None:
    left, top, right, bottom = box
    rows = [row for line in panel.lines for row in (*line.points, *line.band)]
    if not rows:
        canvas.text(left, (top + bottom) / 2, "No history matched.", fill=FAINT)
        return
    heights = [*panel.span, *(y for row in rows for y in row[1:])]
    xs, ys = ticks(0, max(row[0] for row in rows)), ticks(min(heights), max(heights))

    def x(value: float) -> float:
        return left + (right - left) * value / xs[-1]

    def y(value: float) -> float:
        return bottom - (bottom - top) * (value - ys[0]) / (ys[-1] - ys[0])

    def path(points: Iterable[tuple[float, float]]) -> str:
        return " ".join(f"{x(across):.1f},{y(up):.1f}" for across, up in points)

    for tick in xs:
        canvas.rule(x(tick), top, x(tick), bottom)
        canvas.text(x(tick), bottom + 16, f"{tick:,.10g}", "middle", fill=FAINT, font_size=11)
    for tick in ys:
        canvas.rule(left, y(tick), right, y(tick))
        canvas.text(left - 6, y(tick) + 4, f"{tick:,.12g}", "end", fill=FAINT, font_size=11)
    for line in panel.lines:
        outline = [(at, low) for at, low, _ in line.band] + [
            (at, high) for at, _, high in reversed(line.band)
        ]
        canvas.add("polygon", points=path(outline), fill=colours[line.name], opacity=0.2)
        canvas.add(
            "polyline", points=path(line.points), fill="none", stroke=colours[line.name], stroke_width=2
        )
