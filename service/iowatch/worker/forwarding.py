"""The third stage: lines from the series topic go to InfluxDB. While that is down, they wait in Kafka.

An old value must not stay on top of a newer one. When a worker repeats steps, their lines are dropped, by
the position that is noted with each offset. When a write may have landed late, because it got no answer or
its worker had been replaced, that worker asks through the topic for a `Rewrite` of all that followed.
"""

import logging
import time
from collections.abc import Callable

from aiokafka import AIOKafkaProducer, ConsumerRecord, OffsetAndMetadata, TopicPartition

from iowatch.events import Rejected
from iowatch.sinks.influx import MAX_LINES, InfluxSettings
from iowatch.worker.clients import Message, new_producer, open_log, send_all, started
from iowatch.worker.delivery import Delivery, Reassigned
from iowatch.worker.group import Member, join
from iowatch.worker.outbox import SERIES, Lines, Rewrite, event_message
from iowatch.worker.settings import Context

LINGER_S = 0.25
MAX_PACK_BYTES = 2**20
# How long a write that got no answer may still be carried out.
STRAGGLER_S = 60.0

log = logging.getLogger(__name__)


class Forwarding:
    def __init__(self, context: Context, influx: InfluxSettings, worker_name: str) -> None:
        self._context = context
        self._delivery = Delivery(influx, context.metrics, worker_name)
        # By partition: what to ask for, and when.
        self._doubts: dict[int, tuple[Rewrite, float]] = {}

    async def run(self) -> None:
        context = self._context
        async with self._delivery.writer, started(new_producer(context.kafka)) as producer:
            await self._delivery.report_health()
            async with join(context, "sink", [context.topics.series]) as member:
                while True:
                    taken = await member.take(LINGER_S, MAX_PACK_BYTES)
                    generation = member.generation
                    for partition, records in taken.items():
                        if member.generation == generation:
                            await self._forward(member, partition, records)
                    await self._send_reports(producer)
                    await self._delivery.report_health()

    async def _forward(
        self, member: Member, partition: TopicPartition, records: list[ConsumerRecord]
    ) -> None:
        generation, first, stop = member.generation, records[0].offset, records[-1].offset + 1
        committed = await member.committed(partition)
        if lost := await member.expired(partition, first):
            details = {"partition": partition.partition, "messages": len(lost)}
            log.error("points expired from Kafka before InfluxDB took them", extra=details)
        here = Rewrite(first, int(committed.metadata or -1) if committed else -1)
        messages = _messages(records)
        start = min([here, *(each for each in messages if isinstance(each, Rewrite))])

        def owned() -> bool:
            return member.generation == generation

        confirmed = self._delivery.unanswered = False
        try:
            if start < here:
                position = start.position
                async with open_log(self._context.kafka, partition.topic, partition.partition) as topic:
                    async for earlier in topic.read(max(start.offset, topic.first), first):
                        position = await self._write(_messages(earlier), position, owned)
            position = await self._write(messages, here.position, owned)
            confirmed = await member.commit({partition: OffsetAndMetadata(stop, str(position))}, generation)
        except Reassigned:
            pass
        finally:
            if self._delivery.unanswered or not confirmed:
                wanted, _ = self._doubts.get(partition.partition, (start, 0))
                wait_s = STRAGGLER_S if self._delivery.unanswered else 0
                self._doubts[partition.partition] = min(start, wanted), time.monotonic() + wait_s

    async def _write(self, messages: list[Lines | Rewrite], position: int, owned: Callable[[], bool]) -> int:
        """Write the lines of the steps after `position`, and return the last step that is complete."""
        lines: list[bytes] = []
        for message in messages:
            if isinstance(message, Lines) and message.position > position:
                lines += message.lines()
                position = message.position if message.complete else position
            while len(lines) >= MAX_LINES:
                await self._delivery.write(lines[:MAX_LINES], owned)
                del lines[:MAX_LINES]
        if lines:
            await self._delivery.write(lines, owned)
        return position

    async def _send_reports(self, producer: AIOKafkaProducer) -> None:
        context, refusals = self._context, self._delivery.refusals
        due = {number: rewrite for number, (rewrite, at) in self._doubts.items() if at <= time.monotonic()}
        messages = [Message(context.topics.series, number, None, SERIES.wrap(due[number])) for number in due]
        for reason, count, point in refusals:
            rejected = Rejected.of(f"InfluxDB refused a point: {reason}", context.topics.series, point, count)
            messages.append(event_message(context, rejected))
        await send_all(producer, messages)
        refusals.clear()
        for number in due:
            del self._doubts[number]


def _messages(records: list[ConsumerRecord]) -> list[Lines | Rewrite]:
    messages = []
    for record in records:
        try:
            messages.append(SERIES.unwrap(record.value))
        except ValueError as error:
            log.error("skipped: %s", error, extra={"partition": record.partition, "offset": record.offset})
    return messages
