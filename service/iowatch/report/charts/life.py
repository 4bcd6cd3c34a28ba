"""Life consumed against calendar time, and the life left with its projected end."""

from collections.abc import Sequence
from datetime import datetime, tzinfo

from markupsafe import Markup

from iowatch.events import Assessment
from iowatch.report.charts.axes import LEFT, TOP, Area
from iowatch.report.charts.svg import HALF, box, dot, figure, line, path, text, tip
from iowatch.times import to_ms

HEIGHT = 220
MAX_QUARTERS = 12


def consumed_chart(assessments: Sequence[Assessment]) -> Markup:
    shown = assessments[-MAX_QUARTERS:]
    tallest = max(max(each.delta_rul_days, each.days) for each in shown)
    area = Area.around(HALF, HEIGHT, (0, max(len(shown), 4)), [0, tallest])
    parts = list(area.value_axis("days"))
    for number, each in enumerate(shown):
        left, split, right = (area.x(number + share) for share in (0.16, 0.62, 0.84))
        top = area.y(each.delta_rul_days)
        words = tip(f"{each.window}: {each.delta_rul_days:.1f} days of life in {each.days:.1f} calendar days")
        parts += [
            box("bar", left, top, split, area.bottom, words),
            box("bar-hollow", split, area.y(each.days), right, area.bottom, words),
            text("label middle", (left + split) / 2, top - 4, f"{each.delta_rul_days:.0f}"),
            text(
                "tick middle", (left + right) / 2, area.bottom + 17, each.window[2:] + "*" * (not each.closed)
            ),
        ]
    return figure("Life consumed in each quarter, beside its calendar days", HALF, HEIGHT, parts)


def life_left_chart(assessments: Sequence[Assessment], end_of_life: datetime | None, zone: tzinfo) -> Markup:
    first = assessments[0]
    points = [(to_ms(first.start), first.rul_days + first.delta_rul_days)]
    points += [(to_ms(each.end), each.rul_days) for each in assessments]
    last_ms = to_ms(end_of_life) if end_of_life else points[-1][0]
    span = points[0][0], last_ms + (last_ms - points[0][0]) // 40
    area = Area.around(HALF, HEIGHT, span, [0, *(days for _, days in points)])
    placed = [(area.x(time_ms), area.y(days)) for time_ms, days in points]
    zero = area.y(0)
    parts = [*area.value_axis("days"), *area.time_axis(zone), line("axis", LEFT, zero, area.right, zero)]
    if end_of_life:
        x = area.x(last_ms)
        parts += [line("projected", *placed[-1], x, zero), line("nominal", x, TOP, x, zero)]
        parts.append(text("label end", x - 5, TOP + 10, f"{end_of_life.astimezone(zone):%Y-%m-%d}"))
    parts += [path("series bold", placed), dot("now", *placed[-1], 4)]
    return figure("Life left over time, and its projection", HALF, HEIGHT, parts)
