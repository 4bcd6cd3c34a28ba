"""A small plant, and short ways to decode text with it."""

import json
import math
from datetime import datetime
from functools import cache

import numpy as np

from iowatch.batch import BAD
from iowatch.decode import Decoded, MessageDecoder, read_file
from iowatch.plant import parse_plant
from iowatch.plant.sources import FileSettings, Source
from iowatch.times import from_ms, to_ms

NOW_MS = to_ms(datetime.fromisoformat("2025-06-01T00:00:00Z"))


def item(name, tag, unit="CDU"):
    return f"""
[[item]]
id = "{name}"
unit = "{unit}"
material = "carbon_steel"
temperature_tag = "{tag}"
nominal_temperature = 300
probability_class = 3
consequence_class = 4
"""


def plant_text(zone="UTC", extra=""):
    return f"""
plant = {{ name = "Test", timezone = "{zone}" }}
iow = [
  {{ id = "W1", item = "E-8", tag = "PI7", level = "standard", high = 5 }},
  {{ id = "W2", item = "E-8", tag = "SKIN_IN", level = "standard", high = 500 }},
]
tag = [
  {{ id = "TI101", aliases = ["ns=2;s=TI101", "CDU.PLC1.TI101", "Température four", "Температура печи"] }},
  {{ id = "TF", uom = "degF" }},
  {{ id = "PI7", uom = "barg" }},
]
crude = [
  {{ id = "Sour 1", sulphur = 3.0, tan = 0.5 }},
  {{ id = "Sweet", sulphur = 0.5, tan = 0.1 }},
  {{ id = "NoTan", sulphur = 1.0 }},
]
[[unit]]
id = "CDU"
nominal_sulphur = 2.0
nominal_tan = 0.3
{item("E-8", "TI101")}{item("F-1", "TI102")}{item("Tuyère", "TF")}{extra}
"""


@cache
def plant(zone="UTC", extra=""):
    return parse_plant(plant_text(zone, extra))


def read(folder, content, *, name="data.csv", site=None, **settings):
    """The whole file as one `Decoded`."""
    path = folder / name
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    parts = read_file(path, site or plant(), now_ms=NOW_MS, settings=FileSettings(**settings), name=name)
    return joined(parts)


def joined(parts):
    whole = Decoded()
    for part in parts:
        for tag, rows in part.batch.samples.items():
            whole.batch.samples[tag] = np.concatenate([whole.batch.samples.get(tag, rows[:0]), rows])
        whole.batch.inspections += part.batch.inspections
        whole.batch.thickness += part.batch.thickness
        whole.rejected += part.rejected
        whole.warnings += part.warnings
        whole.taken += part.taken
    return whole


def receive(message, source="readings", site=None):
    decoder = MessageDecoder(site or plant(), NOW_MS)
    payload = message if isinstance(message, bytes) else json.dumps(message).encode()
    decoder.add(payload, Source(id="s", **source) if isinstance(source, dict) else source, "here")
    return decoder.finish()


def when(time_ms):
    text = from_ms(int(time_ms)).isoformat(sep=" ", timespec="milliseconds")
    return text.removesuffix("+00:00").removesuffix(":00.000").removesuffix(".000")


def series(decoded):
    """{tag: [(UTC time, value)]}, with "bad" or ("uncertain", value) in place of such a value."""

    def shown(value, quality):
        assert quality == BAD or math.isfinite(value)
        return (value, ("uncertain", value), "bad")[quality]

    return {
        tag: [(when(time_ms), shown(value, quality)) for time_ms, value, quality in rows.tolist()]
        for tag, rows in decoded.batch.samples.items()
    }


def values(decoded, tag="TI101"):
    return [value for _, value in series(decoded).get(tag, [])]


def times(decoded, tag="TI101"):
    return [time for time, _ in series(decoded).get(tag, [])]


def faults(decoded):
    return [(each.origin, each.reason.partition(":")[0]) for each in decoded.rejected]
