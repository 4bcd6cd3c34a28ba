"""A store that reads through to a data folder, and keeps its own writes apart from it."""

import sqlite3
from collections.abc import Iterator

from iowatch.embedded.database import Database, tune

BUFFER_BYTES = 16 * 2**20


class Overlay:
    """Writes wait in memory, and then in a file that has no name and so dies with the process."""

    def __init__(self, base: Database | None) -> None:
        self._base = base
        if base:
            # One long read, which spares each look-up a lock.
            base.sql.execute("BEGIN")
        self._sql = sqlite3.connect("")
        tune(self._sql)
        self._sql.execute("CREATE TABLE state (key TEXT PRIMARY KEY, value BLOB)")
        self._buffer: dict[str, bytes | None] = {}
        self._buffered_bytes = 0

    def get(self, key: str) -> bytes | None:
        if key in self._buffer:
            return self._buffer[key]
        row = self._sql.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchone()
        return row[0] if row else self._base.get(key) if self._base else None

    def put(self, key: str, value: bytes | None) -> None:
        self._buffer[key] = value
        self._buffered_bytes += len(key) + len(value or b"")
        if self._buffered_bytes > BUFFER_BYTES:
            self.flush()

    def delete(self, key: str) -> None:
        self.put(key, None)

    def flush(self) -> None:
        self._sql.executemany(
            "INSERT INTO state VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value",
            self._buffer.items(),
        )
        self.drop_buffer()

    def drop_buffer(self) -> None:
        self._buffer, self._buffered_bytes = {}, 0

    def writes(self) -> Iterator[tuple[str, bytes | None]]:
        """None stands for a deletion."""
        self.flush()
        return self._sql.execute("SELECT key, value FROM state")
