"""Groups of horizontal bars, each group on its own scale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from iowatch.assess.plots.canvas import COLOURS, FAINT, INK, MARGIN, WIDTH, Canvas, Chart, shorten, ticks

_LEFT, _RIGHT, _ROW = 340, WIDTH - 80, 20


@dataclass(frozen=True)
class Bar:
    label: str
    value: float
    marks: Sequence[float] = ()
    joined: bool = False


@dataclass(frozen=True)
class Bars(Chart):
    groups: Mapping[str, Sequence[Bar]]
    axis: str
    top: float = 0

    def draw(self, canvas: Canvas) -> None:
        for title, bars in self.groups.items():
            if bars:
                canvas.paragraph(title, font_weight="bold")
                self._group(canvas, bars)
        canvas.paragraph(self.axis if any(self.groups.values()) else "There is nothing to plot.", fill=FAINT)

    def _group(self, canvas: Canvas, bars: Sequence[Bar]) -> None:
        scale = ticks(0, max(self.top, *(value for bar in bars for value in (bar.value, *bar.marks))))

        def x(value: float) -> float:
            return _LEFT + (_RIGHT - _LEFT) * value / scale[-1]

        top = canvas.y + 8
        bottom = top + _ROW * len(bars)
        for tick in scale:
            canvas.rule(x(tick), top, x(tick), bottom)
            canvas.text(x(tick), bottom + 15, f"{tick:g}", "middle", fill=FAINT)
        for i, bar in enumerate(bars):
            y = top + _ROW * (i + 0.5)
            canvas.text(_LEFT - 10, y + 4, shorten(bar.label, 44), "end")
            canvas.add(
                "rect", x=_LEFT, y=y - 7, width=x(bar.value) - _LEFT, height=14, fill=COLOURS[0], opacity=0.55
            )
            canvas.text(WIDTH - MARGIN, y + 4, f"{bar.value:.1f}", "end")
            for mark in bar.marks:
                canvas.rule(x(mark), y - 6, x(mark), y + 6, INK, 2)
            if bar.joined:
                canvas.rule(x(bar.marks[0]), y, x(bar.marks[-1]), y, INK)
        canvas.y = bottom + 24
