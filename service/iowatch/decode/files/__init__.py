"""Clean CSV, JSON and JSON Lines files."""

import csv
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from iowatch.decode.decoded import Decoded
from iowatch.decode.messages import MessageDecoder
from iowatch.errors import InputError
from iowatch.plant import Plant
from iowatch.plant.sources import FileSettings

_KINDS = {"tag": "readings", "unit": "assays", "due": "inspections", "cml": "thickness"}


def read(
    path: Path,
    plant: Plant,
    now_ms: int,
    settings: FileSettings,
    name: str,
    progress: Callable[[float], object] | None,
) -> Iterator[Decoded]:
    decoder = MessageDecoder(plant, now_ms)
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        first = file.read(1)
        file.seek(0)
        records: Any = json.load(file) if first == "[" else map(json.loads, file) if first == "{" else None
        for line, record in enumerate(records or csv.DictReader(file), 1 if records else 2):
            kind = next((kind for key, kind in _KINDS.items() if key in record), None)
            if kind is None:
                raise InputError(f"{name}: its columns are not those of any kind of record")
            decoder.record(record, kind, f"{name} line {line}")
            if line % 1_000_000 == 0:
                yield decoder.finish()
    if progress:
        progress(1.0)
    yield decoder.finish()
