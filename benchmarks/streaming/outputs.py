"""Reads a side's output topics, until they hold the right results."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Hashable, Iterable
from contextlib import asynccontextmanager
from typing import Any

import msgspec
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from benchmarks.streaming.feed import Event
from benchmarks.streaming.servers import Deployment
from iowatch.kafka.topics import DEFAULT_PARTITIONS
from iowatch.worker.clients import started

TIMEOUT_S = 240
FINDINGS = ("alert", "exceedance", "assessment")


class Outputs:
    """The latest of each event. Times are those at which the reader had them, by `time.perf_counter`."""

    def __init__(self, side: Deployment, consumer: AIOKafkaConsumer) -> None:
        self._side, self._consumer = side, consumer
        self.latest: dict[Hashable, Event] = {}
        self.first_seen: dict[Hashable, float] = {}

    async def read_until(self, done: Callable[[], bool], what: str) -> None:
        deadline = time.monotonic() + TIMEOUT_S
        while not done():
            if time.monotonic() > deadline:
                logs = "\n".join(child.output()[-2000:] for child in self._side.children)
                raise TimeoutError(f"waited {TIMEOUT_S} s for {what}:\n{logs}")
            fetched, now = await self._consumer.getmany(timeout_ms=100), time.perf_counter()
            for records in fetched.values():
                for record in records:
                    event = msgspec.json.decode(record.value)
                    self.first_seen.setdefault(key := identity(event), now)
                    self.latest[key] = event

    async def have(self, expected: Iterable[Event]) -> None:
        """Returns once each of these is the latest of its identity."""
        missing = list(expected)

        def none_is_missing() -> bool:
            while missing and _agrees(self.latest.get(identity(missing[-1])), missing[-1]):
                missing.pop()
            return not missing

        await self.read_until(none_is_missing, "the right results")

    async def equal(self, replay: dict[str, list[Event]]) -> float:
        """The time by which the results were those of `replay`, and were in InfluxDB too if there is one."""
        expected = [*limit_alerts(replay), *replay["exceedances"], *replay["assessments"]]
        await self.have(expected)
        await self.stored()
        ended = time.perf_counter()
        standing = {
            key: event
            for key, event in self.latest.items()
            if not event["withdrawn"] and event.get("kind", "exceedance") == "exceedance"
        }
        assert len(standing) == len(expected)
        assert all(_agrees(standing.get(each["id"]), each) for each in expected)
        return ended

    async def stored(self) -> None:
        """Returns once the sink, if there is one, has written all the points that were made."""
        if not self._side.bucket:
            return
        topics = self._side.topics
        partitions = [TopicPartition(topics.series, number) for number in range(DEFAULT_PARTITIONS)]
        async with (
            asyncio.timeout(TIMEOUT_S),
            started(AIOKafkaAdminClient(bootstrap_servers=self._side.address)) as admin,
        ):
            while True:
                await asyncio.sleep(0.1)
                done = await admin.list_consumer_group_offsets(f"{topics.prefix}.sink", partitions=partitions)
                ends = await self._consumer.end_offsets(partitions)
                if all(max(done[each].offset, 0) == end for each, end in ends.items()):
                    return

    def count(self, event_type: str) -> int:
        return sum(event.get("type") == event_type for event in self.latest.values())


def identity(event: Event) -> Hashable:
    """An event's id; or the tag and time of a reading, or of a peer's crossing."""
    key: Hashable = event.get("id") or (event["tag"], event["time"])
    return key


def limit_alerts(replay: dict[str, list[Event]]) -> list[Event]:
    """Without what depends on when an alert was first raised: its wording, and whether it was late."""
    names = ("id", "kind", "state", "iow", "start", "end", "withdrawn")
    return [{name: each[name] for name in names} for each in replay["alerts"] if each["kind"] == "exceedance"]


def _agrees(found: Any, expected: Any) -> bool:
    if isinstance(found, dict) and isinstance(expected, dict):
        return all(_agrees(found.get(name), expected[name]) for name in expected if name != "revision")
    if isinstance(found, float) and isinstance(expected, float):
        return math.isclose(found, expected, rel_tol=0, abs_tol=2e-9)
    return bool(found == expected)


@asynccontextmanager
async def outputs(side: Deployment, *topics: str) -> AsyncIterator[Outputs]:
    """Of these topics, or else of the worker's findings."""
    async with AIOKafkaConsumer(bootstrap_servers=side.address, auto_offset_reset="earliest") as consumer:
        names = topics or map(side.topics.events, FINDINGS)
        consumer.assign(
            [TopicPartition(name, number) for name in names for number in range(DEFAULT_PARTITIONS)]
        )
        yield Outputs(side, consumer)
