"""The pipeline risk matrix, with one cell marked."""

from dataclasses import dataclass
from itertools import product

from iowatch.assess.plots.canvas import INK, Canvas, Chart
from iowatch_models.pipeline import BANDS, risk_band

_FILLS = dict(zip(BANDS, ("#d5ead9", "#a5d3a8", "#f5e08c", "#f2b072", "#e58580"), strict=True))
_LEFT, _CELL = 80, 68


@dataclass(frozen=True)
class Matrix(Chart):
    probability_class: int
    consequence_class: int

    def draw(self, canvas: Canvas) -> None:
        top, side = canvas.y + 4, 5 * _CELL

        def centre(probability: int, consequence: int) -> tuple[float, float]:
            return _LEFT + (consequence - 0.5) * _CELL, top + side - (probability - 0.5) * _CELL

        for probability, consequence in product(range(1, 6), repeat=2):
            (x, y), score = centre(probability, consequence), probability * consequence
            fill = _FILLS[risk_band(score)]
            canvas.add(
                "rect", x=x - _CELL / 2, y=y - _CELL / 2, width=_CELL, height=_CELL, fill=fill, stroke="white"
            )
            canvas.text(x, y + 5, str(score), "middle")
        x, y = centre(self.probability_class, self.consequence_class)
        canvas.add("circle", cx=x, cy=y, r=22, fill="none", stroke=INK, stroke_width=4)

        for i, band in enumerate(BANDS, 1):
            x, y = centre(i, i)
            canvas.text(_LEFT - 12, y + 5, str(i), "end")
            canvas.text(x, top + side + 20, str(i), "middle")
            key_y = top + 30 * (5 - i)
            canvas.add("rect", x=_LEFT + side + 40, y=key_y, width=20, height=20, fill=_FILLS[band])
            words = f"{band.name}: {band.supervision}, pig every {band.pigging_interval_years} years"
            canvas.text(_LEFT + side + 70, key_y + 15, words)
        canvas.text(_LEFT + side / 2, top + side + 42, "Consequence class", "middle")
        canvas.text(
            0, 0, "Probability class", "middle", transform=f"translate(40 {top + side / 2:g}) rotate(-90)"
        )
        canvas.y = top + side + 48
