"""The engine's output as InfluxDB points. docs/influxdb.md describes them.

InfluxDB overwrites a point that has the same measurement, tags and time, field by field. So a point's tags
and time come only from what a revision leaves alone, where that is possible.
"""

import zlib
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

import msgspec

from iowatch.engine.outputs import Signal, Trend
from iowatch.events import Assessment, Exceedance, Finding, ThreatAssessment
from iowatch.plant import Plant
from iowatch.plant.channels import ASSAY_UOM, assay_channel
from iowatch.plant.tables import HotItem
from iowatch.sinks.line_protocol import NS_PER_MS, Field, line, series
from iowatch.times import to_ms

_TAGS = ("unit", "item", "window", "iow", "tag", "kind", "cml")


class Place(NamedTuple):
    """What identifies a point."""

    series: str
    time_ns: int


def event_place(event: Finding) -> Place:
    key = series(event.type, {name: vars(event).get(name) for name in _TAGS})
    start = event.start
    if isinstance(event, Assessment | ThreatAssessment):
        year, quarter = event.window.split("-Q")
        start = datetime(int(year), 3 * int(quarter) - 2, 1, tzinfo=UTC)
    # The digits below the millisecond keep apart two events that start together, without a series for each.
    within_ms = 0 if isinstance(event, Assessment) else zlib.crc32(event.id.encode()) % (NS_PER_MS // 2)
    return Place(key, to_ms(start) * NS_PER_MS + within_ms)


def event_fields(event: Finding) -> dict[str, Field]:
    """Nested parts are flattened with `_`, times become `<name>_ms`, and what is null is left out."""
    fields = dict(_flattened(event.model_dump(exclude={"version", "type", *_TAGS})))
    fields["revision"] = event.revision
    if isinstance(event, Exceedance):
        fields["open"] = event.end is None
    return fields


def withdrawal_line(place: Place) -> str:
    return line(place.series, {"withdrawn": True}, place.time_ns)


def trend_lines(trend: Trend) -> Iterator[str]:
    key = series("trend", {"unit": trend.unit, "item": trend.item, "window": trend.window})
    for day_start_ms in trend.withdrawn_days_ms:
        yield withdrawal_line(Place(key, day_start_ms * NS_PER_MS))
    for day in trend.days:
        figures = {name: float(value) for name, value in day._asdict().items() if name != "day_start_ms"}
        yield line(key, figures | {"withdrawn": False}, day.day_start_ms * NS_PER_MS)


def signal_lines(channel: str, signal: Signal) -> list[str]:
    key = series("reading", {"tag": channel})
    if not len(signal.value):
        return []
    # A JSON writer spells numbers several times as fast as `repr` does, and NaN as null.
    times_ns, values = (
        msgspec.json.encode(column.tolist()).decode()[1:-1].split(",")
        for column in (signal.time_ms * NS_PER_MS, signal.value)
    )
    return [
        f"{key} good=false {time_ns}" if value == "null" else f"{key} value={value},good=true {time_ns}"
        for time_ns, value in zip(times_ns, values, strict=True)
    ]


def plant_points(plant: Plant, units: set[str]) -> dict[str, dict[str, Field]]:
    """The fields of these units' items and windows, by series: what a dashboard needs of the plant file."""
    points: dict[str, dict[str, Field]] = {}
    for item in plant.items.values():
        if item.unit in units:
            points[series("item", {"unit": item.unit, "item": item.id})] = {
                "temperature_tag": item.temperature_tag if isinstance(item, HotItem) else "",
                "material": item.material if isinstance(item, HotItem) else "",
                **{f"{assayed}_tag": assay_channel(item.unit, assayed) for assayed in ASSAY_UOM},
            }
    for iow in plant.iows.values():
        if (unit := plant.items[iow.item].unit) in units:
            for side, limit in (("high", iow.high), ("low", iow.low)):
                if limit is not None:
                    tags = {"unit": unit, "item": iow.item, "iow": iow.id, "tag": iow.tag, "side": side}
                    uom = plant.channels[iow.tag].uom
                    points[series("iow", tags)] = {"threshold": float(limit), "level": iow.level, "uom": uom}
    return points


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Field]]:
    for key, value in values.items():
        if isinstance(value, float | str | bool):
            yield prefix + key, value
        elif isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}_")
        elif isinstance(value, datetime):
            yield f"{prefix}{key}_ms", to_ms(value)
        elif isinstance(value, list):
            yield prefix + key, " ".join(map(str, value))
        elif value is not None:
            # Always a float, since InfluxDB refuses a field whose type changes.
            yield prefix + key, float(value)
