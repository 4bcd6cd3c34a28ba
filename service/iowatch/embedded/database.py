"""One SQLite file with the engine's state and the latest revision of every event."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from iowatch.embedded.schema import FORMAT, SCHEMA
from iowatch.errors import InputError
from iowatch.events import Event, Rejected
from iowatch.times import to_ms

FILE_NAME = "iowatch.sqlite"

# The columns of `events`: id, revision, type, body, unit, item, start_ms and withdrawn.
EventRow = tuple[str, int, str, str, str | None, str | None, int | None, bool]


class Database:
    """One connection, for one thread at a time. It is also the engine's `Store`."""

    def __init__(self, folder: Path, *, read_only: bool = False, durable: bool = True) -> None:
        """A folder has one writer at a time, and any number of readers."""
        self.path = folder / FILE_NAME
        self._lock = None if read_only else _claim(folder)
        try:
            mode = "ro" if read_only else "rwc"
            uri = f"{self.path.resolve().as_uri()}?mode={mode}"
            self.sql = sqlite3.connect(
                uri, uri=True, isolation_level=None, check_same_thread=False, timeout=30
            )
            self._prepare(read_only, durable)
        except (sqlite3.Error, InputError) as error:
            self.close()
            raise InputError(f"{self.path}: {error}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for connection in (getattr(self, "sql", None), self._lock):
            if connection:
                connection.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing; for a reader, one consistent moment. An inner transaction joins the outer."""
        if self.sql.in_transaction:
            yield
            return
        self.sql.execute("BEGIN IMMEDIATE" if self._lock else "BEGIN")
        try:
            yield
            self.sql.commit()
        except BaseException:
            self.sql.rollback()
            raise

    def get(self, key: str) -> bytes | None:
        row = self.sql.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def put(self, key: str, value: bytes) -> None:
        self.sql.execute(
            "INSERT INTO state VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value", (key, value)
        )

    def delete(self, key: str) -> None:
        self.sql.execute("DELETE FROM state WHERE key = ?", (key,))

    def write(self, values: Iterable[tuple[str, bytes | None]]) -> None:
        """Put each value, or for None delete it."""
        for key, value in values:
            if value is None:
                self.delete(key)
            else:
                self.put(key, value)

    def keep(self, events: Iterable[Event]) -> None:
        """Store events, but never an older revision over a newer."""
        self.keep_rows(map(event_row, events))

    def keep_rows(self, rows: Iterable[EventRow]) -> None:
        for row in rows:
            event_id, revision, _, body, *_ = row
            kept = self.sql.execute("SELECT revision, body FROM events WHERE id = ?", (event_id,)).fetchone()
            if kept is None or (kept[0] <= revision and kept[1] != body):
                self.sql.execute(
                    "INSERT OR REPLACE INTO events "
                    "(id, revision, type, body, unit, item, start_ms, withdrawn) "
                    "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                    row,
                )

    def listing(self, event_type: str) -> Iterator[str]:
        """The JSON of every event of a type that has not been withdrawn, by item and time."""
        query = "SELECT body FROM events WHERE type = ? AND NOT withdrawn ORDER BY item, start_ms, id"
        return (body for (body,) in self.sql.execute(query, (event_type,)))

    def trim_rejected(self, keep: int) -> None:
        """Drop all but the newest rejections, so that a misconfigured gateway cannot fill the disk."""
        self.sql.execute(
            "DELETE FROM events WHERE type = 'rejected' AND sequence <= "
            "(SELECT sequence FROM events WHERE type = 'rejected' ORDER BY sequence DESC LIMIT 1 OFFSET ?)",
            (keep,),
        )

    def position(self, name: str) -> int | None:
        """How far a follower of the events, or of a Kafka partition, has come."""
        row = self.sql.execute("SELECT position FROM positions WHERE name = ?", (name,)).fetchone()
        return row[0] if row else None

    def set_position(self, name: str, position: int) -> None:
        self.sql.execute("INSERT OR REPLACE INTO positions VALUES (?, ?)", (name, position))

    def mirrored(self) -> str | None:
        """The topics that this folder is a copy of, if `serve --kafka` made it."""
        row = self.sql.execute("SELECT topics FROM mirror").fetchone()
        return row[0] if row else None

    def _prepare(self, read_only: bool, durable: bool) -> None:
        (stored,) = self.sql.execute("PRAGMA user_version").fetchone()
        if stored > FORMAT:
            raise InputError(f"format {stored} is newer than this iowatch reads ({FORMAT}); upgrade iowatch")
        if not stored and (read_only or self.sql.execute("SELECT 1 FROM sqlite_master").fetchone()):
            raise InputError("this is not an iowatch database")
        if read_only:
            return
        self.sql.execute("PRAGMA page_size = 8192")
        self.sql.execute("PRAGMA cache_size = -65536")
        self.sql.execute(f"PRAGMA journal_mode = {'WAL' if durable else 'TRUNCATE'}")
        self.sql.execute("PRAGMA journal_size_limit = 67108864")
        self.sql.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        if not stored:
            self.sql.executescript(f"BEGIN; {SCHEMA} PRAGMA user_version = {FORMAT}; COMMIT;")


def _claim(folder: Path) -> sqlite3.Connection:
    """SQLite's own file lock works on every platform, and dies with its process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / "lock", isolation_level=None, check_same_thread=False, timeout=1)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{folder}: cannot keep data here: {error}") from None
    try:
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        lock.close()
        raise InputError(f"{folder}: another iowatch is using this folder") from None
    return lock


def event_row(event: Event) -> EventRow:
    what = event.id, event.revision, event.type, event.model_dump_json()
    if isinstance(event, Rejected):
        return *what, None, None, None, False
    return *what, event.unit, event.item or "", to_ms(event.start), event.withdrawn
