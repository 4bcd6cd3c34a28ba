"""The page that every chart is drawn on. It carries the report's notes, so they travel with the picture."""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from xml.etree import ElementTree

WIDTH = 900
MARGIN = 24
INK, FAINT, GRID = "#1c2430", "#556070", "#dde2e8"
COLOURS = ("#2a6fb0", "#c8571b", "#5c6670")


def printable(words: str) -> str:
    """Control characters would steer a terminal, and are not allowed in XML."""
    return "".join(each if each.isprintable() else " " for each in words)


def shorten(words: str, length: int) -> str:
    return words if len(words) <= length else words[: length - 1] + "…"


def ticks(low: float, high: float) -> list[float]:
    """Round numbers that enclose a range."""
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-30):
        low, high = min(0, low), max(1, high)
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * each for each in (1, 2, 5, 10) if (high - low) / (power * each) <= 5 + 1e-9)
    return [i * step for i in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


class Canvas:
    """`y` is how far down the page is filled."""

    def __init__(self) -> None:
        style = {"font-family": "system-ui, sans-serif", "font-size": "13", "fill": INK, "role": "img"}
        self.root = ElementTree.Element("svg", xmlns="http://www.w3.org/2000/svg", attrib=style)
        self.y = 10.0

    def add(self, tag: str, words: str = "", /, **attributes: str | float) -> None:
        written = {
            key.replace("_", "-"): value if isinstance(value, str) else f"{value:.6g}"
            for key, value in attributes.items()
        }
        ElementTree.SubElement(self.root, tag, written).text = printable(words)

    def text(self, x: float, y: float, words: str, anchor: str = "start", **attributes: str | float) -> None:
        self.add("text", words, x=x, y=y, text_anchor=anchor, **attributes)

    def rule(self, x1: float, y1: float, x2: float, y2: float, colour: str = GRID, width: float = 1) -> None:
        self.add("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, stroke_width=width)

    def paragraph(self, words: str, size: int = 13, **attributes: str | float) -> None:
        for line in textwrap.wrap(words, int((WIDTH - 2 * MARGIN) / (0.58 * size)), max_lines=6):
            self.y += size * 1.5
            self.add("text", line, x=MARGIN, y=self.y, font_size=size, **attributes)


class Chart(ABC):
    @abstractmethod
    def draw(self, canvas: Canvas) -> None: ...

    def to_svg(self, title: str, summary: str, notes: Sequence[str]) -> str:
        canvas = Canvas()
        canvas.add("title", title)
        canvas.add("rect", width="100%", height="100%", fill="white")
        canvas.paragraph(title, 18, font_weight="bold")
        canvas.paragraph(summary, 14)
        canvas.y += 16
        self.draw(canvas)
        canvas.y += 8
        for note in notes:
            canvas.paragraph(note, 12, fill=FAINT)
        height = round(canvas.y + MARGIN)
        canvas.root.attrib |= {"width": str(WIDTH), "height": str(height), "viewBox": f"0 0 {WIDTH} {height}"}
        return ElementTree.tostring(canvas.root, encoding="unicode") + "\n"
