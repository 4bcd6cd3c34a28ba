"""How fast a worker drains readings from Kafka, beside Faust and Quix Streams on the same messages."""

import asyncio
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import peers
from benchmarks.fleet import DEADBAND_C, END_MS, LIMIT_C, Fleet
from benchmarks.results import Comparison
from benchmarks.streaming.feed import Readings, gateway, publish, replayed, write_plant
from benchmarks.streaming.outputs import identity, limit_alerts, outputs
from benchmarks.streaming.servers import Servers
from iowatch.times import SECOND_MS

# Each tag has one reading in a round. The first rounds are not timed: they see a side through its start-up.
WARM_ROUNDS = 2
ROUNDS_SINGLY, ROUNDS_IN_ARRAYS, ROUNDS_FOR_FAUST = 1000, 6000, 25
UNIT = "readings/s"


class Rates(NamedTuple):
    # Until every alert is out, which is all that the peers do; and until everything is.
    alerts: float
    everything: float


class Race:
    """One set of messages, for each side in turn."""

    def __init__(self, servers: Servers, folder: Path, rounds: int, readings_each: int) -> None:
        self._servers, self._name, self._readings_each = servers, folder.name, readings_each
        times_ms = END_MS - np.arange(WARM_ROUNDS + rounds, 0, -1) * SECOND_MS
        values = (fleet := Fleet()).temperatures(times_ms)
        # Every tag's first and last readings cross the limit, so the outputs show when a side has them.
        values[0], values[-2], values[-1] = LIMIT_C + 10, LIMIT_C - 10, LIMIT_C + 10
        self._readings = readings = Readings(fleet, times_ms, values)
        self._warm, self._timed = readings[:WARM_ROUNDS], readings[WARM_ROUNDS:]
        self._plant, self._assays = write_plant(folder, fleet)
        readings.frame().write_csv(folder / "readings.csv")
        self._replay = replayed(self._plant, self._assays, folder / "readings.csv")
        assert len(self._replay["exceedances"]) == sum(each["beyond"] for each in readings.crossings())

    async def worker(self, *, influx: bool = False, workers: int = 1) -> Rates:
        with self._servers.deployment(f"{self._name}_{workers}_{influx}", influx=influx) as side:
            running = side.start_workers(self._plant, *map(str, range(workers)))
            publish(side, self._plant, self._assays)
            async with gateway(side) as feed, outputs(side) as results:
                batches = feed.batched(self._timed.messages(self._readings_each))
                await feed.send_batches(feed.batched(self._warm.messages(self._readings_each)))
                items = self._readings.fleet.items
                await results.read_until(lambda: results.count("assessment") == items, "first assessments")
                began = time.perf_counter()
                await feed.send_batches(batches)
                await results.have(limit_alerts(self._replay))
                alerted = time.perf_counter()
                ended = await results.equal(self._replay)
            for worker in running:
                assert worker.metric("iowatch_records_total") > self._timed.values.size / 2 / workers
            side.kill()
            assert not influx or side.readings_in_influx() == self._readings.values.size
        return Rates(*(self._timed.values.size / (end - began) for end in (alerted, ended)))

    async def peer(self, python: str | Path, script: str, *options: str) -> float:
        with self._servers.deployment("_".join([self._name, script, *options])) as side:
            prefix, expected = side.topics.prefix, self._readings.crossings()
            side.create({f"{prefix}.crossings": {}, f"{prefix}.changelog": {"cleanup.policy": "compact"}})
            arguments = [side.address, prefix, str(side.folder / "state"), str(LIMIT_C), str(DEADBAND_C)]
            side.start(python, peers.FOLDER / f"{script}.py", *arguments, *options)
            async with gateway(side) as feed, outputs(side, f"{prefix}.crossings") as results:
                batches = feed.batched(self._timed.messages(self._readings_each))
                await feed.send_batches(feed.batched(self._warm.messages(self._readings_each)))
                await results.have(self._warm.crossings())
                began = time.perf_counter()
                await feed.send_batches(batches)
                await results.have(expected)
                ended = time.perf_counter()
            assert results.latest.keys() == set(map(identity, expected))
        return self._timed.values.size / (ended - began)


def run(scratch: Path) -> Iterator[Comparison]:
    quix = peers.quix_python()
    with Servers(scratch) as servers:
        yield from _singly(servers, scratch, quix)
        yield from _in_arrays(servers, scratch, quix)


def _singly(servers: Servers, scratch: Path, python: Path) -> Iterator[Comparison]:
    short = Race(servers, scratch / "short", ROUNDS_FOR_FAUST, 1)
    faust = asyncio.run(short.peer(sys.executable, "faust_table"))
    race = Race(servers, scratch / "singly", ROUNDS_SINGLY, 1)
    quix = asyncio.run(race.peer(python, "quix_threshold", "objects"))
    stored, alone = asyncio.run(race.worker(influx=True)), asyncio.run(race.worker())
    for sink, rates in (("with", stored), ("without", alone)):
        work = f"1 reading per message, {sink} InfluxDB"
        yield Comparison(work, "Faust", rates.everything, faust, UNIT, at_least=10)
        yield Comparison(work, "Quix Streams", rates.everything, quix, UNIT, at_least=0.5)
    yield Comparison("The same, until the last alert", "Quix Streams", alone.alerts, quix, UNIT)
    two = asyncio.run(race.worker(workers=2))
    yield Comparison("The same, two workers", "one worker", two.alerts, alone.alerts, UNIT)


def _in_arrays(servers: Servers, scratch: Path, python: Path) -> Iterator[Comparison]:
    race = Race(servers, scratch / "arrays", ROUNDS_IN_ARRAYS, 100)
    quix, looped = (asyncio.run(race.peer(python, "quix_threshold", each)) for each in ("arrays", "looped"))
    stored, alone = asyncio.run(race.worker(influx=True)), asyncio.run(race.worker())
    for sink, rates in (("with", stored), ("without", alone)):
        work = f"100 readings per message, {sink} InfluxDB"
        yield Comparison(work, "Quix Streams", rates.everything, quix, UNIT, at_least=1)
    yield Comparison("The same, until the last alert", "Quix Streams, looped", alone.alerts, looped, UNIT)
