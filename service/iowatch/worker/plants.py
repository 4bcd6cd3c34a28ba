"""Plant files by their content, kept on a topic.

A step names the plant file under which it was decoded. A worker that repeats it after a crash may have been
given a newer file, and must still say what was said the first time.
"""

import hashlib
import logging
import tomllib
from pathlib import Path
from typing import NamedTuple

import cramjam
import msgspec

from iowatch.errors import InputError
from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import MAX_BATCH_BYTES, Topics
from iowatch.plant import Plant, parse_plant
from iowatch.plant.loading import read_text
from iowatch.plant.tables import PlantFile
from iowatch.worker.clients import Message, new_producer, open_log, send_all, started
from iowatch.worker.envelope import Envelope

_PLANTS: Envelope[bytes] = Envelope("the plants topic", 1, bytes)

log = logging.getLogger(__name__)


class _Sources(msgspec.Struct, array_like=True):
    text: str
    # The files that it names.
    others: dict[str, str]


class PlantVersion(NamedTuple):
    id: str
    plant: Plant
    packed: bytes


def read_version(path: Path) -> PlantVersion:
    try:
        sources = _Sources(read_text(path), {})
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None

    def read_other(name: str) -> str:
        return sources.others.setdefault(name, read_text(path.parent / name))

    plant = Plant(parse_plant(sources.text, name=str(path), folder=path.parent).file, read_other)
    raw = msgspec.msgpack.encode(sources)
    packed = _PLANTS.wrap(bytes(cramjam.zstd.compress(raw)))
    return PlantVersion(hashlib.sha256(raw).hexdigest()[:16], plant, packed)


async def register(kafka: KafkaSettings, version: PlantVersion) -> None:
    topic, packed = Topics(kafka.prefix).plants, version.packed
    async with started(new_producer(kafka)) as producer:
        parts = (
            Message(topic, 0, f"{version.id}/{start:012}".encode(), packed[start : start + MAX_BATCH_BYTES])
            for start in range(0, len(packed), MAX_BATCH_BYTES)
        )
        await send_all(producer, parts)


class Plants:
    """Looks plant files up by id, remembering this worker's own and the last other one."""

    def __init__(self, kafka: KafkaSettings, own: PlantVersion) -> None:
        self._kafka, self._own = kafka, own
        self._other: dict[str, Plant] = {}

    async def get(self, plant_id: str) -> Plant:
        if plant_id == self._own.id:
            return self._own.plant
        if plant_id not in self._other:
            self._other = {plant_id: await self._fetch(plant_id)}
        return self._other[plant_id]

    async def _fetch(self, plant_id: str) -> Plant:
        parts: dict[bytes, bytes | None] = {}
        async with open_log(self._kafka, Topics(self._kafka.prefix).plants, 0) as topic:
            async for records in topic.read(topic.first, topic.end):
                parts |= {
                    each.key: each.value
                    for each in records
                    if (each.key or b"").startswith(plant_id.encode())
                }
        packed = b"".join(parts[key] or b"" for key in sorted(parts))
        try:
            raw = bytes(cramjam.zstd.decompress(_PLANTS.unwrap(packed)))
            sources = msgspec.msgpack.decode(raw, type=_Sources)
            return Plant(PlantFile.model_validate(tomllib.loads(sources.text)), sources.others.__getitem__)
        except (LookupError, ValueError, cramjam.DecompressionError):
            log.warning(
                "an earlier plant file cannot be read; using the present one", extra={"plant": plant_id}
            )
            return self._own.plant
