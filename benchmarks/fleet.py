"""A simulated fleet: each item has a temperature tag and a window, and each unit daily assays."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from iowatch.batch import Batch, samples
from iowatch.times import DAY_MS, HOUR_MS
from iowatch_models.arrays import Floats, Ints
from iowatch_models.sulfidation.rates import api581

# Histories end here, on 1 January 2025.
END_MS = 1_735_689_600_000
LIMIT_C, DEADBAND_C = 320.0, 2.0


@dataclass(frozen=True)
class Fleet:
    items: int = 1000
    units: int = 10

    @property
    def tags(self) -> list[str]:
        return [f"TI-{number:04}" for number in range(self.items)]

    def plant_text(self) -> str:
        materials = list(api581())
        text = '[plant]\nname = "Simulated fleet"\n'
        for unit in range(self.units):
            text += f'\n[[unit]]\nid = "U{unit}"\nnominal_sulphur = 2\nnominal_tan = 0.5\n'
        for number, tag in enumerate(self.tags):
            text += (
                f'\n[[item]]\nid = "I{number:04}"\nunit = "U{number % self.units}"\n'
                f'material = "{materials[number % len(materials)]}"\ntemperature_tag = "{tag}"\n'
                "nominal_temperature = 300\nprobability_class = 3\nconsequence_class = 4\n"
                f'\n[[iow]]\nid = "W{number:04}"\nitem = "I{number:04}"\ntag = "{tag}"\nlevel = "standard"\n'
                f"high = {LIMIT_C}\ndeadband = {DEADBAND_C}\n"
            )
        return text

    def temperatures(self, times_ms: Ints) -> Floats:
        """A row per time and a column per tag. Each tag goes over its limit about once a month."""
        days = (times_ms[:, None] - END_MS) / DAY_MS + 1.7 * np.arange(self.items)
        noise = np.random.default_rng(int(times_ms[0])).uniform(-0.5, 0.5, days.shape)
        celsius: Floats = 298 + 22 * np.sin(days / 4.7) + 3 * np.sin(days / 1.3) + noise
        return celsius.round(2)

    def assays(self, days: int) -> Batch:
        times = END_MS - np.arange(days, 0, -1) * DAY_MS
        rng = np.random.default_rng(days)
        ranges = {"sulphur": (0.2, 3.5), "tan": (0.1, 1.5)}
        return Batch(
            {
                f"U{unit}.{name}": samples(times, rng.uniform(*limits, days).round(2))
                for unit in range(self.units)
                for name, limits in ranges.items()
            }
        )

    def readings(self, times_ms: Ints) -> Batch:
        columns = self.temperatures(times_ms).T
        return Batch({tag: samples(times_ms, column) for tag, column in zip(self.tags, columns, strict=True)})

    def write(self, folder: Path, days: int) -> int:
        """Write plant.toml, assays.csv and hourly readings.csv. Returns the number of exceedances."""
        folder.mkdir(exist_ok=True)
        (folder / "plant.toml").write_text(self.plant_text())
        assays = self.assays(days).samples
        frames = [
            pl.DataFrame(
                {
                    "time": _text(assays[f"U{unit}.tan"]["time_ms"]),
                    "unit": f"U{unit}",
                    **{name: assays[f"U{unit}.{name}"]["value"] for name in ("sulphur", "tan")},
                }
            )
            for unit in range(self.units)
        ]
        pl.concat(frames).write_csv(folder / "assays.csv")
        exceedances, beyond = 0, np.zeros(self.items, bool)
        with (folder / "readings.csv").open("wb") as file:
            for number, hours in enumerate(np.array_split(np.arange(-24 * days, 0), days // 30 + 1)):
                values = self.temperatures(times := END_MS + hours * HOUR_MS)
                for row in values:
                    exceedances += int(((row > LIMIT_C) & ~beyond).sum())
                    beyond = (row > LIMIT_C) | (beyond & (row > LIMIT_C - DEADBAND_C))
                rows = pl.DataFrame({"time": _text(times)}).join(
                    pl.DataFrame({"tag": self.tags}), how="cross", maintain_order="left_right"
                )
                rows.with_columns(value=values.ravel()).write_csv(file, include_header=not number)
        return exceedances


def _text(times_ms: Ints) -> pl.Series:
    return pl.from_epoch(pl.Series(times_ms.copy()), "ms").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
