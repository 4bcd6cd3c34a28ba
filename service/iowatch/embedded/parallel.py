"""Share a replay's units among processes. Units have no state in common, so the results are the same."""

import os
import pickle
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from iowatch.batch import Batch
from iowatch.embedded.database import Database
from iowatch.embedded.runner import Embedded, ingest_shares
from iowatch.events import Event, Rejected
from iowatch.plant import Plant


class _Delegate:
    """This end of a `delegate` process."""

    def __init__(self, units: list[str], *first_request: object) -> None:
        self.units = units
        self._unsent: list[object] = [first_request]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from iowatch.embedded.delegate import main; main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            # Ctrl-C is for the replay, which then ends this process.
            start_new_session=True,
        )

    def ask(self, request: object) -> None:
        """The first request waits for this one, so that sending it does not wait for the process to start."""
        assert self._process.stdin
        requests, self._unsent = [*self._unsent, request], []
        # If the process has gone, `answer` says why.
        with suppress(BrokenPipeError):
            for each in requests:
                pickle.dump(each, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def answer(self) -> Any:
        assert self._process.stdout
        try:
            answer = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise OSError(
                f"the process for unit {self.units[0]!r} ended with status {self._process.wait()};"
                " if memory ran out, try --processes 1"
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()


class Parallel(Embedded):
    """For one transaction that ingests, and then evaluates all. Until then, delegates keep their writes."""

    def __init__(self, plant: Plant, database: Database, delegates: list[_Delegate]) -> None:
        super().__init__(plant, database)
        self._delegates = delegates

    def ingest(self, batch: Batch) -> tuple[int, list[Rejected]]:
        shares = batch.by_unit(self.plant)
        for delegate in self._delegates:
            delegate.ask({unit: shares.pop(unit) for unit in delegate.units if unit in shares})
        receipts = [ingest_shares(self.engine, shares), *(each.answer() for each in self._delegates)]
        return sum(count for count, _ in receipts), [one for _, refused in receipts for one in refused]

    def evaluate_all(self, until_ms: int | None = None) -> Iterator[Event]:
        """Yields the events of this process's own units alone."""
        for delegate in self._delegates:
            delegate.ask(({unit: self._next_revision(unit) for unit in delegate.units}, until_ms))
        yield from super().evaluate_all(until_ms)
        for delegate in self._delegates:
            while rows := delegate.answer():
                self.database.keep_rows(rows)
            while writes := delegate.answer():
                for key, value in writes:
                    if value is None:
                        self.database.delete(key)
                    else:
                        self.database.put(key, value)

    def units(self) -> list[str]:
        delegated = {unit for delegate in self._delegates for unit in delegate.units}
        return [unit for unit in super().units() if unit not in delegated]


@contextmanager
def parallel(plant: Plant, database: Database, processes: int, *, scratch: bool) -> Iterator[Embedded]:
    """With `scratch`, the database starts empty and only its events are wanted afterwards."""
    folder = None if scratch else database.path.parent
    with ExitStack() as stack:
        _, *others = _shared_out(plant, processes)
        delegates = [stack.enter_context(closing(_Delegate(units, plant, folder))) for units in others]
        yield Parallel(plant, database, delegates)


def _shared_out(plant: Plant, processes: int) -> list[list[str]]:
    """The units in groups of about equal work, the lightest first."""
    work = Counter(unit for channel in plant.channels.values() for unit in channel.units)
    work.update(item.unit for item in plant.items.values())
    groups: list[list[str]] = [[] for _ in range(max(min(processes, len(work)), 1))]

    def load(group: list[str]) -> int:
        return sum(work[unit] for unit in group)

    for unit, _ in work.most_common():
        min(groups, key=load).append(unit)
    return sorted(groups, key=load)
