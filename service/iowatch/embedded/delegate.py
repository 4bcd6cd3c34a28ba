"""A process that runs the engine for some of a replay's units. It never writes to the data folder.

    requests, in this order              answers
    the data folder, or None
    {unit: Batch}, any number of times
    None                                 the corrections and refusals among them
    ({unit: revision}, until_ms)         `Findings` and `Writes`, then None

An answer may be an exception instead, and is then the last.
"""

import multiprocessing
import os
import pickle
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from itertools import islice
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from iowatch.embedded.database import Database, EventRow, event_row
from iowatch.embedded.overlay import Overlay
from iowatch.embedded.runner import ROWS_AT_ONCE, findings, ingest_shares
from iowatch.engine import Engine
from iowatch.garbage import collect_seldom
from iowatch.plant import Plant


class Findings(NamedTuple):
    rows: list[EventRow]


class Writes(NamedTuple):
    values: list[tuple[str, bytes | None]]


def main(plant: Plant, requests: socket.socket, answers: Connection) -> None:
    # Ctrl-C is for the replay, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    collect_seldom()
    stream = requests.makefile("rb")
    try:
        for answer in _answers(plant, lambda: pickle.load(stream)):
            answers.send(answer)
    except Exception as error:
        with suppress(OSError):
            answers.send(error)
    # Tidying up would only keep the replay waiting.
    os._exit(0)


def _answers(plant: Plant, request: Callable[[], Any]) -> Iterator[object]:
    folder: Path | None = request()
    store = Overlay(Database(folder, read_only=True) if folder else None)
    engine = Engine(plant, store)
    yield ingest_shares(engine, iter(request, None))
    revisions, until_ms = request()
    for unit, revision in revisions.items():
        with nullcontext() if folder else store.fleeting():
            for some in findings(engine, unit, revision, until_ms):
                yield Findings(list(map(event_row, some)))
        engine.forget(unit)
    if folder:
        writes = store.writes()
        while values := list(islice(writes, ROWS_AT_ONCE)):
            yield Writes(values)
    yield None


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
