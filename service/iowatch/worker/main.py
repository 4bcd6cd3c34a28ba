"""Starts a worker, keeps its stages running, and stops it."""

import asyncio
import fcntl
import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from iowatch.decode import KINDS
from iowatch.errors import InputError
from iowatch.garbage import collect_seldom
from iowatch.kafka.connection import connect
from iowatch.kafka.topics import Topics, check_internal_topics, ensure_topics
from iowatch.plant import Plant
from iowatch.worker import peers, plants
from iowatch.worker.clients import new_admin, started, stopping
from iowatch.worker.decoding import Decoding
from iowatch.worker.forwarding import Forwarding
from iowatch.worker.health import serve_health
from iowatch.worker.settings import Context, WorkerSettings
from iowatch.worker.stepping import Stepping, Stuck

MAX_RESTART_DELAY_S = 10.0
STOP_TIMEOUT_S = 20.0
TRIM_EVERY_S = 600.0

log = logging.getLogger(__name__)


def run(settings: WorkerSettings) -> None:
    """Returns on SIGTERM or SIGINT. Raises `InputError` for what only an operator can mend."""
    version = plants.read_version(settings.plant_path)
    with _locked(settings.data):
        counts = _prepare_topics(settings, version.plant)
        client_id = peers.client_id(version.plant, settings.influx is not None)
        # Each turn of the event loop waits this long for the engine's thread, 5 ms by default.
        sys.setswitchinterval(0.001)
        collect_seldom()
        asyncio.run(_serve(Context(settings, version, counts, client_id)))


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "worker.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder} is in use by another worker; give each its own --data") from None
        yield


def _prepare_topics(settings: WorkerSettings, plant: Plant) -> dict[str, int]:
    topics = Topics(settings.kafka.prefix)
    own = topics.public(KINDS) | topics.internal()
    gateways = {source.topic: source.id for source in plant.sources.values() if source.topic}
    for topic in gateways.keys() & own.keys() - set(map(topics.records, KINDS)):
        raise InputError(f"[[source]] {gateways[topic]!r}: topic {topic} is one that the worker writes to")
    with connect(settings.kafka) as admin:
        counts = ensure_topics(admin, own, settings.partitions, settings.replication)
        check_internal_topics(admin, topics, counts)
        # A gateway's topic is its own affair, unless it does not exist yet.
        missing = gateways.keys() - set(admin.list_topics())
        ensure_topics(admin, {name: {} for name in missing}, settings.partitions, settings.replication)
    return counts


async def _serve(context: Context) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    working, signalled = asyncio.create_task(_work(context)), asyncio.create_task(stop.wait())
    await asyncio.wait([working, signalled], return_when=asyncio.FIRST_COMPLETED)
    # Nothing is lost by not waiting for a broker that has gone, or for a long step.
    last_resort = threading.Timer(STOP_TIMEOUT_S, _abandon, [working.exception() if working.done() else None])
    last_resort.daemon = True
    last_resort.start()
    working.cancel()
    await asyncio.wait([working])
    if not working.cancelled():
        working.result()
    log.info("stopped")


def _abandon(error: BaseException | None) -> None:
    log.warning("stopped without waiting for Kafka", exc_info=error)
    os._exit(2 if isinstance(error, InputError) else 1 if error else 0)


async def _work(context: Context) -> None:
    settings, decoding = context.settings, Decoding(context)
    stepping = Stepping(context)

    def stages_ready() -> dict[str, bool]:
        return {"decode": decoding.ready, "engine": stepping.ready}

    async with serve_health(*settings.health_address, context.metrics, stages_ready) as port:
        await peers.refuse_different_peers(context)
        await plants.register(context.kafka, context.plant)
        log.info("started", extra={"plant": context.plant.id, "health_port": port})
        stages: dict[str, Callable[[], Awaitable[None]]] = {
            "decode": decoding.run,
            "engine": stepping.run,
            "peers": partial(peers.watch_peers, context),
            "trim": partial(_trim_steps, context, stepping),
        }
        if settings.influx:
            stages["sink"] = Forwarding(context, settings.influx, f"{socket.gethostname()}:{port}").run
        try:
            async with asyncio.TaskGroup() as tasks:
                for name, stage in stages.items():
                    tasks.create_task(_keep_running(context, name, stage))
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None


async def _keep_running(context: Context, name: str, stage: Callable[[], Awaitable[None]]) -> None:
    """Each stage starts from what is committed, so starting it again is the answer to any passing fault."""
    delay_s = 0.0
    while True:
        began = time.monotonic()
        try:
            await stage()
        except (InputError, Stuck):
            raise
        # aiokafka cancels the futures of a client that fails.
        except (Exception, asyncio.CancelledError):
            if stopping():
                return
            log.exception("a stage failed, and will start again", extra={"stage": name})
            context.metrics.restarts.labels(name).inc()
        delay_s = 0.5 if time.monotonic() - began > 60 else min(2 * delay_s + 0.5, MAX_RESTART_DELAY_S)
        await asyncio.sleep(delay_s)


async def _trim_steps(context: Context, stepping: Stepping) -> None:
    """Delete the steps that checkpoints have made unnecessary. Nothing else ever deletes any."""
    while True:
        await asyncio.sleep(TRIM_EVERY_S)
        positions = stepping.committed_positions()
        needless = {
            TopicPartition(context.topics.steps, each): RecordsToDelete(positions[each]) for each in positions
        }
        async with started(new_admin(context.kafka)) as admin:
            await admin.delete_records(needless)
