"""A simulated plant of four units, whose records come a few days at a time."""

import random
from datetime import UTC, datetime, timedelta

# On two partitions, two of these units fall on each.
UNITS = ("CDU-1", "CDU-2", "VDU-1", "VDU-3")
HIGH_C = 300
START = datetime(2023, 3, 1, tzinfo=UTC)

_UNIT = """
[[unit]]
id = "{unit}"
nominal_sulphur = 1.5
nominal_tan = 0.4

[[item]]
id = "{unit} line"
unit = "{unit}"
material = "carbon_steel"
temperature_tag = "{unit}.T"
nominal_temperature = 280
probability_class = 3
consequence_class = 4

[[iow]]
id = "{unit} hot"
item = "{unit} line"
tag = "{unit}.T"
level = "critical"
high = {high}
deadband = 2
action = "Cut the firing."
"""


def plant_text(units=UNITS, high=HIGH_C):
    head = '[plant]\nname = "Simulated"\nassess_every = "300ms"\n'
    # A reading that still holds today is judged at once, like a live one. The other units are backfills.
    live = "".join(f'[[tag]]\nid = "{unit}.T"\nmax_gap = "36500d"\n' for unit in units if unit.endswith("-1"))
    return head + "".join(_UNIT.format(unit=unit, high=high) for unit in units) + live


class Workload:
    """Hourly readings with excursions, gaps and bad values; late assays; and corrections."""

    def __init__(self, seed):
        self._random = random.Random(seed)
        self._hot = dict.fromkeys(UNITS, False)
        self._cool_hours = {unit: [] for unit in UNITS}
        self.hour = 0

    def time(self, hour):
        return (START + timedelta(hours=hour)).isoformat()

    def reading(self, unit, hour, value, quality="good"):
        return "readings", {"tag": f"{unit}.T", "time": self.time(hour), "value": value, "quality": quality}

    def spell(self, value, hours=3):
        """Every unit at one temperature."""
        self.hour += hours
        self._hot = dict.fromkeys(UNITS, value > HIGH_C)
        return [
            self.reading(unit, hour, value) for hour in range(self.hour - hours, self.hour) for unit in UNITS
        ]

    def days(self, count=4):
        chance, first, records = self._random, self.hour, []
        self.hour += 24 * count
        for hour in range(first, self.hour):
            for unit in UNITS:
                self._hot[unit] ^= chance.random() < 0.03
                value = round(chance.uniform(*((305, 340) if self._hot[unit] else (225, 295))), 2)
                if chance.random() > 0.02:
                    records.append(
                        self.reading(unit, hour, value, "bad" if chance.random() < 0.01 else "good")
                    )
                    if value < HIGH_C and records[-1][1]["quality"] == "good":
                        self._cool_hours[unit].append(hour)
        for unit in UNITS:
            assay = {"sulphur": round(chance.uniform(0.1, 4), 2), "tan": round(chance.uniform(0.1, 3), 2)}
            records.append(
                ("assays", {"unit": unit, "time": self.time(chance.randrange(self.hour)), **assay})
            )
            # These change the figures but no exceedance, so any alert that fires twice is a fault.
            for hour in self._cool_hours[unit][-150::30]:
                records.append(self.reading(unit, hour, round(chance.uniform(225, 295), 2)))
        return records
