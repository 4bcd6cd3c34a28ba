"""A process that runs the engine for some of a replay's units. It never writes to the data folder.

Requests come on stdin and answers go to stdout, as pickles:

    the plant, and the data folder or None
    any number of {unit: Batch}              ─▶  for each, its corrections and refusals
    ({unit: revision}, until_ms)             ─▶  lists of event rows, None, lists of (key, value), None

An answer may be an exception instead, and is then the last.
"""

import os
import pickle
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import IO

from iowatch.embedded.database import Database, event_row, tune
from iowatch.embedded.runner import ROWS_AT_ONCE, ingest_shares
from iowatch.engine import Engine
from iowatch.engine.outputs import Trend


class Overlay:
    """A store that reads through to a data folder. Its own writes go to a file that dies with the process."""

    def __init__(self, base: Database | None) -> None:
        self._base = base
        if base:
            # One long read, which spares each look-up a lock.
            base.sql.execute("BEGIN")
        self._sql = sqlite3.connect("")
        tune(self._sql)
        self._sql.execute("CREATE TABLE state (key TEXT PRIMARY KEY, value BLOB)")

    def get(self, key: str) -> bytes | None:
        row = self._sql.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchone()
        return row[0] if row else self._base.get(key) if self._base else None

    def put(self, key: str, value: bytes | None) -> None:
        self._sql.execute(
            "INSERT INTO state VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value", (key, value)
        )

    def delete(self, key: str) -> None:
        self.put(key, None)

    def writes(self) -> Iterator[tuple[str, bytes | None]]:
        return self._sql.execute("SELECT key, value FROM state")


def main() -> None:
    answers = sys.stdout.buffer
    # Either of these means that the replay has gone, and has taken nothing from here.
    with suppress(EOFError, BrokenPipeError):
        try:
            _serve(sys.stdin.buffer, answers)
        except Exception as error:
            pickle.dump(error, answers)
        answers.flush()
    # Tidying up would only keep the replay waiting.
    os._exit(0)


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    parent = os.getppid()
    plant, folder = pickle.load(requests)
    store = Overlay(Database(folder, read_only=True) if folder else None)
    engine = Engine(plant, store)
    while isinstance(request := pickle.load(requests), dict):
        pickle.dump(ingest_shares(engine, request), answers)
        answers.flush()
    revisions, until_ms = request
    rows = (
        event_row(event)
        for unit, revision in revisions.items()
        for event in engine.evaluate(unit, revision=revision, until_ms=until_ms)
        if not isinstance(event, Trend)
    )
    # Spooled, because the replay reads none of it until its own units are done.
    with tempfile.TemporaryFile() as spool:
        while some := list(islice(rows, ROWS_AT_ONCE)):
            if os.getppid() != parent:
                return
            pickle.dump(some, spool)
        spool.seek(0)
        shutil.copyfileobj(spool, answers)
    pickle.dump(None, answers)
    writes = store.writes() if folder else iter(())
    while changed := list(islice(writes, ROWS_AT_ONCE)):
        pickle.dump(changed, answers)
    pickle.dump(None, answers)
