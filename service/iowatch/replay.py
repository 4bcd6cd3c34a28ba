"""Run files through the engine: first enter them all in the ledger, then evaluate each unit once."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from iowatch.decode import Decoded, Tally, batches, read_file
from iowatch.embedded import Database, Embedded
from iowatch.embedded.parallel import Delegate, Parallel, shared_out
from iowatch.plant import Plant
from iowatch.plant.sources import FileSettings

# Told what is under way, and the fraction of it that is done.
Progress = Callable[[str, float], object]

# Less text than this is replayed in a second or so.
BYTES_WORTH_SHARING = 32 * 2**20
# Files are read by one process, which more than this many would mostly wait for.
MOST_PROCESSES = 4


def processes_for(paths: Iterable[Path]) -> int:
    if sum(path.stat().st_size for path in paths) < BYTES_WORTH_SHARING:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_PROCESSES)


@contextmanager
def opened(plant: Plant, folder: Path | None, processes: int = 1) -> Iterator[Embedded]:
    """The engine on a data folder or, with none, on a scratch one: memory stays bounded either way.

    With several `processes`, it serves for one `enter` and one `evaluate`, within one transaction.
    """
    with ExitStack() as stack:
        groups = several if len(several := shared_out(plant, processes)) > 1 else []
        delegates = [stack.enter_context(closing(Delegate(plant, units))) for units in groups]
        place = folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="iowatch-")))
        database = stack.enter_context(Database(place, durable=folder is not None))
        if delegates:
            yield Parallel(plant, database, delegates, scratch=folder is None)
        else:
            yield Embedded(plant, database)


def read_files(
    plant: Plant, paths: Sequence[Path], now_ms: int, settings: FileSettings | None, progress: Progress
) -> Iterator[Decoded]:
    for path in paths:

        def told(fraction: float, name: str = path.name) -> None:
            progress(f"Reading {name}", fraction)

        yield from read_file(path, plant, now_ms=now_ms, settings=settings, progress=told)


def enter(embedded: Embedded, decoded: Iterable[Decoded]) -> Tally:
    tally = Tally()
    corrections, refused = embedded.ingest_all(batches(map(tally.add, decoded), embedded.database.keep))
    embedded.database.keep(refused)
    tally.add(Decoded.on_entry(corrections, refused))
    return tally


def evaluate(embedded: Embedded, until_ms: int | None = None, progress: Progress = lambda *_: None) -> None:
    assessed: set[str] = set()
    for item in embedded.evaluate_all(until_ms):
        if item not in assessed and item in embedded.plant.items:
            assessed.add(item)
            progress("Assessing", len(assessed) / len(embedded.plant.items))


def warnings(embedded: Embedded) -> Iterator[str]:
    """On items whose figures are missing, or rest on no reading at all."""
    query = (
        "SELECT item, MAX(type = 'assessment' AND json_extract(body, '$.coverage') = 0) FROM events "
        "WHERE type IN ('assessment', 'threat') AND NOT withdrawn GROUP BY item"
    )
    is_blind = dict(embedded.database.sql.execute(query))
    if idle := [item for item in embedded.plant.items if item not in is_blind]:
        yield f"not assessed, for want of readings before the clock: {_some(idle)}"
    if blind := [item for item in is_blind if is_blind[item]]:
        yield (
            f"the nominal temperature stands in for whole quarters of {_some(blind)}; "
            "if a stray early reading is the cause, set monitored_from"
        )


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + f" and {len(names) - 10} more" * (len(names) > 10)
