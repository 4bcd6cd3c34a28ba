"""A tag or an assay series over time, with its limits, exceedances and gaps."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from markupsafe import Markup

from iowatch.events import Exceedance
from iowatch.plant import Plant
from iowatch.plant.channels import Channel
from iowatch.plant.tables import Iow
from iowatch.report.charts.axes import LEFT, TOP, Area
from iowatch.report.charts.envelope import Envelope
from iowatch.report.charts.svg import box, element, figure, line, text
from iowatch.times import LATEST_MS, spoken_duration, to_ms


class Marks(NamedTuple):
    """What is drawn over the readings."""

    iows: Sequence[Iow]
    exceedances: Sequence[Exceedance]
    nominal: float | None


def trend_chart(
    plant: Plant, channel: Channel, envelope: Envelope, marks: Marks, width: int, height: int
) -> Markup:
    start_ms, end_ms = envelope.edges_ms[[0, -1]].tolist()
    limits = [
        (iow, side, limit, since_ms, until_ms)
        for iow in marks.iows
        for side, limit in (("high", iow.high), ("low", iow.low))
        for since_ms, until_ms in [(plant.ms(iow.valid_from) or 0, plant.ms(iow.valid_until) or LATEST_MS)]
        if limit is not None and since_ms < end_ms and until_ms > start_ms
    ]
    values = [each for each in (*envelope.low.tolist(), *envelope.high.tolist()) if not math.isnan(each)]
    levels = [limit for _, _, limit, _, _ in limits] + ([] if marks.nominal is None else [marks.nominal])
    area = Area.around(width, height, (start_ms, end_ms), values + levels)

    parts = [*area.value_axis(channel.uom), *area.time_axis(plant.zone)]
    parts += [box("gap", left, TOP, right, area.bottom) for left, right in _merged(area, envelope.gaps)]
    spans = [(to_ms(each.start), to_ms(each.end) if each.end else end_ms) for each in marks.exceedances]
    for left, right in _merged(area, [span for span in spans if span[1] > start_ms]):
        parts += [box("beyond", left, TOP, right, area.bottom), box("beyond-cap", left, TOP - 5, right, TOP)]
    if marks.nominal is not None:
        y = area.y(marks.nominal)
        parts.append(line("nominal", LEFT, y, area.right, y))
        parts.append(text("tick", 76, 10, f"⋯ nominal {marks.nominal:g}"))
    for iow, side, limit, since_ms, until_ms in limits:
        y, mean = area.y(limit), iow.rolling_mean_ms
        words = f"{iow.id} {side} {limit:g}" + (f", on the {spoken_duration(mean)} mean" if mean else "")
        parts.append(line(f"limit {iow.level}", area.x(since_ms), y, area.x(until_ms), y))
        parts.append(text("label halo", area.x(since_ms) + 4, y - 4, words))
    # Last, so that no label hides a reading.
    parts.append(element("path", "series", d="".join(_steps(area, envelope))))
    if not values:
        parts.append(text("label halo middle", width / 2, height / 2, "No good reading in this time"))
    return figure(f"{channel.id} over time", width, height, parts)


def _merged(area: Area, spans: Sequence[tuple[int, int]]) -> list[tuple[float, float]]:
    """Spans as stretches of the axis, each wide enough to see."""
    merged: list[tuple[float, float]] = []
    for start_ms, end_ms in sorted(spans):
        left = min(area.x(start_ms), area.right - 2)
        right = max(area.x(end_ms), left + 2)
        if merged and left <= merged[-1][1]:
            left, earlier = merged.pop()
            right = max(right, earlier)
        merged.append((left, right))
    return merged


def _steps(area: Area, envelope: Envelope) -> Iterator[str]:
    """The pen lifts at a column with no known time, so that the line never bridges a gap."""
    edges = envelope.edges_ms.tolist()
    columns = (each.tolist() for each in (envelope.low, envelope.high, envelope.last, envelope.known_ms))
    down = False
    for left_ms, low, high, last, known_ms in zip(edges, *columns, strict=False):
        x = f"{area.x(left_ms):.1f}"
        if not known_ms:
            yield f"H{x}" * down
            down = False
        elif not math.isnan(last):
            first, *rest = (
                f"{area.y(value):.1f}" for value in ((low, high, last) if low < high else (last,))
            )
            yield (f"H{x}V{first}" if down else f"M{x} {first}") + "".join(f"V{y}" for y in rest)
            down = True
    yield f"H{area.right:.1f}" * down
