"""SVG elements, in which all text is escaped."""

from collections.abc import Iterable

from markupsafe import Markup

FULL, HALF = 1300, 640


def element(tag: str, classes: str = "", /, *content: str, **attributes: str | float) -> Markup:
    written = Markup().join(
        Markup(' {}="{}"').format(name.replace("_", "-"), value if isinstance(value, str) else f"{value:.1f}")
        for name, value in {"class": classes, **attributes}.items()
        if value != ""
    )
    return Markup("<{0}{1}>{2}</{0}>").format(tag, written, Markup().join(content))


def figure(label: str, width: float, height: float, parts: Iterable[Markup]) -> Markup:
    box = f"0 0 {width:.0f} {height:.0f}"
    return element("svg", "chart", *parts, viewBox=box, role="group", aria_label=label)


def tip(words: str) -> Markup:
    return element("title", "", words)


def text(classes: str, x: float, y: float, words: str) -> Markup:
    return element("text", classes, words, x=x, y=y)


def line(classes: str, x1: float, y1: float, x2: float, y2: float) -> Markup:
    return element("line", classes, x1=x1, y1=y1, x2=x2, y2=y2)


def box(classes: str, x1: float, y1: float, x2: float, y2: float, *content: Markup) -> Markup:
    corner = {"x": min(x1, x2), "y": min(y1, y2), "width": abs(x2 - x1), "height": abs(y2 - y1)}
    return element("rect", classes, *content, **corner)


def dot(classes: str, x: float, y: float, radius: float, *content: Markup) -> Markup:
    return element("circle", classes, *content, cx=x, cy=y, r=radius)


def path(classes: str, points: Iterable[tuple[float, float]]) -> Markup:
    return element("path", classes, d="M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points))


def clipped(words: str, length: int) -> str:
    return words[: length - 1] + "…" if len(words) > length else words
