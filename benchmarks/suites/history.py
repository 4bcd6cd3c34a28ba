"""What stored history does to the cost of new records, on the embedded store."""

import time
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from benchmarks.fleet import END_MS, Fleet
from benchmarks.results import Comparison, Figure
from iowatch.batch import Batch, samples
from iowatch.embedded import Database, Embedded
from iowatch.events import Assessment, Event
from iowatch.plant import parse_plant
from iowatch.times import DAY_MS, HOUR_MS, SECOND_MS

# A whole quarter, so that both sides meet every place in a chunk and in a window.
LIVE_READINGS = 90 * 24


class _Metered(Database):
    written = 0

    def put(self, key: str, value: bytes) -> None:
        self.written += len(value)
        super().put(key, value)


class _Service:
    """Not durable, so that the disk's flush does not hide the engine's cost."""

    def __init__(self, folder: Path, fleet: Fleet, days: int) -> None:
        self.fleet, self.seconds, self._now_ms = fleet, 0.0, 0
        self.database = _Metered(folder, durable=False)
        self._embedded = Embedded(parse_plant(fleet.plant_text()), self.database)
        if days:
            self._embedded.ingest(fleet.assays(days))
            self.apply(fleet.readings(END_MS + np.arange(-24 * days, 0) * HOUR_MS))
        self.database.written, self.seconds = 0, 0.0

    def apply(self, batch: Batch) -> list[Event]:
        # Publishing is due at every step, which is the costliest case.
        self._now_ms += 10 * SECOND_MS
        began = time.perf_counter()
        events = self._embedded.apply(batch, now_ms=self._now_ms)
        self.seconds += time.perf_counter() - began
        return events


def run(scratch: Path) -> Iterator[Comparison | Figure]:
    yield from _live_reading(scratch)
    yield _one_tag_every_second(scratch)
    yield _late_assay(scratch)


def _live_reading(scratch: Path) -> Iterator[Comparison]:
    one = Fleet(items=1, units=1)
    month, decade = (_Service(scratch / str(days), one, days) for days in (30, 3650))
    for hour in range(LIVE_READINGS):
        batch = one.readings(np.array([END_MS + hour * HOUR_MS]))
        for service in (month, decade):
            assert any(event.type == "assessment" for event in service.apply(batch))
    work, peer = "One live reading, 10 years stored", "itself with 1 month stored"
    ours, theirs = (1e3 * each.seconds / LIVE_READINGS for each in (decade, month))
    yield Comparison(work, peer, ours, theirs, "ms", at_most=1.2)
    ours, theirs = (each.database.written / LIVE_READINGS for each in (decade, month))
    yield Comparison("The same, state written", peer, ours, theirs, "B", at_most=1.2)


def _one_tag_every_second(scratch: Path) -> Comparison:
    """Two services, one 20 days ahead, take their batches by turns, because the machine's speed drifts."""
    one = Fleet(items=1, units=1)
    young, old = (_Service(scratch / name, one, 0) for name in ("young", "old"))
    batches_ms = (END_MS + np.arange(30 * 86_400) * SECOND_MS).reshape(3, -1, 120)
    for times_ms in chain(*batches_ms[:2]):
        old.apply(one.readings(times_ms))
    old.seconds = 0
    for early_ms, late_ms in zip(batches_ms[0], batches_ms[2], strict=True):
        young.apply(one.readings(early_ms))
        events = old.apply(one.readings(late_ms))
    (last,) = (event for event in events if isinstance(event, Assessment))
    assert (round(last.days, 3), last.coverage) == (30, 1)
    work = "One tag every second, in 2-minute batches: days 21–30"
    return Comparison(work, "days 1–10", old.seconds, young.seconds, "s", at_most=1.2)


def _late_assay(scratch: Path) -> Figure:
    service = _Service(scratch / "late", fleet := Fleet(items=100, units=1), 730)
    events = service.apply(Batch({"U0.tan": samples([END_MS - 360 * DAY_MS], [9.0])}))
    revised = {(event.item, event.window) for event in events if isinstance(event, Assessment)}
    assert {item for item, window in revised if window == "2024-Q1"} == {
        f"I{n:04}" for n in range(fleet.items)
    }
    assert min(window for _, window in revised) == "2024-Q1"
    return Figure("An assay a year late, in a unit of 100 items", 1e3 * service.seconds, "ms")
