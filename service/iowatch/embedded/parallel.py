"""Share a replay's units among processes. Units have no state in common, so the results are the same."""

import multiprocessing
import pickle
import socket
import sys
import threading
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from iowatch.batch import Batch
from iowatch.embedded import delegate
from iowatch.embedded.database import Database
from iowatch.embedded.runner import Embedded
from iowatch.events import Rejected
from iowatch.plant import Plant


class Delegate:
    """This end of a `delegate` process. Start it before opening a database, which a fork must not inherit."""

    def __init__(self, plant: Plant, units: list[str]) -> None:
        self.units = units
        # A fork spares the imports, but is safe only here.
        may_fork = sys.platform == "linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork") if may_fork else multiprocessing.get_context("spawn")
        # Batches go by a plain socket, because a `Connection` would copy each of them three times.
        ours, requests = socket.socketpair()
        self.answers, answers = context.Pipe(duplex=False)
        self._process = context.Process(target=delegate.main, args=(plant, requests, answers), daemon=True)
        with ours, requests, answers:
            self._process.start()
            self._requests = ours.makefile("wb")

    def ask(self, request: object) -> None:
        try:
            pickle.dump(request, self._requests, pickle.HIGHEST_PROTOCOL)
            self._requests.flush()
        except ConnectionError:
            # It has ended, and this raises the reason.
            self.answer()
            raise

    def answer(self) -> Any:
        try:
            answer = self.answers.recv()
        except (EOFError, OSError):
            self._process.join()
            raise OSError(
                f"the process for unit {self.units[0]!r} ended with status {self._process.exitcode};"
                " if memory ran out, try --processes 1"
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self.answers.close()
        with suppress(ConnectionError):
            self._requests.close()


class Parallel(Embedded):
    """For one `ingest_all` and one `evaluate_all`, within one transaction.

    With `scratch`, the database starts empty and only its events are wanted afterwards.
    """

    def __init__(self, plant: Plant, database: Database, delegates: list[Delegate], *, scratch: bool) -> None:
        super().__init__(plant, database)
        self._delegates = delegates
        for each in delegates:
            each.ask(None if scratch else database.path.parent)

    def ingest_all(self, batches: Iterable[Batch]) -> tuple[int, list[Rejected]]:
        for batch in batches:
            shares = batch.by_unit(self.plant)
            for each in self._delegates:
                each.ask({unit: shares[unit] for unit in each.units if unit in shares})
        for each in self._delegates:
            each.ask(None)
        receipts = [each.answer() for each in self._delegates]
        return sum(count for count, _ in receipts), [one for _, refused in receipts for one in refused]

    def evaluate_all(self, until_ms: int | None = None) -> Iterator[str]:
        for each in self._delegates:
            each.ask(({unit: self._next_revision(unit) for unit in each.units}, until_ms))
        # Units that have left the plant file only have their events to withdraw.
        for unit in self.units():
            if unit not in self.plant.units:
                deque(self.evaluate(unit, until_ms), 0)
        working = self._delegates.copy()
        while working:
            ready = wait([each.answers for each in working])
            for each in [each for each in working if each.answers in ready]:
                match each.answer():
                    case delegate.Findings(rows):
                        self.database.keep_rows(rows)
                        yield from (
                            item for _, _, kind, _, _, item, *_ in rows if item and kind == "assessment"
                        )
                    case delegate.Writes(values):
                        self.database.write(values)
                    case None:
                        working.remove(each)


def shared_out(plant: Plant, processes: int) -> list[list[str]]:
    """The units, in at most this many groups of about equal work."""
    work = Counter(plant.units.keys())
    work.update(unit for channel in plant.channels.values() for unit in channel.units)
    work.update(item.unit for item in plant.items.values())
    groups: list[list[str]] = [[] for _ in range(min(processes, len(work)))]
    for unit, _ in work.most_common():
        min(groups, key=lambda group: sum(work[each] for each in group)).append(unit)
    return groups
