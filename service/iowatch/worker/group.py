"""A member of a consumer group that takes messages in packs, and keeps a note with each offset."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress

from aiokafka import (
    AIOKafkaConsumer,
    ConsumerRebalanceListener,
    ConsumerRecord,
    OffsetAndMetadata,
    TopicPartition,
)
from aiokafka.errors import CommitFailedError, IllegalStateError, KafkaError

from iowatch.worker.clients import new_admin, started
from iowatch.worker.settings import Context

Pack = dict[TopicPartition, list[ConsumerRecord]]

MAX_LINGER_S = 1.0
IDLE_WAIT_S = 0.5
LAG_EVERY_S = 2.0
# Roughly what a record costs in memory beside its value.
_RECORD_BYTES = 200


class Member(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, context: Context, group: str, consumer: AIOKafkaConsumer) -> None:
        self._context, self._group, self._consumer = context, group, consumer
        self._pack: Pack = {}
        self._committed: dict[TopicPartition, OffsetAndMetadata | None] = {}
        self.joined = False
        self.lag = 0
        # Rises whenever partitions are taken away, even if the same are given back.
        self.generation = 0

    def on_partitions_revoked(self, revoked: Iterable[TopicPartition]) -> None:
        # Whoever gets them next starts from the committed offsets.
        self._pack.clear()
        self._committed.clear()
        self.joined = False
        self.generation += 1

    def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        self.joined = True

    async def measure_lag(self) -> None:
        """Keep `lag` up to date. It asks the broker, since a stage that is held up fetches nothing."""
        consumer = self._consumer
        while True:
            with suppress(KafkaError):
                assigned = list(consumer.assignment())
                firsts, ends = (
                    await consumer.beginning_offsets(assigned),
                    await consumer.end_offsets(assigned),
                )
                read = {each: max(await consumer.committed(each) or 0, firsts[each]) for each in assigned}
                self.lag = sum(max(ends[each] - read[each], 0) for each in assigned)
            await asyncio.sleep(LAG_EVERY_S)

    def backlog(self) -> int:
        """Messages that the last fetch showed to be waiting."""
        assigned = self._consumer.assignment()
        return sum(
            max((self._consumer.highwater(partition) or 0) - committed.offset, 0)
            for partition, committed in self._committed.items()
            if committed and partition in assigned
        )

    async def take(self, linger_s: float, max_bytes: int) -> Pack:
        """Wait a moment for a message, and then `linger_s` for more."""
        self._pack, size, deadline = {}, 0, None
        while (
            size < max_bytes
            and (wait_s := IDLE_WAIT_S if deadline is None else deadline - time.monotonic()) > 0
        ):
            fetched = await self._consumer.getmany(timeout_ms=max(wait_s * 1000, 1), max_records=20_000)
            if not fetched:
                break
            for partition, records in fetched.items():
                self._pack.setdefault(partition, []).extend(records)
                size += sum(record.serialized_value_size for record in records) + _RECORD_BYTES * len(records)
            deadline = deadline or time.monotonic() + linger_s
        pack, self._pack = self._pack, {}
        return pack

    async def committed(self, partition: TopicPartition) -> OffsetAndMetadata | None:
        if partition not in self._committed:
            generation = self.generation
            # The consumer itself would give the offset without its note.
            async with started(new_admin(self._context.kafka)) as admin:
                offsets = await admin.list_consumer_group_offsets(self._group, partitions=[partition])
            if partition not in offsets:
                raise KafkaError("the group's coordinator is not ready")
            found = offsets[partition] if offsets[partition].offset >= 0 else None
            if generation != self.generation:
                return found
            self._committed[partition] = found
        return self._committed[partition]

    async def commit(self, offsets: dict[TopicPartition, OffsetAndMetadata], generation: int) -> bool:
        """False if the partitions have been taken away since `generation`."""
        try:
            if generation == self.generation:
                await self._consumer.commit(offsets)
        except (CommitFailedError, IllegalStateError):
            return False
        if generation == self.generation:
            self._committed |= offsets
        return generation == self.generation

    async def expired(self, partition: TopicPartition, first_taken: int) -> range:
        """The offsets before this one that Kafka deleted before the group had read them."""
        committed = await self.committed(partition)
        if committed is None or committed.offset >= first_taken:
            return range(0)
        return range(committed.offset, (await self._consumer.beginning_offsets([partition]))[partition])


@asynccontextmanager
async def join(context: Context, stage: str, topics: Iterable[str]) -> AsyncIterator[Member]:
    session_ms = context.settings.session_timeout_s * 1000
    consumer = AIOKafkaConsumer(
        **context.kafka.client_options(),
        group_id=context.group(stage),
        client_id=context.client_id,
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
        session_timeout_ms=session_ms,
        heartbeat_interval_ms=min(session_ms // 4, 1000),
        # A fetch costs far more than a message, so the broker gathers a trickle for a moment.
        fetch_min_bytes=2**16,
        fetch_max_wait_ms=50,
    )
    member = Member(context, context.group(stage), consumer)
    async with started(consumer):
        consumer.subscribe(list(topics), listener=member)
        context.metrics.lags[stage] = lambda: member.lag
        measuring = asyncio.create_task(member.measure_lag())
        try:
            yield member
        finally:
            measuring.cancel()
            member.on_partitions_revoked(())
