"""Run files through the engine: first enter them all in the ledger, then evaluate each unit once."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from iowatch.decode import Decoded, Tally, read_file
from iowatch.embedded import Database, Embedded
from iowatch.plant import Plant
from iowatch.plant.sources import FileSettings

# Told what is under way, and the fraction of it that is done.
Progress = Callable[[str, float], object]


@contextmanager
def opened(plant: Plant, folder: Path | None) -> Iterator[Embedded]:
    """The engine on a data folder or, with none, on a scratch one: memory stays bounded either way."""
    with ExitStack() as stack:
        place = folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="iowatch-")))
        yield Embedded(plant, stack.enter_context(Database(place, durable=folder is not None)))


def read_files(
    plant: Plant, paths: Sequence[Path], now_ms: int, settings: FileSettings | None, progress: Progress
) -> Iterator[Decoded]:
    for path in paths:

        def told(fraction: float, name: str = path.name) -> None:
            progress(f"Reading {name}", fraction)

        yield from read_file(path, plant, now_ms=now_ms, settings=settings, progress=told)


def enter(embedded: Embedded, decoded: Iterable[Decoded]) -> Tally:
    tally, corrections = Tally(), 0
    for part in decoded:
        corrected, refused = embedded.ingest(part.batch)
        corrections += corrected
        embedded.database.keep([*part.rejected, *refused])
        tally.add(part)
        tally.add(Decoded(rejected=refused, taken=-len(refused)))
    if corrections:
        warning = f"corrections, where a later value replaced one with the same time: {corrections:,}"
        tally.add(Decoded(warnings=[warning]))
    return tally


def evaluate(embedded: Embedded, until_ms: int | None = None, progress: Progress = lambda *_: None) -> None:
    assessed: set[str] = set()
    for unit in embedded.units():
        for event in embedded.evaluate(unit, until_ms):
            if event.type == "assessment" and event.item not in assessed:
                assessed.add(event.item)
                progress("Assessing", len(assessed) / len(embedded.plant.items))


def unassessed(embedded: Embedded) -> list[str]:
    """The items that have no assessment of any kind."""
    query = "SELECT DISTINCT item FROM events WHERE type IN ('assessment', 'threat') AND NOT withdrawn"
    assessed = {item for (item,) in embedded.database.sql.execute(query)}
    return [item for item in embedded.plant.items if item not in assessed]
