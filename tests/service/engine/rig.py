"""A plant and an engine on a dict, with shorthands for feeding them."""

import json
from datetime import datetime

from iowatch.batch import BAD, GOOD, Batch, InspectionRow, ThicknessRow, samples
from iowatch.engine import Engine, MemoryStore
from iowatch.plant import parse_plant
from iowatch.times import DAY_MS, HOUR_MS, to_ms

UNIT = {"id": "U", "nominal_sulphur": 3.3, "nominal_tan": 0.3}
ITEM = {
    "id": "E-8",
    "unit": "U",
    "material": "carbon_steel",
    "temperature_tag": "T",
    "nominal_temperature": 266,
    "probability_class": 3,
    "consequence_class": 4,
}
IOW = {"id": "W", "item": "E-8", "tag": "T", "level": "standard", "high": 370}


def at(text):
    return to_ms(datetime.fromisoformat(text))


START = at("2023-01-01")


def hour(count):
    return START + round(count * HOUR_MS)


def day(count):
    return START + round(count * DAY_MS)


def _inline(value):
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)} = {_inline(each)}" for key, each in value.items() if each is not None)
        return "{" + ", ".join(pairs) + "}"
    return f"[{', '.join(map(_inline, value))}]" if isinstance(value, list) else json.dumps(value)


def toml(tables):
    return "\n".join(f"{name} = {_inline(value)}" for name, value in tables.items())


def tables(item=None, iow=None, tag=None, unit=None, site=None, **others):
    """One unit and one item, with a window and a [[tag]] table if asked for. A None drops its key."""
    return {
        "plant": {"name": "Test", "assess_every": "0s"} | (site or {}),
        "unit": [UNIT | (unit or {})],
        "item": [ITEM | (item or {})],
        "iow": [] if iow is None else [IOW | iow],
        "tag": [] if tag is None else [{"id": "T"} | tag],
    } | others


def plant(**changes):
    return parse_plant(toml(tables(**changes)))


def batch_of(records):
    """From rows, and from (channel, time, value) with None for a bad reading."""
    batch, series = Batch(), {}
    for record in records:
        if isinstance(record, InspectionRow):
            batch.inspections.append(record)
        elif isinstance(record, ThicknessRow):
            batch.thickness.append(record)
        else:
            channel, time_ms, value, *quality = record
            row = (time_ms, float("nan"), BAD) if value is None else (time_ms, value, *(quality or [GOOD]))
            series.setdefault(channel, []).append(row)
    batch.samples = {channel: samples(*zip(*rows, strict=True)) for channel, rows in series.items()}
    return batch


def hourly(*values, first=0, tag="T"):
    return [(tag, hour(first + number), value) for number, value in enumerate(values)]


def steady(temperature, days=90, first_day=0, sulphur=3.3, tan=0.3):
    """Hourly readings up to and including the end, and daily assays."""
    readings = hourly(*[temperature] * (days * 24 + 1), first=first_day * 24)
    feed = (("U.sulphur", sulphur), ("U.tan", tan))
    return readings + [(name, day(first_day + n), value) for n in range(days) for name, value in feed]


class Rig:
    def __init__(self, plant):
        self.store = MemoryStore()
        self.revision = 0
        self.latest = {}
        self.log = []
        self.trend = {}
        self.restart(plant)

    def restart(self, plant):
        self.units = list(dict.fromkeys([*getattr(self, "units", []), *plant.units]))
        self.plant, self.engine = plant, Engine(plant, self.store, series=True)

    def feed(self, records=(), now_ms=None, until_ms=None):
        """One step of every unit. Returns its events."""
        shares = batch_of(records).by_unit(self.plant)
        events = []
        for unit in self.units:
            self.revision += 1
            output = self.engine.process(
                unit, shares.get(unit, Batch()), revision=self.revision, now_ms=now_ms, until_ms=until_ms
            )
            events += output.events
            for trend in output.trends:
                self.trend |= {(trend.item, each.day_start_ms): each for each in trend.days}
                for day_ms in trend.withdrawn_days_ms:
                    del self.trend[trend.item, day_ms]
        self.latest |= {event.id: event for event in events}
        self.log += events
        return events

    def one_by_one(self, records):
        for record in records:
            self.feed([record])
        return self

    def listed(self, kind):
        found = [each for each in self.latest.values() if each.type == kind and not each.withdrawn]
        return sorted(found, key=lambda each: (each.item, each.start, each.id))

    def alerts(self, kind, tag=None):
        return [each for each in self.listed("alert") if each.kind == kind and tag in (None, each.tag)]

    def history(self, kind):
        """The states in which alerts of a kind were published, in order."""
        return [each.state for each in self.log if each.type == "alert" and each.kind == kind]


def replayed(plant, records, until_ms=None):
    rig = Rig(plant)
    rig.feed(records, until_ms=until_ms)
    return rig
