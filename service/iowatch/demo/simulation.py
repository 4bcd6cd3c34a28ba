"""Simulated records. Every value is a function of its time, so the live feed carries on from the history."""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iowatch.batch import BAD, GOOD, Batch, InspectionRow, Rows, ThicknessRow, samples
from iowatch.demo.site import plant
from iowatch.plant.channels import assay_channel
from iowatch.times import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS
from iowatch_models.arrays import Floats, Ints
from iowatch_models.sulfidation.life import YEAR_MS

HISTORY_DAYS = 730
LIVE_STEP_MS = 2 * SECOND_MS

# By tag: the usual value, and how far it wanders.
TAGS = {
    "TI-1060": (221, 5), "TI-1076": (243, 7), "TI-1114": (277, 7), "TI-1078": (358, 4),
    "TI-1090": (351, 4), "TI-1131": (299, 8), "TI-1140": (340, 5), "TI-1120": (233, 6),
    "TI-2010": (393, 5), "TI-2220": (306, 8), "TI-2230": (326, 6),
    "TI-3310": (31, 6), "FI-3310": (0.5, 0.3), "AI-3310": (6.9, 0.6), "PI-3001": (3.1, 0.4),
}  # fmt: skip
# The order in which the plant file's crudes are run.
SLATE = ("medium", "sour", "sweet", "medium", "acid", "sour", "sweet", "sour", "medium")
CAMPAIGN_DAYS = 17
# The lab reports this many days' assays late, from an acid campaign that many days ago. A later one would
# change the band that the running quarter is judged against, and so overturn an alert that was just raised.
LATE_ASSAY_DAYS, LATE_ASSAY_AGO_DAYS = CAMPAIGN_DAYS, 17 * CAMPAIGN_DAYS


class Spell(NamedTuple):
    tag: str
    days_ago: float
    hours: float
    rise: float = 0


EXCURSIONS = (
    Spell("TI-1078", 410, 20, 14), Spell("TI-1078", 140, 9, 12), Spell("TI-1078", 12, 30, 19),
    Spell("TI-1076", 300, 120, 20), Spell("TI-1076", 45, 150, 24), Spell("TI-1076", 0.4, 14, 21),
    Spell("TI-2010", 70, 16, 15), Spell("AI-3310", 25, 40, -2.2),
)  # fmt: skip
BAD_QUALITY = (Spell("TI-1131", 6, 60), Spell("TI-1140", 0.3, 48))
FROZEN = Spell("TI-2230", 0.8, 48)
# The live feed overfires F-1 for a minute in every five.
LIVE_SURGE_EVERY_MS, LIVE_SURGE_FROM_MS, LIVE_SURGE = 5 * MINUTE_MS, 30 * SECOND_MS, 13

# By item: the wall at the first survey in mm, and each CML's true rate in mm/y.
WALLS = {
    "E-8": (12.3, {"inlet nozzle": 0.16, "shell north": 0.09, "shell south": 0.11, "channel": 0.07}),
    "L-114": (8.4, {"elbow 1": 1.05, "elbow 2": 0.45, "straight run": 0.3}),
    "F-1": (13.8, {"outlet bend": 0.55, "reducer": 0.45, "mid-line": 0.35}),
    "L-220": (7.6, {"pump discharge": 0.3, "tee": 0.22}),
}
SURVEYS_DAYS_AGO = (720, 420, 120)


