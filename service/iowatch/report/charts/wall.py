"""Measured thickness by CML, the estimated wall with its interval, and the minimum."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo

from markupsafe import Markup

from iowatch.engine.measurements import Measured
from iowatch.events import WallEstimate
from iowatch.report.charts.axes import LEFT, Area
from iowatch.report.charts.svg import HALF, box, clipped, dot, figure, line, path, text, tip
from iowatch.times import DAY_MS, to_ms

HEIGHT = 250
NAMED_CMLS = 4


def wall_chart(
    cmls: Mapping[str, Sequence[Measured]],
    estimate: WallEstimate | None,
    minimum_mm: float | None,
    zone: tzinfo,
) -> Markup:
    times_ms = [each.time_ms for series in cmls.values() for each in series]
    walls_mm = [each.thickness_mm for series in cmls.values() for each in series]
    if estimate:
        times_ms.append(to_ms(estimate.time))
        walls_mm += [estimate.thickness_mm.low, estimate.thickness_mm.high]
    room_ms = max((max(times_ms) - min(times_ms)) // 25, 10 * DAY_MS)
    span = min(times_ms) - room_ms, max(times_ms) + 6 * room_ms
    area = Area.around(HALF, HEIGHT, span, walls_mm + ([minimum_mm] if minimum_mm else []))
    parts = [*area.value_axis("mm"), *area.time_axis(zone)]
    if minimum_mm:
        y = area.y(minimum_mm)
        parts.append(line("limit critical", LEFT, y, area.right, y))
        parts.append(text("label halo", LEFT + 4, y - 4, f"minimum {minimum_mm:g}"))

    label_x, label_y = area.x(max(times_ms)) + 24, area.bottom + 12
    for rank, (name, series) in enumerate(sorted(cmls.items(), key=lambda pair: pair[1][-1].thickness_mm)):
        points = [(area.x(each.time_ms), area.y(each.thickness_mm)) for each in series]
        parts.append(path("measured" if rank else "series bold", points))
        for point, each in zip(points, series, strict=True):
            parts.append(dot("crowd" if rank else "now", *point, 3, tip(f"{name}: {each.thickness_mm:g} mm")))
        if rank < NAMED_CMLS:
            label_y = min(points[-1][1] + 4, label_y - 12)
            parts.append(line("nominal", *points[-1], label_x - 3, label_y - 4))
            parts.append(text("value halo", label_x, label_y, clipped(name, 14)))
    if estimate:
        x, wall = area.x(to_ms(estimate.time)), estimate.thickness_mm
        words = tip(f"Estimated thinnest wall: {wall.median:.2f} mm ({wall.low:.2f} to {wall.high:.2f})")
        parts.append(box("interval", x - 5, area.y(wall.high), x + 5, area.y(wall.low), words))
        parts.append(line("series bold", x - 8, area.y(wall.median), x + 8, area.y(wall.median)))
        parts.append(text("label halo end", x + 8, area.y(wall.low) + 13, "estimate"))
    return figure("Measured and estimated wall thickness", HALF, HEIGHT, parts)
