"""The Bayesian network with each node's probabilities (the paper's Figure 4)."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from markupsafe import Markup

from iowatch.report.charts.svg import FULL, box, element, figure, line, text
from iowatch_models.sulfidation.network import PARENTS
from iowatch_models.sulfidation.settings import STATES, Settings

WIDTH, PITCH, ROW, HEAD, SECOND_TOP = 236, 265.5, 16, 28, 200
# By node: its title, column and top.
_NODES = {
    "sulphur": ("Sulphur, wt%", 0, 1),
    "tan": ("TAN, mg KOH/g", 1, 1),
    "temperature": ("Temperature, °C", 2, 1),
    "initial_condition": ("Initial condition", 3, 1),
    "inspections": ("Inspections done, %", 4, 1),
    "corrosion_rate": ("Corrosion rate, mm/y", 1, SECOND_TOP),
    "consumed_life": ("Consumed life, days per day", 3, SECOND_TOP),
    "risk_index": ("Risk index k", 4, SECOND_TOP),
}


def network_chart(settings: Settings, states: Mapping[str, Mapping[str, float]]) -> Markup:
    parts = [each for node, parents in PARENTS.items() for parent in parents for each in _arrow(parent, node)]
    labels = _labels(settings)
    for node, (title, _, _) in _NODES.items():
        left, top, bottom = _place(node)
        parts += [box("node", left, top, left + WIDTH, bottom), text("label", left + 8, top + 17, title)]
        for number, (state, label) in enumerate(zip(STATES[node], labels[node], strict=True)):
            share, y, start = states[node][state], top + HEAD + number * ROW, left + 128
            weight = "value" if share else "tick"
            parts += [
                text(weight, left + 8, y + 10, label),
                box("track", start, y + 1, start + 56, y + 11),
                box("bar", start, y + 1, start + 56 * share, y + 11),
                text(f"{weight} end", left + WIDTH - 6, y + 10, _percent(share)),
            ]
    return figure("The network, with each node's probabilities", FULL, _place("corrosion_rate")[2] + 1, parts)


def _percent(share: float) -> str:
    return "0" if not share else "<0.1%" if share < 0.0005 else f"{share:.1%}".replace("100.0", "100")


def _place(node: str) -> tuple[float, float, float]:
    _, column, top = _NODES[node]
    return 1 + column * PITCH, top, top + HEAD + len(STATES[node]) * ROW + 2


def _arrow(parent: str, child: str) -> Iterator[Markup]:
    (left, top, bottom), (child_left, child_top, _) = _place(parent), _place(child)
    if top == child_top:
        x, y = child_left, top + 56
        yield line("edge", left + WIDTH, y, x - 6, y)
        yield element("path", "edge-head", d=f"M{x} {y}l-9 -4.5v9z")
    else:
        start, y = left + WIDTH / 2, child_top
        x = child_left + WIDTH / 2 + (left - child_left) / 5
        yield element("path", "edge", d=f"M{start} {bottom}V{y - 22}H{x:.1f}V{y - 6}")
        yield element("path", "edge-head", d=f"M{x:.1f} {y}l-4.5 -9h9z")


def _labels(settings: Settings) -> dict[str, list[str]]:
    def named(node: str, weights: Sequence[float]) -> list[str]:
        pairs = zip(STATES[node], weights, strict=True)
        return [f"{weight:g} · {state.replace('_', ' ')}" for state, weight in pairs]

    return {
        "sulphur": _ranges(settings.sulphur_edges),
        "tan": _ranges(settings.tan_edges),
        "temperature": _ranges(settings.temperature_edges),
        "corrosion_rate": _ranges(settings.rate_edges),
        "inspections": _ranges(settings.inspection_edges)[::-1],
        "initial_condition": [state.replace("_", "-") for state in STATES["initial_condition"]],
        "consumed_life": named("consumed_life", settings.life_weights),
        "risk_index": named("risk_index", settings.risk_weights),
    }


def _ranges(edges: Sequence[float]) -> list[str]:
    return [f"≤ {edges[0]:g}", *(f"{low:g} – {high:g}" for low, high in pairwise(edges)), f"> {edges[-1]:g}"]
