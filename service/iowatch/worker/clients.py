"""The aiokafka clients that the stages share: a producer, an admin, and a reader of one partition."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Iterable
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.partitioner import murmur2

from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import MAX_BATCH_BYTES

CLOSE_TIMEOUT_S = 3.0

_closing: set[asyncio.Task[None]] = set()


class Message(NamedTuple):
    topic: str
    partition: int | None
    key: bytes | None
    value: bytes


def stopping() -> bool:
    """Whether the running task has been told to stop."""
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0


def partition_of(name: str, partitions: int) -> int:
    """As Kafka's own partitioner would have it. This is part of the stored format."""
    return int(murmur2(name.encode()) & 0x7FFFFFFF) % partitions


async def close(closing: Coroutine[Any, Any, None], timeout_s: float = CLOSE_TIMEOUT_S) -> bool:
    """Whether it finished in time. A client waits for the broker as it closes, and the broker may be gone.

    It goes on closing in the background. Its errors, even a stray `CancelledError`, are not the caller's.
    """
    task = asyncio.create_task(closing)
    _closing.add(task)
    task.add_done_callback(_closing.discard)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    await asyncio.wait([task], timeout=timeout_s)
    return task.done()


@asynccontextmanager
async def started(client: Any) -> AsyncIterator[Any]:
    try:
        await client.start()
        yield client
    finally:
        await close(client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop())


def new_producer(kafka: KafkaSettings) -> AIOKafkaProducer:
    """Idempotent, so that retries neither repeat nor reorder, and go on for as long as an outage lasts."""
    return AIOKafkaProducer(**kafka.client_options(), enable_idempotence=True, max_batch_size=MAX_BATCH_BYTES)


def new_admin(kafka: KafkaSettings) -> AIOKafkaAdminClient:
    return AIOKafkaAdminClient(**kafka.client_options(), request_timeout_ms=10_000)


async def send_all(producer: AIOKafkaProducer, messages: Iterable[Message]) -> None:
    """Returns once the broker has them all."""
    sent = [await producer.send(each.topic, each.value, each.key, each.partition) for each in messages]
    await asyncio.gather(*sent)


class PartitionLog(NamedTuple):
    """One partition, outside any consumer group, with its first and end offsets when it was opened."""

    consumer: AIOKafkaConsumer
    partition: TopicPartition
    first: int
    end: int

    async def read(self, start: int, stop: int) -> AsyncIterator[list[ConsumerRecord]]:
        self.consumer.seek(self.partition, start)
        while await self.consumer.position(self.partition) < stop:
            fetched = await self.consumer.getmany(timeout_ms=500)
            yield [record for record in fetched.get(self.partition, ()) if record.offset < stop]


@asynccontextmanager
async def open_log(kafka: KafkaSettings, topic: str, number: int) -> AsyncIterator[PartitionLog]:
    partition = TopicPartition(topic, number)
    client = AIOKafkaConsumer(**kafka.client_options(), auto_offset_reset="none", fetch_max_wait_ms=10)
    async with started(client) as consumer:
        consumer.assign([partition])
        first, end = await consumer.beginning_offsets([partition]), await consumer.end_offsets([partition])
        yield PartitionLog(consumer, partition, first[partition], end[partition])
