"""Notices workers that would not give the same results. Each says how it is set up in its client id."""

import asyncio
import time
from contextlib import suppress
from importlib.metadata import version

from aiokafka.errors import KafkaError

from iowatch.errors import InputError
from iowatch.plant import Plant
from iowatch.system_clock import system_ms
from iowatch.worker.clients import new_admin, started
from iowatch.worker.settings import Context

CHECK_EVERY_S = 5.0


def client_id(plant: Plant, influx: bool) -> str:
    return "_".join(
        ["iowatch", plant.hash, version("iowatch"), "influx" if influx else "plain", str(system_ms())]
    )


async def refuse_different_peers(context: Context, *, only_elders: bool = False) -> None:
    """Raises `InputError` if such a worker is alive. A killed one stays listed until its session ends."""
    deadline = time.monotonic() + context.settings.session_timeout_s + 5
    while difference := await _difference(context, only_elders):
        if time.monotonic() > deadline:
            raise InputError(f"{difference}; stop all workers before starting any with the change")
        await asyncio.sleep(0.5)


async def watch_peers(context: Context) -> None:
    """Of two that started at the same moment, and so missed each other, the later gives way."""
    while True:
        await asyncio.sleep(CHECK_EVERY_S)
        await refuse_different_peers(context, only_elders=True)


async def _difference(context: Context, only_elders: bool) -> str | None:
    _, *own, own_start = context.client_id.split("_")
    for peer, host in await _members(context):
        name, *theirs = peer.split("_")
        if name == "iowatch" and len(theirs) == 4 and not (only_elders and theirs[-1] > own_start):
            aspects = "a different plant file", f"iowatch {theirs[1]}", "a different choice of --influx-url"
            # The version comes first, since two versions may hash one plant file differently.
            for index in (1, 0, 2):
                if own[index] != theirs[index]:
                    return f"a worker at {host.lstrip('/')} is running with {aspects[index]}"
    return None


async def _members(context: Context) -> list[tuple[str, str]]:
    """Client ids and hosts. None are known while the group's coordinator is away; we soon look again."""
    with suppress(KafkaError, OSError):
        async with started(new_admin(context.kafka)) as admin:
            (answer,) = await admin.describe_consumer_groups([context.group("engine")])
            return [
                (member["client_id"], member["client_host"])
                for member in answer.to_object()["groups"][0]["members"]
            ]
    return []