@dataclass(frozen=True)
class Simulation:
    """The history ends, and the live feed begins, at `now_ms`."""

    now_ms: int

    def history(self) -> Batch:
        """Hourly readings, daily assays but for the late ones, inspections and thickness surveys."""
        hours = np.arange(self._day_ms(HISTORY_DAYS), self.now_ms, HOUR_MS)
        days_ago = np.arange(HISTORY_DAYS, -1, -1)
        records = self._readings(np.append(hours, self.now_ms)) | self._assays(days_ago[~_late(days_ago)])
        return Batch(records, self._inspections(), self._surveys())

    def late_assays(self) -> Batch:
        """The assays of an acid campaign in a quarter that has closed. They revise it, and those after."""
        days_ago = np.arange(HISTORY_DAYS, -1, -1)
        return Batch(self._assays(days_ago[_late(days_ago)]))

    def live(self, after_ms: int, until_ms: int) -> Batch:
        """The feed's records in (after, until]."""
        times = np.arange(after_ms // LIVE_STEP_MS + 1, until_ms // LIVE_STEP_MS + 1) * LIVE_STEP_MS
        sampled = times[times % DAY_MS == 0]
        assays = self._assays((self._day_ms(0) - sampled) // DAY_MS) if len(sampled) else {}
        return Batch(self._readings(times) | assays) if len(times) else Batch()

    def _day_ms(self, days_ago: int) -> int:
        return (self.now_ms // DAY_MS - days_ago) * DAY_MS

    def _progress(self, spell: Spell, times: Ints) -> Floats:
        """From 0 to 1 over the spell."""
        return (times - (self.now_ms - spell.days_ago * DAY_MS)) / (spell.hours * HOUR_MS)

    def _during(self, spell: Spell, times: Ints) -> Rows:
        return np.asarray(np.abs(self._progress(spell, times) - 0.5) < 0.5)

    def _readings(self, times: Ints) -> dict[str, Rows]:
        days = (times - self.now_ms) / DAY_MS
        readings = {}
        for tag, (usual, wander) in TAGS.items():
            phase = zlib.crc32(tag.encode()) % 1000
            waves = ((0.5, 83), (0.3, 11), (0.12, 1))
            swing = sum(share * np.sin(phase + 2 * np.pi * days / period) for share, period in waves)
            values = usual + wander * (swing + 0.06 * _noise(tag, times))
            quality = np.full(len(times), GOOD)
            for spell in EXCURSIONS:
                if spell.tag == tag:
                    values += spell.rise * np.clip(3 - 6 * np.abs(self._progress(spell, times) - 0.5), 0, 1)
            for spell in BAD_QUALITY:
                if spell.tag == tag:
                    quality[self._during(spell, times)] = BAD
            if tag == FROZEN.tag:
                values[self._during(FROZEN, times)] = usual + 1.37
            if tag == "TI-1078":
                since_ms = times - self.now_ms - LIVE_SURGE_FROM_MS
                values += LIVE_SURGE * ((since_ms >= 0) & (since_ms % LIVE_SURGE_EVERY_MS < MINUTE_MS))
            readings[tag] = samples(times, values.round(3), quality)
        return readings

    def _assays(self, days_ago: Ints) -> dict[str, Rows]:
        times = self._day_ms(0) - days_ago * DAY_MS
        library = plant().crudes
        campaigns = (days_ago // CAMPAIGN_DAYS + 5) % len(SLATE)
        crudes = np.array([(library[crude].sulphur, library[crude].tan) for crude in SLATE])[campaigns]
        return {
            assay_channel(unit, assayed): samples(
                times, (column * (1 + 0.05 * _noise(assayed, times))).round(2)
            )
            for unit in ("CDU", "VDU")
            for assayed, column in zip(("sulphur", "tan"), crudes.T, strict=True)
        }

    def _inspections(self) -> list[InspectionRow]:
        rows = [
            InspectionRow(f"UT-{item}-{number}", item, self._day_ms(days_ago - 5), self._day_ms(days_ago))
            for item in WALLS
            for number, days_ago in enumerate(SURVEYS_DAYS_AGO, 1)
        ]
        return [
            *rows,
            InspectionRow("RT-L-114-1", "L-114", self._day_ms(20)),
            InspectionRow("VT-C-1-1", "C-1", self._day_ms(-200)),
        ]

    def _surveys(self) -> list[ThicknessRow]:
        times = np.array([self._day_ms(days_ago) for days_ago in SURVEYS_DAYS_AGO])
        years = (times - times[0]) / YEAR_MS
        rows = []
        for item, (first_mm, rates) in WALLS.items():
            for cml, rate_mm_y in rates.items():
                walls_mm = (first_mm - rate_mm_y * years + 0.05 * _noise(cml, np.arange(len(times)))).round(2)
                rows += [
                    ThicknessRow(item, cml, *pair)
                    for pair in zip(times.tolist(), walls_mm.tolist(), strict=True)
                ]
        return rows


def _late(days_ago: Ints) -> Rows:
    return (days_ago >= LATE_ASSAY_AGO_DAYS) & (days_ago < LATE_ASSAY_AGO_DAYS + LATE_ASSAY_DAYS)


def _noise(name: str, times: Ints) -> Floats:
    """Even between −1 and 1, and the same for the same name and time."""
    mixed = times.astype(np.uint64) + np.uint64(zlib.crc32(name.encode()))
    for _ in range(2):
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed >> np.uint64(11)).astype(np.float64) / 2.0**52 - 1
