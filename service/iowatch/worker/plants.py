"""Plant files by their hash, kept on a topic.

A step names the plant file under which it was decoded. A worker that repeats it after a crash may have been
given a newer file, and must still say what was said the first time.
"""

import hashlib
import logging
import tomllib
from contextlib import suppress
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
    plant: Plant
    packed: bytes

    @property
    def id(self) -> str:
        """The same for files that differ only in comments and layout."""
        return self.plant.hash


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
    return PlantVersion(plant, packed)


async def register(kafka: KafkaSettings, version: PlantVersion) -> None:
    topic, packed = Topics(kafka.prefix).plants, version.packed
    name = f"{version.id}/{hashlib.sha256(packed).hexdigest()[:16]}"
    async with started(new_producer(kafka)) as producer:
        parts = (
            Message(topic, 0, f"{name}/{start:012}".encode(), packed[start : start + MAX_BATCH_BYTES])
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
        # Each wording of the file, in its parts.
        wordings: dict[bytes, dict[bytes, bytes]] = {}
        async with open_log(self._kafka, Topics(self._kafka.prefix).plants, 0) as topic:
            async for records in topic.read(topic.first, topic.end):
                for record in records:
                    name, _, start = (record.key or b"").rpartition(b"/")
                    if name.startswith(plant_id.encode()):
                        wordings.setdefault(name, {})[start] = record.value or b""
        for parts in wordings.values():
            with suppress(LookupError, ValueError, cramjam.DecompressionError):
                raw = cramjam.zstd.decompress(_PLANTS.unwrap(b"".join(map(parts.__getitem__, sorted(parts)))))
                sources = msgspec.msgpack.decode(bytes(raw), type=_Sources)
                return Plant(
                    PlantFile.model_validate(tomllib.loads(sources.text)), sources.others.__getitem__
                )
        log.warning("an earlier plant file cannot be read; using the present one", extra={"plant": plant_id})
        return self._own.plant
