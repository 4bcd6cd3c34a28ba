"""What a year of 1,000 hourly tags takes to store, and how soon a worker has it back."""

import asyncio
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.fleet import END_MS, Fleet
from benchmarks.results import Figure
from benchmarks.streaming.feed import Readings, publish, replayed
from benchmarks.streaming.outputs import outputs
from benchmarks.streaming.servers import Deployment, Servers, bytes_on_disk
from tests.end_to_end.site import Worker

DAYS = 365


def run(scratch: Path) -> Iterator[Figure]:
    with Servers(scratch) as servers, servers.deployment("year") as side:
        yield from asyncio.run(_measure(side, scratch / "files"))


async def _measure(side: Deployment, folder: Path) -> list[Figure]:
    (fleet := Fleet()).write(folder, DAYS)
    plant, files = folder / "plant.toml", [folder / "assays.csv", folder / "readings.csv"]
    readings = fleet.items * DAYS * 24
    began = time.perf_counter()
    publish(side, plant, *files)
    publish_s = time.perf_counter() - began
    (worker,) = side.start_workers(plant, "first")
    async with outputs(side) as results:
        await results.equal(replayed(plant, *files))
        assert worker.terminate() == 0
        work = "A year of 1,000 hourly tags"
        figures = [
            Figure(f"{work}: `publish --strict`", publish_s, "s"),
            Figure(f"{work}: changelog", side.bytes_in("internal.ledger") / readings, "B/reading"),
            Figure(f"{work}: data folder", bytes_on_disk(worker.data) / readings, "B/reading"),
        ]
        (worker,) = side.start_workers(plant, "first")
        figures.append(Figure(f"{work}: recovery, with its data folder", _recovery_s(worker), "s"))
        assert worker.terminate() == 0
        (worker,) = side.start_workers(plant, "second")
        figures.append(Figure(f"{work}: recovery, from the changelog alone", _recovery_s(worker), "s"))

        # These come out right only if the restored ledger has the newest readings, and the oldest.
        times_ms = np.array([END_MS])
        Readings(fleet, times_ms, fleet.temperatures(times_ms)).frame().write_csv(folder / "next.csv")
        late = [f"U{unit},2024-01-15T12:00:00Z,4.5,2.5\n" for unit in range(fleet.units)]
        (folder / "late.csv").write_text("".join(["unit,time,sulphur,tan\n", *late]))
        publish(side, plant, *(more := [folder / "next.csv", folder / "late.csv"]))
        await results.equal(replayed(plant, *files, *more))
    return figures


def _recovery_s(worker: Worker) -> float:
    """For a worker that has just become ready: the time since it was given its partitions."""
    return time.time() - datetime.fromisoformat(worker.logs("assigned")[0]["time"]).timestamp()
