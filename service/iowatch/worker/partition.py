"""One partition of the steps topic, and the order in which its work is committed.

1. A step's events and lines are on their topics before the next step starts.
2. Now and then, the ledger's changes go to the changelog, and after them the commit record, which holds the
   position reached.
3. Only then do they go to RocksDB.

A crash anywhere leaves the last commit standing, and the steps after it are taken again.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple, TypeVar

from aiokafka import AIOKafkaProducer

from iowatch.errors import InputError
from iowatch.events import Rejected
from iowatch.kafka.changelog import ChangelogReader, checkpoint_records
from iowatch.plant import Plant
from iowatch.worker.clients import Message, open_log, partition_of, send_all
from iowatch.worker.ledger import COMMITS, Commit, Ledger, Replica
from iowatch.worker.outbox import event_message, pack_lines
from iowatch.worker.plants import Plants
from iowatch.worker.settings import Context
from iowatch.worker.stepper import Stepper
from iowatch.worker.steps import STEPS, Step

T = TypeVar("T")

# A chunk is written whole however little was added to it, so a busy partition waits longer, to write less.
CHECKPOINT_BYTES_PER_S = 200_000
MIN_CHECKPOINT_S = 1.0
MAX_CHECKPOINT_S = 30.0
MAX_PENDING_BYTES = 64 * 2**20

log = logging.getLogger(__name__)


class Conflict(Exception):
    """Another worker has written to this partition of the changelog."""


class Tools(NamedTuple):
    context: Context
    producer: AIOKafkaProducer
    plants: Plants
    # One thread, for all work on the ledger: a long step must not hold up heartbeats or the other stages.
    thread: Executor

    async def in_thread(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self.thread, work, *arguments)


class Partition:
    def __init__(self, tools: Tools, number: int, db: Any) -> None:
        self._context, self._producer, self._plants = tools.context, tools.producer, tools.plants
        self._in_thread = tools.in_thread
        self.number = number
        self._ledger = Ledger(Replica(db))
        self._stepper = self._new_stepper()
        self._writer = secrets.token_hex(4)
        self._changelog_end = 0
        self._committed_at = time.monotonic()
        self.position = self.committed_position = 0
        self.restored = False
        # Set when the partition is to go to another worker, to cut long work short.
        self.released = False

    @property
    def watching(self) -> bool:
        return self.restored and not self._stepper.failing

    def newest_readings_ms(self) -> dict[str, int]:
        return self._stepper.newest_readings_ms()

    async def advance(self, offset: int, message: bytes | None) -> None:
        """Take every step up to and including this one that has not been taken."""
        if not self.restored:
            await self._restore()
        if self.restored and offset > self.position:
            await self._take_missed_steps(offset)
        if self.restored and offset == self.position:
            await self._take(message)

    async def checkpoint(self) -> None:
        if not self.restored or self.position == self.committed_position:
            return
        commit, batches = await self._in_thread(self._prepare_checkpoint)
        for batch in batches:
            await self._append(batch)
        await self._in_thread(self._ledger.settle, commit, self._changelog_end)
        self.committed_position, self._committed_at = commit.position, time.monotonic()
        self._context.metrics.checkpoints.inc()

    async def _take(self, message: bytes | None) -> None:
        context = self._context
        try:
            step = STEPS.unwrap(message)
        except ValueError as error:
            origin = f"{context.topics.steps} partition {self.number} offset {self.position}"
            context.metrics.rejected.inc()
            outputs = [event_message(context, Rejected.of(str(error), origin, message or b""))]
            await send_all(self._producer, outputs)
        else:
            with context.pace.taking(step.now_ms):
                outputs = await self._in_thread(self._step, step, await self._plants.get(step.plant))
                await send_all(self._producer, outputs)
        self.position += 1
        if self._checkpoint_is_due():
            await self.checkpoint()

    def _step(self, step: Step, plant: Plant) -> list[Message]:
        context, result = self._context, self._stepper.step(step, self.position, plant)
        context.metrics.steps.inc()
        context.metrics.engine_failures.inc(result.failures)
        for event in result.events:
            context.metrics.events.labels(event.type).inc()
            if isinstance(event, Rejected):
                context.metrics.rejected.inc(event.count)
        return [event_message(context, event, self._writer) for event in result.events] + [
            Message(context.topics.series, self.number, None, lines)
            for lines in pack_lines(self.position, result.lines)
        ]

    def _checkpoint_is_due(self) -> bool:
        ledger = self._ledger
        wait_s = ledger.pending_bytes / CHECKPOINT_BYTES_PER_S if ledger.pending else MAX_CHECKPOINT_S
        waited_s = time.monotonic() - self._committed_at
        too_much = ledger.pending_bytes > MAX_PENDING_BYTES
        return too_much or waited_s >= min(max(wait_s, MIN_CHECKPOINT_S), MAX_CHECKPOINT_S)

    def _prepare_checkpoint(self) -> tuple[Commit, list[Any]]:
        writes, replica = self._ledger.pending, self._ledger.replica
        commit = Commit(self.position, self._context.partitions, replica.digest_after(writes))
        batches = [self._producer.create_batch()]
        records = checkpoint_records(
            writes, COMMITS.wrap(commit), self._changelog_end, replica.next_offset - 1
        )
        for key, value, headers in records:
            while batches[-1].append(timestamp=None, key=key, value=value, headers=headers) is None:
                batches.append(self._producer.create_batch())
        return commit, batches

    async def _append(self, batch: Any) -> None:
        count = batch.record_count()
        self._context.metrics.changelog_bytes.inc(batch.size())
        landed = await (
            await self._producer.send_batch(batch, self._context.topics.ledger, partition=self.number)
        )
        if landed.offset != self._changelog_end:
            raise Conflict
        self._changelog_end += count

    async def _restore(self) -> None:
        """Bring RocksDB up to the changelog's last commit."""
        context, replica, reader = self._context, self._ledger.replica, ChangelogReader()
        started, known_offset = time.monotonic(), replica.next_offset
        place = f"partition {self.number} of {context.topics.ledger}"
        async with open_log(context.kafka, context.topics.ledger, self.number) as changelog:
            if changelog.end < known_offset:
                raise InputError(
                    f"{place} is shorter than the data folder remembers: Kafka has lost data, or is another "
                    "cluster; restore the topic, or move the folder away to go on from what Kafka has"
                )
            async for records in changelog.read(max(known_offset, changelog.first), changelog.end):
                await self._in_thread(replica.apply, reader.read(records))
                if self.released:
                    return
        if reader.displaced or not replica.intact:
            raise InputError(
                f"the ledger read from {place} fails its check; move the data folder away, "
                "and if that does not help, restore Kafka from a backup"
            )
        commit = replica.commit
        if commit.partitions not in (0, context.partitions):
            raise InputError(
                f"{context.topics.ledger} had {commit.partitions} partitions, which must not change"
            )
        async with open_log(context.kafka, context.topics.steps, self.number) as steps:
            if not steps.first <= commit.position <= steps.end:
                raise InputError(
                    f"{place} needs step {commit.position}, which {context.topics.steps} does not have; "
                    "restore both topics from one backup"
                )
        for key in reader.unsettled_keys:
            self._ledger.pending[key] = replica.get(key)
        self._stepper, self._changelog_end = self._new_stepper(), changelog.end
        self.position = self.committed_position = commit.position
        self.restored = True
        details = {"partition": self.number, "position": self.position, "read": changelog.end - known_offset}
        log.info("restored", extra=details | {"ms": round((time.monotonic() - started) * 1000)})

    async def _take_missed_steps(self, stop: int) -> None:
        """Faust commits an offset on delivery, so it resumes past steps that had not been checkpointed."""
        async with open_log(self._context.kafka, self._context.topics.steps, self.number) as steps:
            async for records in steps.read(self.position, stop):
                for record in records:
                    if self.released:
                        return
                    self.position = record.offset
                    await self._take(record.value)
        self.position = stop

    def _new_stepper(self) -> Stepper:
        def owns(unit: str) -> bool:
            return partition_of(unit, partitions) == number

        partitions, number = self._context.partitions, self.number
        return Stepper(self._ledger, owns, series=self._context.settings.influx is not None)
