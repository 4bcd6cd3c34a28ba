"""Messages in the public record format."""

import json
import math
from datetime import datetime
from typing import Any

import numpy as np

from iowatch.batch import BAD, SAMPLE, Batch, InspectionRow, ThicknessRow
from iowatch.decode.decoded import Decoded
from iowatch.events import Rejected
from iowatch.plant import Plant
from iowatch.plant.sources import Source
from iowatch.times import EARLIEST_MS, HOUR_MS, LATEST_MS, to_ms

MAX_MESSAGE_BYTES = 8 * 2**20
MAX_DEPTH = 32


class MessageDecoder:
    """Gathers the records of many messages into one batch."""

    def __init__(self, plant: Plant, now_ms: int) -> None:
        self._plant, self._now_ms = plant, now_ms
        self._samples: dict[str, list[tuple[int, float, int]]] = {}
        self._decoded = Decoded()

    def add(self, payload: bytes, source: str | Source, origin: str) -> None:
        try:
            if len(payload) > MAX_MESSAGE_BYTES:
                raise ValueError("too large")
            records = json.loads(payload)
        except (ValueError, TypeError, RecursionError) as error:
            self._decoded.rejected.append(Rejected.of(f"not valid JSON: {error}", origin, payload or b""))
            return
        for index, record in enumerate(records if isinstance(records, list) else [records]):
            self.record(record, source, f"{origin}[{index}]" if isinstance(records, list) else origin)

    def record(self, record: Any, kind: str | Source, origin: str) -> None:
        try:
            self._take(record, kind)
            self._decoded.taken += 1
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
            self._decoded.rejected.append(Rejected.of(str(error), origin, str(record)))

    def _time(self, text: str, latest_ms: int = 0) -> int:
        time_ms = to_ms(datetime.fromisoformat(text), self._plant.zone)
        if not EARLIEST_MS <= time_ms <= (latest_ms or self._now_ms + HOUR_MS):
            raise ValueError("time out of range")
        return time_ms

    def _take(self, record: dict[str, Any], kind: str | Source) -> None:
        batch = self._decoded.batch
        if kind == "readings":
            if record["tag"] not in self._plant.tag_names:
                raise ValueError(f"unknown tag {record['tag']!r}")
            quality = ("good", "uncertain", "bad").index(record.get("quality") or "good")
            value = math.nan if record["value"] in (None, "") else float(record["value"])
            row = self._time(record["time"]), value, quality if math.isfinite(value) else BAD
            self._samples.setdefault(self._plant.tag_names[record["tag"]], []).append(row)
        elif kind == "assays":
            for assayed in ("sulphur", "tan"):
                if record.get(assayed) not in (None, ""):
                    channel = self._plant.channels[f"{record['unit']}.{assayed}"].id
                    row = self._time(record["time"]), float(record[assayed]), 0
                    self._samples.setdefault(channel, []).append(row)
        elif kind == "inspections":
            done = self._time(record["done"]) if record.get("done") else None
            item = self._plant.items[record["item"]].id
            batch.inspections.append(
                InspectionRow(record["id"], item, self._time(record["due"], LATEST_MS), done)
            )
        else:
            item = self._plant.items[record["item"]].id
            mm = float(record["thickness_mm"])
            batch.thickness.append(ThicknessRow(item, record["cml"], self._time(record["time"]), mm))

    def finish(self) -> Decoded:
        decoded = self._decoded
        decoded.batch.samples = {name: np.array(rows, SAMPLE) for name, rows in self._samples.items()}
        self._samples, self._decoded = {}, Decoded(Batch())
        return decoded
