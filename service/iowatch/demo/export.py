"""The simulated unit as a plant file and CSV files, which are also examples of each kind of record."""

import csv
import json
from pathlib import Path

from iowatch.decode import encode
from iowatch.demo.simulation import Simulation
from iowatch.demo.site import plant, plant_text
from iowatch.errors import InputError

# By kind: the columns that identify a record, and the rest.
_COLUMNS = {
    "readings": (("time", "tag"), ("value", "quality")),
    "assays": (("time", "unit"), ("sulphur", "tan")),
    "inspections": (("id",), ("item", "due", "done")),
    "thickness": (("item", "cml", "time"), ("thickness_mm",)),
}


def export(simulation: Simulation, folder: Path) -> list[Path]:
    """Returns the files written, the plant file first. It overwrites none."""
    paths = [folder / "plant.toml", *(folder / f"simulated-{kind}.csv" for kind in _COLUMNS)]
    if existing := [path for path in paths if path.exists()]:
        raise InputError(f"{existing[0]} exists already; export to another folder")
    tables: dict[str, dict[tuple[str, ...], dict[str, object]]] = {kind: {} for kind in _COLUMNS}
    for batch in (simulation.history(), simulation.late_assays()):
        for kind, _, message in encode(batch, plant()):
            for record in json.loads(message):
                identity = tuple(record[column] for column in _COLUMNS[kind][0])
                tables[kind].setdefault(identity, {"quality": "good"}).update(record)
    folder.mkdir(parents=True, exist_ok=True)
    paths[0].write_text(plant_text(), encoding="utf-8")
    for path, (kind, (identifying, others)) in zip(paths[1:], _COLUMNS.items(), strict=True):
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, [*identifying, *others], extrasaction="ignore", lineterminator="\n")
            writer.writeheader()
            writer.writerows(record for _, record in sorted(tables[kind].items()))
    return paths
