"""The second stage: a Faust agent runs the engine on the steps topic, and a timer sends the ticks."""

import asyncio
import gc
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from faust.types import TP

from iowatch.system_clock import system_ms
from iowatch.worker.clients import (
    CLOSE_TIMEOUT_S,
    Message,
    close,
    new_producer,
    send_all,
    started,
    stopping,
)
from iowatch.worker.faust_app import LedgerApp
from iowatch.worker.partition import Conflict, Partition, Tools
from iowatch.worker.plants import Plants
from iowatch.worker.settings import Context
from iowatch.worker.steps import STEPS, Step

TICK_S = 1.0
UNREADY_AFTER_S = 5.0
# Our own ticks come back to us, so this long without a step means that Faust has stalled.
STALLED_AFTER_S = 60.0
LAST_CHECKPOINT_TIMEOUT_S = 8.0
FAUST_STOP_TIMEOUT_S = 90.0

log = logging.getLogger(__name__)


class Stuck(Exception):
    """Only a new process will help."""


class Stepping:
    """Outlives each `_Run`, which ends when Faust or Kafka fails."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._run: _Run | None = None
        context.metrics.lags["engine"] = lambda: self._run.lag() if self._run else 0
        context.metrics.newest_reading_ms = lambda: {
            unit: time_ms
            for each in self._partitions()
            for unit, time_ms in each.newest_readings_ms().items()
        }

    @property
    def ready(self) -> bool:
        return self._run is not None and self._run.ready

    def committed_positions(self) -> dict[int, int]:
        return {each.number: each.committed_position for each in self._partitions() if each.restored}

    async def run(self) -> None:
        context = self._context
        # Faust leaves closing the RocksDB files of a failed run to the collector.
        gc.collect()
        thread = ThreadPoolExecutor(1, "engine")
        try:
            async with started(new_producer(context.kafka)) as producer:
                self._run = _Run(Tools(context, producer, Plants(context.kafka, context.plant), thread))
                await self._run.run()
        finally:
            self._run = None
            await asyncio.to_thread(thread.shutdown)

    def _partitions(self) -> list[Partition]:
        return list(self._run.partitions.values()) if self._run else []


class _Run:
    def __init__(self, tools: Tools) -> None:
        self._tools, self._context = tools, tools.context
        self._faust = LedgerApp(tools.context)
        self._app = app = self._faust.app
        self.partitions: dict[int, Partition] = {}
        self._owned: set[int] | None = None
        self._working = asyncio.Lock()
        self._failure: Exception | None = None
        self._unanswered_ticks = 0
        self._sending_since: float | None = None
        app.agent(self._faust.steps, name="engine")(self._agent)
        app.on_partitions_assigned.connect(self._on_assigned)
        app.on_partitions_revoked.connect(self._on_revoked)

    @property
    def ready(self) -> bool:
        """It has its partitions, is watching all their units, and Kafka takes its ticks."""
        watching = {number for number, partition in self.partitions.items() if partition.watching}
        waited_s = time.monotonic() - self._sending_since if self._sending_since else 0
        return self._owned == watching and waited_s < UNREADY_AFTER_S

    def lag(self) -> int:
        assigned = self._app.consumer.assignment() if self.partitions else ()
        return sum(
            max((self._app.consumer.highwater(each) or 0) - self.partitions[each.partition].position, 0)
            for each in assigned
            if each.topic == self._context.topics.steps and each.partition in self.partitions
        )

    async def run(self) -> None:
        tasks = [asyncio.create_task(self._app.start()), asyncio.create_task(self._tick())]
        try:
            while True:
                await asyncio.sleep(0.1)
                for task in tasks:
                    if task.done():
                        task.result()
                if self._failure:
                    raise self._failure
                if self._app.crashed:
                    raise RuntimeError(f"Faust stopped: {self._app.crash_reason!r}")
        finally:
            await close(self._on_revoked(), LAST_CHECKPOINT_TIMEOUT_S)
            for task in tasks:
                task.cancel()
            stopped = await close(self._app.stop(), CLOSE_TIMEOUT_S if stopping() else FAUST_STOP_TIMEOUT_S)
            self.partitions.clear()
            self._faust.close()
            # Its traceback refers to a RocksDB, which stays locked until nothing does.
            self._failure = None
            if not stopped and not stopping():
                raise Stuck("Faust does not stop, and may still hold partitions")

    async def _agent(self, stream: Any) -> None:
        async for event in stream.events():
            message = event.message
            async with self._working:
                self._unanswered_ticks = 0
                if self._owned and message.partition in self._owned and not self._failure:
                    await self._advance(message.partition, message.offset, message.value)

    async def _advance(self, number: int, offset: int, value: bytes | None) -> None:
        try:
            if number not in self.partitions:
                self.partitions[number] = await self._tools.in_thread(
                    Partition, self._tools, number, self._faust.db(number)
                )
            if self._owned:
                await self.partitions[number].advance(offset, value)
        except Conflict:
            log.warning("another worker wrote to the ledger; reading it again", extra={"partition": number})
            self._context.metrics.conflicts.inc()
            del self.partitions[number]
        except asyncio.CancelledError:
            self.partitions.pop(number, None)
            raise
        except Exception as error:
            # It may be between a step and its outputs, and so must not reach a checkpoint.
            self.partitions.pop(number, None)
            self._failure = error

    async def _on_assigned(self, _: object, assigned: set[TP], **__: object) -> None:
        self._owned = {each.partition for each in assigned if each.topic == self._context.topics.steps}
        log.info("assigned", extra={"partitions": sorted(self._owned)})

    async def _on_revoked(self, *_: object, **__: object) -> None:
        self._owned = None
        for partition in self.partitions.values():
            partition.released = True
        async with self._working:
            partitions, self.partitions = self.partitions, {}
            # This only spares the next owner some repeats, so it may fail.
            await asyncio.gather(*(each.checkpoint() for each in partitions.values()), return_exceptions=True)

    async def _tick(self) -> None:
        context = self._context
        await context.pace.wait_for_input()
        while True:
            await context.pace.wait_for_engine()
            tick = STEPS.wrap(Step(context.plant.id, system_ms()))
            ticks = [Message(context.topics.steps, number, None, tick) for number in self._owned or ()]
            self._sending_since = time.monotonic()
            await send_all(self._tools.producer, ticks)
            self._sending_since = None
            if self._owned != set() and not self._working.locked():
                self._unanswered_ticks += 1
            if self._unanswered_ticks * TICK_S > STALLED_AFTER_S:
                raise TimeoutError("Faust has stopped delivering steps")
            await asyncio.sleep(TICK_S)
