"""The first stage: input messages become steps on the partition of their process unit."""

import asyncio
import logging
import secrets
import time
from collections import defaultdict

from aiokafka import AIOKafkaProducer, OffsetAndMetadata, TopicPartition

from iowatch.decode import KINDS, MessageDecoder
from iowatch.events import Rejected
from iowatch.plant.sources import Source
from iowatch.system_clock import system_ms
from iowatch.worker.clients import Message, new_producer, partition_of, send_all, started
from iowatch.worker.group import MAX_LINGER_S, Member, Pack, join
from iowatch.worker.outbox import event_message
from iowatch.worker.settings import Context
from iowatch.worker.steps import Mark, Share, pack

MAX_PACK_BYTES = 16 * 2**20
MIN_LINGER_S = 0.1
# The engine's cost is per tag and step, so a pack that touches many tags is followed by a longer wait.
LINGER_PER_TAG_S = 0.0005

log = logging.getLogger(__name__)


class Decoding:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._member: Member | None = None
        self._linger_s = MIN_LINGER_S
        self._warned: set[str] = set()
        self._sources: dict[str, str | Source] = {context.topics.records(kind): kind for kind in KINDS}
        self._sources |= {each.topic: each for each in context.plant.plant.sources.values() if each.topic}

    @property
    def ready(self) -> bool:
        return self._member is not None and self._member.joined

    async def run(self) -> None:
        context = self._context
        async with (
            started(new_producer(context.kafka)) as producer,
            join(context, "decode", self._sources) as member,
        ):
            self._member = member
            while True:
                began_s = time.monotonic()
                await context.pace.wait_for_engine()
                # Messages gathered during that wait too.
                linger_s = max(self._linger_s - (time.monotonic() - began_s), MIN_LINGER_S)
                was_joined = member.joined
                behind = member.backlog() > 10_000
                taken = await member.take(MAX_LINGER_S if behind else linger_s, MAX_PACK_BYTES)
                generation = member.generation
                if taken:
                    await self._report_expiry(member, taken, producer)
                    epochs = await self._epochs(member, taken, generation)
                    await send_all(producer, await asyncio.to_thread(self._decode, taken, epochs))
                    offsets = {
                        partition: OffsetAndMetadata(records[-1].offset + 1, epochs[partition])
                        for partition, records in taken.items()
                    }
                    await member.commit(offsets, generation)
                if was_joined and (not taken or member.backlog() < 1000):
                    context.pace.input_caught_up.set()

    async def _epochs(self, member: Member, taken: Pack, generation: int) -> dict[TopicPartition, str]:
        """The note that says whose offsets these are.

        The engine drops a run of offsets that it has had, lest a replay undo a correction. But a topic that
        was made anew, or a group that an operator wound back, must be read again; both lose the note.
        """
        epochs, fresh = {}, {}
        for partition, records in taken.items():
            committed, first = await member.committed(partition), records[0].offset
            if committed and committed.metadata and committed.offset <= first:
                epochs[partition] = committed.metadata
            else:
                epochs[partition] = secrets.token_hex(4)
                fresh[partition] = OffsetAndMetadata(first, epochs[partition])
        if fresh:
            # If this fails, repeats of this pack will merely not be known for repeats.
            await member.commit(fresh, generation)
        return epochs

    async def _report_expiry(self, member: Member, taken: Pack, producer: AIOKafkaProducer) -> None:
        for partition, records in taken.items():
            if lost := await member.expired(partition, records[0].offset):
                reason = "messages expired from Kafka before they were read"
                origin = f"{partition.topic} partition {partition.partition} offsets {lost[0]} to {lost[-1]}"
                log.error(reason, extra={"origin": origin})
                self._context.metrics.rejected.inc(len(lost))
                await send_all(
                    producer, [event_message(self._context, Rejected.of(reason, origin, "", len(lost)))]
                )

    def _decode(self, taken: Pack, epochs: dict[TopicPartition, str]) -> list[Message]:
        context, plant, time_ms = self._context, self._context.plant.plant, system_ms()
        shares: dict[int, list[Share]] = defaultdict(list)
        rejected, tags = [], 0
        for partition, records in taken.items():
            decoder, source = MessageDecoder(plant, time_ms), self._sources[partition.topic]
            name = f"{partition.topic} partition {partition.partition}"
            for record in records:
                decoder.add(record.value or b"", source, f"{name} offset {record.offset}")
            decoded, mark = decoder.finish(), Mark(epochs[partition], records[-1].offset + 1)
            for unit, batch in decoded.batch.by_unit(plant).items():
                shares[partition_of(unit, context.partitions)].append(Share.of(unit, name, mark, batch))
            rejected += decoded.rejected
            tags += len(decoded.batch.samples)
            self._warn(decoded.warnings)
            context.metrics.messages.inc(len(records))
            context.metrics.records.inc(decoded.taken)
            context.metrics.rejected.inc(decoded.rejected_count)
        self._linger_s = min(max(tags * LINGER_PER_TAG_S, MIN_LINGER_S), MAX_LINGER_S)
        return [
            Message(context.topics.steps, number, None, step)
            for number, its_shares in shares.items()
            for step in pack(context.plant.id, time_ms, its_shares)
        ] + [event_message(context, event) for event in rejected]

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in self._warned and len(self._warned) < 1000:
                self._warned.add(warning)
                log.warning(warning)
