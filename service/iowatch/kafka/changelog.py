"""The format of the ledger's changelog, and how to read committed writes from it.

A worker writes the ledger in checkpoints: one record per changed key, then a commit record. Each record
carries the offset at which its writer meant it to land. A writer that has not seen the whole log, such as
a worker that was replaced while it hung, cannot hit that offset, so its records are void. A checkpoint
without its commit record, which is what a crash leaves, counts for nothing either.

Compaction keeps the last record of each key, void or not. So the next checkpoint writes such keys again,
well within the topic's `min.compaction.lag.ms`; and each commit holds a digest that would show a loss.
"""

import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import cramjam

from iowatch.errors import InputError

FORMAT = 1
# Keys that start with this are the worker's own. No name from a plant file can hold it.
WORKER_PREFIX = "\x1e"
COMMIT_KEY = WORKER_PREFIX + "commit"

_HEADER_NAME = "iowatch"
_HEADER = struct.Struct("<Bqq")  # format; the offset meant; the offset of the writer's previous commit

Headers = Sequence[tuple[str, bytes]]
Writes = dict[str, bytes | None]


class Record(Protocol):
    """As kafka-python and aiokafka deliver them."""

    @property
    def offset(self) -> int: ...
    @property
    def key(self) -> bytes | None: ...
    @property
    def value(self) -> bytes | None: ...
    @property
    def headers(self) -> Headers: ...


class Committed(NamedTuple):
    """Writes to apply together. To resume later, read on from `next_offset`."""

    writes: Writes
    next_offset: int

    def engine_writes(self) -> Writes:
        """Without the worker's own keys. None deletes a key."""
        return {key: value for key, value in self.writes.items() if not key.startswith(WORKER_PREFIX)}


def refuse_newer(what: str, version: int, known: int) -> None:
    if version > known:
        raise InputError(f"{what} has format {version}, newer than this iowatch reads ({known}); upgrade it")


def checkpoint_records(
    writes: Mapping[str, bytes | None], commit: bytes, first_offset: int, previous_commit: int
) -> Iterator[tuple[bytes, bytes | None, Headers]]:
    """The key, value and headers of each record of a checkpoint that is to start at `first_offset`."""
    for offset, (key, value) in enumerate([*writes.items(), (COMMIT_KEY, commit)], first_offset):
        packed = None if value is None else bytes(cramjam.zstd.compress(value, level=1))
        yield key.encode(), packed, [(_HEADER_NAME, _HEADER.pack(FORMAT, offset, previous_commit))]


class ChangelogReader:
    """Reads one partition in order, from its beginning or from a `Committed.next_offset`."""

    def __init__(self) -> None:
        self._staged: Writes = {}
        self._staged_until = -1
        self._void: set[str] = set()
        # True while the newest commit lies below where it was written, as in a copy of a compacted topic.
        self.displaced = False

    @property
    def unsettled_keys(self) -> set[str]:
        """Those whose last record so far is void or uncommitted."""
        return {*self._void, *self._staged} - {COMMIT_KEY}

    def read(self, records: Iterable[Record]) -> Iterator[Committed]:
        for record in records:
            key = (record.key or b"").decode(errors="replace")
            meant, base = _header(record)
            if key == COMMIT_KEY and meant is not None:
                self.displaced = record.offset < meant
            if meant != record.offset:
                self._void.add(key)
                continue
            if self._staged and base > self._staged_until:
                # A later checkpoint builds on this one, whose commit record has been compacted away.
                yield self._commit()
            # What a torn checkpoint staged is overwritten here, since the next writes all its keys again.
            self._staged[key] = None if record.value is None else bytes(cramjam.zstd.decompress(record.value))
            self._void.discard(key)
            self._staged_until = record.offset
            if key == COMMIT_KEY:
                yield self._commit()

    def _commit(self) -> Committed:
        writes, self._staged = self._staged, {}
        return Committed(writes, self._staged_until + 1)


def _header(record: Record) -> tuple[int | None, int]:
    header = dict(record.headers).get(_HEADER_NAME)
    if header:
        refuse_newer("the ledger topic", header[0], FORMAT)
    if not header or len(header) != _HEADER.size:
        return None, -1
    _, meant, base = _HEADER.unpack(header)
    return meant, base
