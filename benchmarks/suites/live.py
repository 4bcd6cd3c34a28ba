"""A worker with InfluxDB at a steady rate: how soon it alerts, and what it uses."""

import asyncio
import time
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.fleet import END_MS, LIMIT_C, Fleet
from benchmarks.processes import IOWATCH, measured
from benchmarks.results import Comparison, Figure
from benchmarks.streaming.feed import Gateway, Message, Readings, gateway, publish, replayed, write_plant
from benchmarks.streaming.outputs import Outputs, outputs
from benchmarks.streaming.servers import Deployment, Servers, cpu_seconds, resident_megabytes
from iowatch.times import HOUR_MS, MINUTE_MS, SECOND_MS

# By then the history that went before has reached the changelog.
UNTIMED_S = 30
ROUND_TRIP_S = 5
SEND_EVERY_S = 0.005
# A chunk of readings is written whole, so its cost depends on how full it is. At a reading a second it
# spans this long, and the timed readings lie at the middle of one.
CHUNK_MS = 2**20
MIDDLE_MS = (END_MS - HOUR_MS) // CHUNK_MS * CHUNK_MS + CHUNK_MS // 2


@dataclass(frozen=True)
class Load:
    name: str
    fleet: Fleet
    every_ms: int
    history_rounds: int
    # A whole number of rounds, and of the intervals at which the worker reassesses.
    timed_s: int

    @property
    def per_second(self) -> float:
        return self.fleet.items * SECOND_MS / self.every_ms

    def readings(self) -> Readings:
        """History, and then the live rounds. In those, each of 1,000 tags is once briefly over its limit."""
        untimed, timed = (-(-seconds * SECOND_MS // self.every_ms) for seconds in (UNTIMED_S, self.timed_s))
        rounds = np.arange(-self.history_rounds - untimed, timed)
        times_ms = MIDDLE_MS + (rounds - timed // 2) * self.every_ms
        values = self.fleet.temperatures(times_ms) - 10
        for column in range(0, self.fleet.items, max(self.fleet.items // 1000, 1)):
            values[(rounds >= column % timed) & (rounds < column % timed + 5), column] += 50
        return Readings(self.fleet, times_ms, values.round(2), self.every_ms)


FAST = Load("1,000 tags, each read every second", Fleet(), SECOND_MS, history_rounds=2000, timed_s=30)
# From this size on, a plant is reassessed every 30 s.
WIDE = Load("3,000 tags, each read every minute", Fleet(3000, 30), MINUTE_MS, history_rounds=128, timed_s=60)


def run(scratch: Path) -> Iterator[Comparison | Figure]:
    with Servers(scratch) as servers:
        bare_ms = asyncio.run(_round_trips(servers))
        alerts_ms, figures = asyncio.run(_steady(servers, scratch / "fast", FAST))
        for name, percent in (("median", 50), ("p99", 99)):
            ours, theirs = (float(np.percentile(each, percent)) for each in (alerts_ms, bare_ms))
            yield Comparison(f"Reading to alert, {name}", "a bare round trip", ours, theirs, "ms")
        yield Figure("Reading to alert, p99", ours, "ms", at_most=1000)
        yield from figures
        alerts_ms, figures = asyncio.run(_steady(servers, scratch / "wide", WIDE))
        yield Figure(f"{WIDE.name}: reading to alert, p99", float(np.percentile(alerts_ms, 99)), "ms")
        yield from figures
    # Every worker holds the whole plant file, however few of its units it runs.
    (plant := scratch / "large.toml").write_text(Fleet(100_000, 1000).plant_text())
    usage = measured(IOWATCH, "check", plant, output=scratch / "out")
    assert "100,000 items" in (scratch / "out").read_text()
    yield Figure("Loading a plant file of 100,000 items", usage.megabytes, "MB")


async def _round_trips(servers: Servers) -> list[float]:
    readings = FAST.readings()[-ROUND_TRIP_S - 1 :]
    with servers.deployment("bare") as side:
        async with gateway(side) as feed, outputs(side, side.topics.records("readings")) as results:
            messages = list(readings.messages())
            due = await _send_steadily(feed, results, messages, FAST.per_second)
            await results.read_until(lambda: len(results.latest) == len(messages), "the readings")
    seen = [results.first_seen[key] for key in readings.frame().select("tag", "time").iter_rows()]
    return [1000 * (end - start) for start, end in zip(due, seen, strict=True)][FAST.fleet.items :]


async def _steady(servers: Servers, folder: Path, load: Load) -> tuple[list[float], list[Figure]]:
    readings, (plant, assays) = load.readings(), write_plant(folder, load.fleet)
    readings.frame().write_csv(everything := folder / "readings.csv")
    replay = replayed(plant, assays, everything)
    timed_count, untimed_count = (round(seconds * load.per_second) for seconds in (load.timed_s, UNTIMED_S))
    rounds = -(-(timed_count + untimed_count) // load.fleet.items)
    history, messages = readings[:-rounds], list(readings[-rounds:].messages())
    early, paced = messages[: -timed_count - untimed_count], messages[-timed_count - untimed_count :]

    with servers.deployment(f"{folder.name}_live", influx=True) as side:
        (worker,) = side.start_workers(plant, "data")
        publish(side, plant, assays)
        async with gateway(side) as feed, outputs(side) as results:
            await feed.send_batches(feed.batched([*history.messages(100), *early]))
            await results.read_until(lambda: results.count("assessment") == load.fleet.items, "history")
            await results.stored()
            await _send_steadily(feed, results, paced[:untimed_count], load.per_second)
            before, began = _used(side, cpu_seconds(worker)), time.perf_counter()
            due = await _send_steadily(feed, results, paced[untimed_count:], load.per_second)
            used = _used(side, cpu_seconds(worker)) - before
            cpu_s, changelog_bytes, assessment_bytes, kafka_bytes = used / (time.perf_counter() - began)
            megabytes = resident_megabytes(worker)
            await results.equal(replay)
        assert side.readings_in_influx() == readings.values.size

    timed = readings[-rounds:].frame().tail(timed_count).with_columns(due=np.array(due))
    sent = dict(
        timed.filter(timed["value"] > LIMIT_C).unique("tag", keep="first").select("tag", "due").rows()
    )
    alerted: dict[Hashable, float] = {
        event["tag"]: results.first_seen[key]
        for key, event in results.latest.items()
        if event.get("kind") == "exceedance"
    }
    assert sent.keys() == alerted.keys()
    return [1000 * (alerted[tag] - sent[tag]) for tag in sent], [
        Figure(f"{load.name}: CPU", cpu_s, "cores"),
        Figure(f"{load.name}: memory", megabytes, "MB"),
        Figure(f"{load.name}: changelog", changelog_bytes / load.per_second, "B/reading"),
        Figure(f"{load.name}: assessments", assessment_bytes / 1000, "kB/s"),
        Figure(f"{load.name}: all topics", kafka_bytes / 1000, "kB/s"),
    ]


def _used(side: Deployment, cpu_s: float) -> np.ndarray[tuple[int], np.dtype[np.float64]]:
    return np.array([cpu_s, *map(side.bytes_in, ("internal.ledger", "assessments", "*"))])


async def _send_steadily(
    feed: Gateway, results: Outputs, messages: list[Message], per_second: float
) -> list[float]:
    """The time at which each was due. Delay counts from then, so a slow sender cannot hide any."""
    due: list[float] = (time.perf_counter() + np.arange(len(messages)) / per_second).tolist()

    async def send() -> None:
        for message, at in zip(messages, due, strict=True):
            while time.perf_counter() < at:
                await asyncio.sleep(SEND_EVERY_S)
            await feed.send(*message)

    sending = asyncio.create_task(send())
    await results.read_until(sending.done, "the feed to end")
    await sending
    return due
