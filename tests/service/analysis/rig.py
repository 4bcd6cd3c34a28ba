"""Data folders for the tests of the analyses, the report and the console."""

from contextlib import contextmanager
from datetime import UTC, datetime

import numpy as np

from iowatch import demo, replay
from iowatch.analysis.history import History
from iowatch.batch import Batch, samples
from iowatch.events import parse_event
from iowatch.plant import parse_plant
from iowatch.times import HOUR_MS, to_ms

NOW_MS = to_ms(datetime(2025, 5, 20, 9, 30, tzinfo=UTC))
START_MS = to_ms(datetime(2024, 1, 1, tzinfo=UTC))

CRUDES = """
[[crude]]
id = "Light"
sulphur = 0.4
tan = 0.1

[[crude]]
id = "Heavy"
sulphur = 3.4
tan = 1.6

[[crude]]
id = "Unassayed"
sulphur = 1.0
"""

SMALL = f"""
[plant]
name = "Test plant"

[[unit]]
id = "U"
nominal_sulphur = 3.3
nominal_tan = 0.3

[[item]]
id = "E-8"
unit = "U"
material = "carbon_steel"
temperature_tag = "T"
nominal_temperature = 266
probability_class = 3
consequence_class = 4
tan_factor = 2

[[iow]]
id = "HOT"
item = "E-8"
tag = "T"
level = "standard"
high = 254
deadband = 2

[[iow]]
id = "ACID"
item = "E-8"
tag = "U.tan"
level = "informational"
high = 0.2

[[iow]]
id = "PH"
item = "E-8"
tag = "P"
level = "standard"
low = 5
{CRUDES}
"""


def small(*replacements):
    text = SMALL
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return parse_plant(text, name="plant.toml")


def with_second_item(tag):
    item = SMALL[SMALL.index("[[item]]") : SMALL.index("[[iow]]")]
    return small((item, item + item.replace("E-8", "E-9").replace('"T"', f'"{tag}"')))


def demo_plant():
    return parse_plant(demo.plant_text() + CRUDES, name="plant.toml")


def hourly(values, step_ms=HOUR_MS):
    return samples(START_MS + step_ms * np.arange(len(values)), values)


@contextmanager
def replayed(plant, *batches, folder=None):
    with replay.opened(plant, folder) as embedded:
        for batch in batches:
            embedded.ingest(batch if isinstance(batch, Batch) else Batch(batch))
        replay.evaluate(embedded)
        yield History(plant, embedded.database)


def copy_of_cluster(database, published):
    """Make a database like that of `serve --kafka`: its own ledger, under the events of a later one."""
    database.sql.execute("INSERT INTO mirror VALUES ('iow.*')")
    database.sql.execute("DELETE FROM events")
    database.keep(parse_event(body) for (body,) in published.database.sql.execute("SELECT body FROM events"))


def fill_with_demo(folder):
    simulation = demo.Simulation(NOW_MS)
    with replayed(demo_plant(), simulation.history(), simulation.late_assays(), folder=folder):
        return folder
