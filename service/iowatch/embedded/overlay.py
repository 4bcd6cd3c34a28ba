"""A store that reads through to a data folder, and keeps its own writes apart from it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from iowatch.embedded.database import Database

BUFFER_BYTES = 128 * 2**20
# Roughly what Python adds to each key and value.
_ENTRY_BYTES = 200


class Overlay:
    """Writes wait in memory, and then in a file that has no name and so dies with the process."""

    def __init__(self, base: Database | None) -> None:
        self._base = base
        if base:
            # One long read, which spares each look-up a lock.
            base.sql.execute("BEGIN")
        self._sql = sqlite3.connect("")
        # The largest pages, each of which holds several of the ledger's chunks whole.
        self._sql.execute("PRAGMA page_size = 65536")
        self._sql.execute("PRAGMA cache_size = -16384")
        self._sql.execute("CREATE TABLE state (key TEXT PRIMARY KEY, value BLOB)")
        self._buffer: dict[str, bytes | None] = {}
        self._buffered_bytes = self._lasting_keys = 0
        self._has_spilled = False

    def get(self, key: str) -> bytes | None:
        if key in self._buffer:
            return self._buffer[key]
        query = "SELECT value FROM state WHERE key = ?"
        row = self._sql.execute(query, (key,)).fetchone() if self._has_spilled else None
        return row[0] if row else self._base.get(key) if self._base else None

    def put(self, key: str, value: bytes | None) -> None:
        old_bytes = len(self._buffer[key] or b"") if key in self._buffer else -_ENTRY_BYTES
        self._buffer[key] = value
        self._buffered_bytes += len(value or b"") - old_bytes
        if self._buffered_bytes > BUFFER_BYTES:
            self._spill()

    def delete(self, key: str) -> None:
        self.put(key, None)

    @contextmanager
    def fleeting(self) -> Iterator[None]:
        """Nothing written within will be read afterwards, so what is still in memory need not be spilled."""
        self._lasting_keys = len(self._buffer)
        yield
        while len(self._buffer) > self._lasting_keys:
            self._buffered_bytes -= len(self._buffer.popitem()[1] or b"") + _ENTRY_BYTES

    def writes(self) -> Iterator[tuple[str, bytes | None]]:
        """To be applied in this order. None stands for a deletion."""
        yield from self._sql.execute("SELECT key, value FROM state")
        yield from self._buffer.items()

    def _spill(self) -> None:
        # In the order of their keys, so that a tag's chunks lie together.
        self._sql.executemany(
            "INSERT INTO state VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value",
            sorted(self._buffer.items()),
        )
        self._buffer, self._has_spilled = {}, True
        self._buffered_bytes = self._lasting_keys = 0
