"""A batch as messages of the public record format, which decode to the same batch."""

from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from iowatch.batch import GOOD, Batch, Rows
from iowatch.decode.quality import NAMES
from iowatch.plant import Plant
from iowatch.times import from_ms

MAX_ENCODED_BYTES = 500_000
_ROWS_AT_ONCE = 4000


def encode(batch: Batch, plant: Plant) -> Iterator[tuple[str, str, bytes]]:
    """Yield (kind, key, JSON). A record and its correction share a key, so Kafka keeps them in order."""
    for name, rows in batch.samples.items():
        channel = plant.channels[name]
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = rows[start : start + _ROWS_AT_ONCE]
            if channel.is_assay:
                yield from _messages("assays", channel.units[0], _assays(name, part))
            else:
                yield from _messages("readings", name, _readings(name, part))
    # One key for all, since a correction may move an inspection to another item.
    inspections = [
        {
            "id": row.id,
            "item": row.item,
            "due": from_ms(row.due_ms),
            "done": row.done_ms and from_ms(row.done_ms),
        }
        for row in batch.inspections
    ]
    yield from _messages("inspections", "inspections", inspections)
    by_item: dict[str, list[dict[str, Any]]] = {}
    for row in batch.thickness:
        record = {
            "item": row.item,
            "cml": row.cml,
            "time": from_ms(row.time_ms),
            "thickness_mm": row.thickness_mm,
        }
        by_item.setdefault(row.item, []).append(record | {"replaced": row.replaced})
    for item, records in by_item.items():
        yield from _messages("thickness", item, records)


def _times(rows: Rows) -> list[str]:
    times: list[str] = np.datetime_as_string(rows["time_ms"].astype("M8[ms]"), timezone="UTC").tolist()
    return times


def _readings(tag: str, rows: Rows) -> list[dict[str, Any]]:
    # msgspec writes NaN as null.
    records = [
        {"tag": tag, "time": time, "value": value}
        for time, value in zip(_times(rows), rows["value"].tolist(), strict=True)
    ]
    for index in np.flatnonzero(rows["quality"] != GOOD):
        records[index]["quality"] = NAMES[rows["quality"][index]]
    return records


def _assays(channel: str, rows: Rows) -> list[dict[str, Any]]:
    unit, _, assayed = channel.rpartition(".")
    return [
        {"unit": unit, "time": time, assayed: value}
        for time, value in zip(_times(rows), rows["value"].tolist(), strict=True)
    ]


def _messages(kind: str, key: str, records: list[dict[str, Any]]) -> Iterator[tuple[str, str, bytes]]:
    if not records:
        return
    payload = msgspec.json.encode(records)
    if len(payload) < MAX_ENCODED_BYTES or len(records) == 1:
        yield kind, key, payload
    else:
        yield from _messages(kind, key, records[: len(records) // 2])
        yield from _messages(kind, key, records[len(records) // 2 :])
