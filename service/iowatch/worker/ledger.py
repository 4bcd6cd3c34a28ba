"""One partition of the ledger: committed state in RocksDB, and the writes made since."""

import zlib
from collections.abc import Iterable
from typing import Any

import msgspec
from rocksdict import WriteBatch

from iowatch.kafka.changelog import COMMIT_KEY, Committed, Writes
from iowatch.kafka.topics import MAX_BATCH_BYTES
from iowatch.worker.envelope import Envelope

MAX_VALUE_BYTES = MAX_BATCH_BYTES - 10_000

_PROGRESS_KEY = b"\x00progress"


class Commit(msgspec.Struct):
    """The content of a commit record."""

    # The offset of the next step. This, not the consumer group's offset, is where work resumes.
    position: int = 0
    partitions: int = 0
    digest: int = 0


class _Progress(msgspec.Struct):
    next_offset: int = 0
    digest: int = 0


COMMITS: Envelope[Commit] = Envelope("the ledger topic", 1, Commit)
_PROGRESS: Envelope[_Progress] = Envelope("the data folder", 1, _Progress)


class Replica:
    """Committed writes only, each checkpoint whole. So it may trail the changelog, but never leads it."""

    def __init__(self, db: Any) -> None:
        self._db = db
        stored = db.get(_PROGRESS_KEY)
        self._progress = _PROGRESS.unwrap(stored) if stored else _Progress()

    @property
    def next_offset(self) -> int:
        """In the changelog."""
        return self._progress.next_offset

    @property
    def commit(self) -> Commit:
        stored = self.get(COMMIT_KEY)
        return COMMITS.unwrap(stored) if stored else Commit()

    @property
    def intact(self) -> bool:
        """Whether it holds what the writer of the last commit held."""
        return self._progress.digest == self.commit.digest

    def get(self, key: str) -> bytes | None:
        try:
            value: bytes | None = self._db.get(key.encode())
        except Exception as error:
            # rocksdict raises bare exceptions, which must not pass for a fault in a record.
            raise OSError(f"cannot read the data folder: {error}") from error
        return value

    def digest_after(self, writes: Writes) -> int:
        """A sum over all keys and values, so it can be kept up without reading them all."""
        digest = self._progress.digest
        for key, value in writes.items():
            if key != COMMIT_KEY:
                digest += _checksum(key, value) - _checksum(key, self.get(key))
        return digest % 2**63

    def apply(self, checkpoints: Iterable[Committed]) -> None:
        for committed in checkpoints:
            self.write(committed, self.digest_after(committed.writes))

    def write(self, committed: Committed, digest: int) -> None:
        progress, batch = _Progress(committed.next_offset, digest), WriteBatch(raw_mode=True)
        for key, value in committed.writes.items():
            if value is None:
                batch.delete(key.encode())
            else:
                batch.put(key.encode(), value)
        batch.put(_PROGRESS_KEY, _PROGRESS.wrap(progress))
        self._db.write(batch)
        self._progress = progress


class Ledger:
    """The engine's store. Writes go to `trial`, and `keep` moves them on to wait for a checkpoint."""

    def __init__(self, replica: Replica) -> None:
        self.replica = replica
        self.trial: Writes = {}
        self.pending: Writes = {}
        self.pending_bytes = 0

    def get(self, key: str) -> bytes | None:
        if key in self.trial:
            return self.trial[key]
        return self.pending[key] if key in self.pending else self.replica.get(key)

    def put(self, key: str, value: bytes) -> None:
        if len(value) > MAX_VALUE_BYTES:
            raise ValueError(f"the ledger entry {key!r} would outgrow a Kafka message")
        self.trial[key] = value

    def delete(self, key: str) -> None:
        self.trial[key] = None

    def keep(self) -> None:
        for key, value in self.trial.items():
            self.pending_bytes += len(value or b"") - len(self.pending.get(key) or b"")
            self.pending[key] = value
        self.trial = {}

    def drop_trial(self) -> None:
        self.trial = {}

    def settle(self, commit: Commit, next_offset: int) -> None:
        """The changelog has taken `pending`, and then `commit`."""
        self.replica.write(
            Committed(self.pending | {COMMIT_KEY: COMMITS.wrap(commit)}, next_offset), commit.digest
        )
        self.pending, self.pending_bytes = {}, 0


def _checksum(key: str, value: bytes | None) -> int:
    return 0 if value is None else zlib.crc32(value, zlib.crc32(key.encode()))
