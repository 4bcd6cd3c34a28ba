"""Runs the engine for the units of one partition. No I/O but through the ledger."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import msgspec

from iowatch.batch import Batch
from iowatch.engine import Engine, Output
from iowatch.engine.store import Kept, Scope
from iowatch.errors import InputError
from iowatch.events import Event, Rejected
from iowatch.kafka.changelog import WORKER_PREFIX
from iowatch.plant import Plant
from iowatch.worker.ledger import Ledger
from iowatch.worker.series import SeriesKeeper
from iowatch.worker.steps import Mark, Share, Step, joined_batch

log = logging.getLogger(__name__)


class _Intake(msgspec.Struct):
    """What one unit has been given."""

    marks: dict[str, Mark] = {}
    newest_reading_ms: int = 0


@dataclass
class Result:
    events: list[Event] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    failures: int = 0


class Stepper:
    def __init__(self, ledger: Ledger, owns: Callable[[str], bool], series: bool) -> None:
        self._ledger, self._owns = ledger, owns
        self._scope = Scope(ledger, WORKER_PREFIX)
        self._series = SeriesKeeper(self._scope) if series else None
        self._engine: Engine | None = None
        self._planned: set[str] = set()
        # Units whose last step failed, and which are therefore not being watched.
        self.failing: set[str] = set()
        # Units that leave the plant file stay here, so that a tick withdraws their events.
        self._intakes = {unit: self._intake(unit) for unit in self._scope.load("units", list[str]) or []}

    def newest_readings_ms(self) -> dict[str, int]:
        newest = {unit: self._intakes[unit].value.newest_reading_ms for unit in self._planned}
        return {unit: time_ms for unit, time_ms in newest.items() if time_ms}

    def step(self, step: Step, position: int, plant: Plant) -> Result:
        engine, result = self._engine_for(plant), Result()
        batches = (
            self._fresh_batches(step.shares, plant) if step.shares else dict.fromkeys(self._intakes, Batch())
        )
        self._ledger.keep()
        for unit, batch in batches.items():
            for output in self._outputs(engine, unit, batch, position, step.now_ms, result):
                result.events += output.events
                if self._series:
                    result.lines += self._series.lines(output)
                self._ledger.keep()
        if self._series:
            result.lines += self._series.plant_lines(plant, step.plant, self._planned, step.now_ms)
            self._ledger.keep()
        if result.failures:
            # A unit may have been stepped more than once at this revision.
            result.events = list({event.id: event for event in result.events}.values())
        return result

    def _engine_for(self, plant: Plant) -> Engine:
        if self._engine is None or self._engine.plant is not plant:
            self._engine = Engine(plant, self._ledger, series=self._series is not None)
            planned = set(filter(self._owns, plant.units))
            self._know(planned)
            self._planned = planned
        return self._engine

    def _know(self, units: set[str]) -> None:
        if not units <= self._intakes.keys():
            known = self._intakes
            self._intakes = {unit: known.get(unit) or self._intake(unit) for unit in sorted({*known, *units})}
            self._scope.save("units", list(self._intakes))

    def _intake(self, unit: str) -> Kept[_Intake]:
        return Kept(self._scope.under("intake"), unit, _Intake)

    def _fresh_batches(self, shares: list[Share], plant: Plant) -> dict[str, Batch]:
        """Leaves out what the decode stage has sent before, since it may have been corrected meanwhile."""
        self._know({share.unit for share in shares})
        fresh: dict[str, list[Share]] = {}
        for share in shares:
            marks = self._intakes[share.unit].value.marks
            if share.source not in marks or not marks[share.source].covers(share.mark):
                fresh.setdefault(share.unit, []).append(share)
                if share.complete:
                    marks[share.source] = share.mark
        batches = {unit: joined_batch(its_shares) for unit, its_shares in fresh.items()}
        for unit, batch in batches.items():
            intake = self._intakes[unit]
            for name, rows in batch.samples.items():
                if len(rows) and name in plant.tag_names:
                    newest_ms = max(rows["time_ms"].tolist())
                    intake.value.newest_reading_ms = max(intake.value.newest_reading_ms, newest_ms)
            intake.save()
        return batches

    def _outputs(
        self, engine: Engine, unit: str, batch: Batch, position: int, now_ms: int, result: Result
    ) -> Iterator[Output]:
        """If the engine fails on a batch, it gets the batch in parts, and the part at fault is rejected."""
        try:
            output = engine.process(unit, batch, revision=position, now_ms=now_ms)
        except (InputError, OSError, MemoryError):
            raise
        except Exception as error:
            self._ledger.drop_trial()
            engine.forget(unit)
            result.failures += 1
            if unit not in self.failing:
                log.exception("the engine failed", extra={"unit": unit, "position": position})
            self.failing.add(unit)
            if len(parts := _parts(batch)) > 1:
                for part in parts:
                    yield from self._outputs(engine, unit, part, position, now_ms, result)
            elif parts:
                reason, origin = f"the engine failed: {error!r}", f"unit {unit}, step {position}"
                yield Output([Rejected.of(reason, origin, repr(batch), len(batch))])
        else:
            self.failing.discard(unit)
            yield output


def _parts(batch: Batch) -> list[Batch]:
    parts = [Batch({channel: rows}) for channel, rows in batch.samples.items()]
    parts += [Batch(inspections=[row]) for row in batch.inspections]
    return parts + [Batch(thickness=[row]) for row in batch.thickness]
