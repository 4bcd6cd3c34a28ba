"""A fleet's records as a gateway would send them, and as `replay` would read them."""

import asyncio
import json
import subprocess
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl
from aiokafka import AIOKafkaProducer

from benchmarks.fleet import DEADBAND_C, LIMIT_C, Fleet
from benchmarks.processes import IOWATCH
from benchmarks.streaming.servers import Deployment
from iowatch.kafka.topics import DEFAULT_PARTITIONS
from iowatch.worker.clients import partition_of
from iowatch_models.arrays import Floats, Ints

BATCH_BYTES = 100_000

Event = dict[str, Any]
# A key and a value.
Message = tuple[bytes, bytes]


@dataclass(frozen=True)
class Readings:
    """A row of values for each round, and a column for each tag. A round is spread over `spread_ms`."""

    fleet: Fleet
    times_ms: Ints
    values: Floats
    spread_ms: int = 0

    def __getitem__(self, rounds: slice) -> Self:
        return replace(self, times_ms=self.times_ms[rounds], values=self.values[rounds])

    def frame(self) -> pl.DataFrame:
        columns = np.arange(self.fleet.items)
        times_ms = (self.times_ms[:, None] + columns * self.spread_ms // self.fleet.items).ravel()
        return pl.DataFrame(
            {
                "tag": pl.Series(self.fleet.tags).gather(np.tile(columns, len(self.times_ms))),
                "time": pl.from_epoch(pl.Series(times_ms), "ms").dt.strftime("%Y-%m-%dT%H:%M:%S%.3fZ"),
                "value": self.values.ravel(),
            }
        )

    def messages(self, readings_each: int = 1) -> Iterator[Message]:
        """In time order, and keyed by tag. Several readings of a tag make an array."""
        texts = self.frame().select(pl.struct(pl.all()).struct.json_encode()).to_series().cast(pl.Binary)
        keys, width = [tag.encode() for tag in self.fleet.tags], self.fleet.items
        for start in range(0, len(texts), width * readings_each):
            part = texts.slice(start, width * readings_each).to_list()
            if readings_each > 1:
                part = [b"[%b]" % b",".join(part[column::width]) for column in range(width)]
            yield from zip(keys, part, strict=True)

    def crossings(self) -> list[Event]:
        """Each time that a tag goes over its limit, or comes back by the deadband."""
        beyond = np.zeros((len(self.values) + 1, self.fleet.items), bool)
        for number, row in enumerate(self.values):
            beyond[number + 1] = (row > LIMIT_C) | (beyond[number] & (row > LIMIT_C - DEADBAND_C))
        states = self.frame().select("tag", "time", beyond=beyond[1:].ravel())
        return states.filter((beyond[1:] != beyond[:-1]).ravel()).to_dicts()


def write_plant(folder: Path, fleet: Fleet) -> tuple[Path, Path]:
    """The plant file, and two days of assays."""
    fleet.write(folder, days=2)
    return folder / "plant.toml", folder / "assays.csv"


def publish(to: Deployment, plant: Path, *files: Path) -> None:
    options = ["--kafka", to.address, "--prefix", to.topics.prefix, "--strict"]
    subprocess.run([IOWATCH, "publish", plant, *files, *options], check=True, capture_output=True)


def replayed(plant: Path, *files: Path) -> dict[str, list[Event]]:
    run = subprocess.run([IOWATCH, "replay", plant, *files, "--json"], check=True, capture_output=True)
    results: dict[str, list[Event]] = json.loads(run.stdout)
    assert not results.pop("rejected") and results["assessments"] and results["exceedances"]
    return results


class Gateway:
    def __init__(self, producer: AIOKafkaProducer, topic: str) -> None:
        self._producer, self._topic = producer, topic
        self._partitions: dict[bytes, int] = {}

    def batched(self, messages: Iterable[Message]) -> list[tuple[int, Any]]:
        """Kafka's own batches, made ahead so that sending them takes little from the side that is timed."""
        batches = []
        filling: dict[int, Any] = {}
        for key, value in messages:
            partition = self._partition(key)
            while partition not in filling or not filling[partition].append(
                key=key, value=value, timestamp=None
            ):
                filling[partition] = self._producer.create_batch()
                batches.append((partition, filling[partition]))
        return batches

    async def send_batches(self, batches: list[tuple[int, Any]]) -> None:
        sent = [await self._producer.send_batch(batch, self._topic, partition=at) for at, batch in batches]
        await asyncio.gather(*sent)

    async def send(self, key: bytes, value: bytes) -> None:
        await self._producer.send(self._topic, value, key, self._partition(key))

    def _partition(self, key: bytes) -> int:
        if key not in self._partitions:
            self._partitions[key] = partition_of(key.decode(), DEFAULT_PARTITIONS)
        return self._partitions[key]


@asynccontextmanager
async def gateway(to: Deployment) -> AsyncIterator[Gateway]:
    options = {"enable_idempotence": True, "max_batch_size": BATCH_BYTES}
    async with AIOKafkaProducer(bootstrap_servers=to.address, **options) as producer:
        yield Gateway(producer, to.topics.records("readings"))
