"""The simulated unit as a live feed: its history, then the late assays, then readings as they happen."""

from collections.abc import Callable
from pathlib import Path

import msgspec

from iowatch.decode import Decoded
from iowatch.demo.simulation import Simulation
from iowatch.embedded.database import FILE_NAME as DATABASE_NAME
from iowatch.errors import InputError
from iowatch.times import HOUR_MS, SECOND_MS

FILE_NAME = "demo.json"
FORMAT = 1
LATE_ASSAYS_AFTER_MS = 20 * SECOND_MS
# After a longer stop, the time between is a gap in the data, as it would be in a plant.
MAX_CATCH_UP_MS = 2 * HOUR_MS


class _Start(msgspec.Struct):
    format: int
    start_ms: int = 0


def is_simulated(folder: Path) -> bool:
    return (folder / FILE_NAME).exists()


def simulation_in(folder: Path, now_ms: int) -> Simulation:
    """Every value depends on when the simulation began, so the folder keeps that."""
    path = folder / FILE_NAME
    if not path.exists():
        if (folder / DATABASE_NAME).exists():
            raise InputError(f"{folder} holds a plant's records; give the demo a --data folder of its own")
        folder.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".new")
        draft.write_bytes(msgspec.json.encode(_Start(FORMAT, now_ms)))
        draft.replace(path)
    try:
        start = msgspec.json.decode(path.read_bytes(), type=_Start)
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: {error}") from None
    if start.format > FORMAT:
        raise InputError(f"{path}: format {start.format} is newer than this iowatch reads; upgrade iowatch")
    return Simulation(start.start_ms)


class Feed:
    """After a restart it sends the history again, which changes nothing."""

    def __init__(self, simulation: Simulation, now_ms: Callable[[], int]) -> None:
        self._simulation, self._now_ms = simulation, now_ms
        self._fed_ms: int | None = None
        self._late_sent = False

    def send_due(self, take: Callable[[list[Decoded]], object]) -> None:
        """If `take` fails, the same records are due again."""
        simulation, now_ms = self._simulation, self._now_ms()
        late_due = now_ms >= simulation.now_ms + LATE_ASSAYS_AFTER_MS
        batches = [simulation.history()] if self._fed_ms is None else []
        if late_due and not self._late_sent:
            batches.append(simulation.late_assays())
        batches.append(
            simulation.live(max(self._fed_ms or simulation.now_ms, now_ms - MAX_CATCH_UP_MS), now_ms)
        )
        if parts := [Decoded(batch) for batch in batches if len(batch)]:
            take(parts)
        self._fed_ms, self._late_sent = now_ms, late_due
