"""The 5×5 risk matrix with iso-risk curves, and each item's move from P to k·P (the paper's Figure 5)."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from markupsafe import Markup

from iowatch.events import Assessment
from iowatch.plant.tables import HotItem
from iowatch.report.charts.svg import HALF, box, clipped, dot, element, figure, line, path, text, tip
from iowatch_models.sulfidation.settings import Settings

HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 410, 40, HALF - 34, 6, 372
EDGE = 5.5
# An arc's height, in the order in which a row hands them out. Arcs keep both ends of a move in their true
# place, where shifting items apart would put some on the wrong side of a curve.
RISES = (-12, 12, -27, 27)
SHADES = 5


def risk_matrix(
    settings: Settings, placed: Sequence[tuple[HotItem, Assessment]], link: Callable[[str], str]
) -> Markup:
    """The few highest risks in each row are named. The rest are drawn as one dot for each place."""
    named: list[Markup] = []
    taken, crowd = Counter[int](), Counter[tuple[int, float, int]]()
    for item, assessment in sorted(placed, key=lambda pair: pair[1].risk, reverse=True):
        row = assessment.consequence
        if taken[row] < len(RISES):
            named.append(_move(item, assessment, RISES[taken[row]], link(item.id)))
            taken[row] += 1
        else:
            crowd[item.probability_class, round(assessment.probability, 2), row] += 1
    parts = [*_ground(settings), *_crowd(crowd), *reversed(named)]
    return figure("Risk matrix: each item from its static position to k × P", HALF, HEIGHT, parts)


def _x(probability: float) -> float:
    return LEFT + (RIGHT - LEFT) * probability / EDGE


def _y(consequence: float) -> float:
    return BOTTOM - (BOTTOM - TOP) * (consequence - 0.5) / 5


def _ground(settings: Settings) -> Iterator[Markup]:
    yield box("zone-0", LEFT, TOP, RIGHT, BOTTOM)
    edges = settings.risk_band_edges
    for number, risk in enumerate(edges, 1):
        if 0 < risk < EDGE**2:
            rows = np.geomspace(EDGE, max(risk / EDGE, 0.5), 40).tolist()
            curve = [(_x(risk / row), _y(row)) for row in rows]
            shade = round(number * (SHADES - 1) / len(edges))
            yield path(f"zone-{shade}", [*curve, (RIGHT, curve[-1][1]), (RIGHT, TOP)])
            yield path("iso", curve)
            yield text("tick", RIGHT + 4, curve[-1][1] + 4, f"R {risk:g}")
    for number in range(1, 6):
        yield line("cell", _x(number + 0.5), TOP, _x(number + 0.5), BOTTOM)
        yield line("cell", LEFT, _y(number + 0.5), RIGHT, _y(number + 0.5))
        yield text("tick middle", _x(number), BOTTOM + 16, str(number))
        yield text("tick end", LEFT - 8, _y(number) + 4, str(number))
    yield text("tick middle", LEFT, BOTTOM + 16, "0")
    yield text("tick middle", (LEFT + RIGHT) / 2, HEIGHT - 5, "Probability: class P, and k × P")
    turned = f"translate(11 {(TOP + BOTTOM) / 2}) rotate(-90)"
    yield element("text", "tick middle", "Consequence class C", transform=turned)


def _crowd(crowd: Counter[tuple[int, float, int]]) -> Iterator[Markup]:
    places = Counter[tuple[float, int]]()
    farthest: dict[tuple[int, int], float] = {}
    for (static, now, row), count in crowd.items():
        places[now, row] += count
        farthest[static, row] = min(now, farthest.get((static, row), now))
    for (static, row), now in farthest.items():
        yield line("crowd-move", _x(static), _y(row), _x(now), _y(row))
    for static, row in farthest:
        yield dot("static", _x(static), _y(row), 4)
    for (now, row), count in places.most_common():
        words = tip(f"{count:,} more at k × P = {now:g}, C = {row}")
        yield dot("crowd", _x(now), _y(row), min(2.5 + math.sqrt(count), 12), words)


def _move(item: HotItem, assessment: Assessment, rise: int, address: str) -> Markup:
    static, now, y = _x(item.probability_class), _x(assessment.probability), _y(assessment.consequence)
    middle = (static + now) / 2
    words = (
        f"{item.id}: P {item.probability_class} → {assessment.probability:.2f}, C {assessment.consequence}; "
        f"risk {assessment.risk:.4g} in {assessment.window}"
    )
    parts = (
        tip(words),
        element("path", "arc", d=f"M{static:.1f} {y:.1f}Q{middle:.1f} {y + 2 * rise:.1f} {now:.1f} {y:.1f}"),
        dot("static", static, y, 4),
        dot("now", now, y, 5),
        text("label halo middle", middle, y + rise + 4, clipped(item.id, 14)),
    )
    return element("a" if address else "g", "move", *parts, href=address)
