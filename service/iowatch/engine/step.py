"""What every monitor is handed, and what it must offer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

from iowatch.engine.ledger import Ledger
from iowatch.engine.outputs import Trend
from iowatch.engine.register import Register
from iowatch.engine.spans import Span
from iowatch.engine.store import Scope
from iowatch.plant import Plant
from iowatch.plant.channels import Channel
from iowatch.times import spoken_time


@dataclass(frozen=True)
class Setting:
    """The unit in which a monitor works."""

    plant: Plant
    unit: str
    scope: Scope
    ledger: Ledger

    def when(self, time_ms: int) -> str:
        return spoken_time(time_ms, self.plant.zone)


@dataclass
class Step:
    clock_ms: int
    # Measurements after this time are left out, as when a replay stops early.
    horizon_ms: int
    # Whether figures that merely grew are to be published in this step; and the clock when they last were.
    due: bool
    last_due_clock_ms: int
    # When the unit was first heard from, or first listened for.
    since_ms: int | None
    register: Register
    wants_trends: bool
    trends: list[Trend] = field(default_factory=list)


class Monitor(ABC):
    # The series that it reads.
    channels: Sequence[Channel] = ()

    def touch(self, channel: Channel, changed: list[Span]) -> None:
        """Note that readings of one of its `channels`, in these spans, are new or corrected."""
        raise NotImplementedError

    @abstractmethod
    def restart(self) -> None:
        """Drop all that was derived from the ledger."""

    @abstractmethod
    def evaluate(self, step: Step) -> None:
        """Publish what has changed. Only a tag's monitor is called when publishing is not due."""
