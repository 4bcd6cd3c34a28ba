"""One data folder among many threads: they take turns to write, and read without waiting."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from iowatch.embedded.database import Database


class SharedDatabase:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.writer = Database(folder)
        # It starts from the time, so that it rises across a restart too.
        self.changes = time.time_ns() // 1000
        self._turn = threading.RLock()
        self._idle_readers: deque[Database] = deque()

    @contextmanager
    def writing(self, undone: Callable[[], object] = lambda: None) -> Iterator[Database]:
        """One transaction, on disk when the block ends. If it fails, `undone` runs before the next."""
        with self._turn:
            before = self.writer.sql.total_changes
            try:
                with self.writer.transaction():
                    yield self.writer
            except BaseException:
                undone()
                raise
            self.changes += self.writer.sql.total_changes != before

    @contextmanager
    def reading(self) -> Iterator[Database]:
        """The database as it is now, whatever is written meanwhile."""
        try:
            reader = self._idle_readers.pop()
        except IndexError:
            reader = Database(self.folder, read_only=True)
        try:
            with reader.transaction():
                # SQLite fixes the moment at the first read.
                reader.sql.execute("SELECT 1 FROM units LIMIT 1").fetchall()
                yield reader
        finally:
            self._idle_readers.append(reader)

    def close(self) -> None:
        with self._turn:
            while self._idle_readers:
                self._idle_readers.pop().close()
            self.writer.close()
