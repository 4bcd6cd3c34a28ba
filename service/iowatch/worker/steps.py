"""The messages of the steps topic: decoded records in columns, for the units of one partition."""

from collections.abc import Iterable, Iterator
from typing import Self, TypeVar

import msgspec
import numpy as np

from iowatch.batch import SAMPLE, Batch, InspectionRow, ThicknessRow
from iowatch.engine.chunks import in_time_order
from iowatch.kafka.topics import MAX_BATCH_BYTES
from iowatch.worker.envelope import Envelope

T = TypeVar("T")


_ROOM_BYTES = MAX_BATCH_BYTES - 1000


class Mark(msgspec.Struct, array_like=True, frozen=True):
    """How far an input partition has been read. `epoch` changes when its offsets begin anew."""

    epoch: str
    next_offset: int

    def covers(self, other: "Mark") -> bool:
        return self.epoch == other.epoch and self.next_offset >= other.next_offset


class Share(msgspec.Struct, array_like=True):
    """What a run of messages on one input partition held for one unit."""

    unit: str
    source: str
    mark: Mark
    # False for all but the last of the pieces into which a large share is cut.
    complete: bool
    samples: dict[str, bytes]
    inspections: list[InspectionRow]
    thickness: list[ThicknessRow]

    @classmethod
    def of(cls, unit: str, source: str, mark: Mark, batch: Batch) -> Self:
        samples = {channel: rows.tobytes() for channel, rows in batch.samples.items()}
        return cls(unit, source, mark, True, samples, batch.inspections, batch.thickness)


class Step(msgspec.Struct, array_like=True):
    """With no shares, it is a tick of the clock for every unit of the partition."""

    plant: str
    now_ms: int
    shares: list[Share] = []


STEPS: Envelope[Step] = Envelope("the steps topic", 1, Step)


def pack(plant: str, now_ms: int, shares: Iterable[Share]) -> Iterator[bytes]:
    """The shares in order, in as few messages as will fit."""
    step, room = Step(plant, now_ms), _ROOM_BYTES
    for share in shares:
        for piece, size in _pieces(share):
            if size > room:
                yield STEPS.wrap(step)
                step, room = Step(plant, now_ms), _ROOM_BYTES
            step.shares.append(piece)
            room -= size
    if step.shares:
        yield STEPS.wrap(step)


def joined_batch(shares: Iterable[Share]) -> Batch:
    batch = Batch()
    parts: dict[str, list[bytes]] = {}
    for share in shares:
        for channel, rows in share.samples.items():
            parts.setdefault(channel, []).append(rows)
        batch.inspections += share.inspections
        batch.thickness += share.thickness
    batch.samples = {channel: np.frombuffer(b"".join(rows), SAMPLE) for channel, rows in parts.items()}
    return batch


def _pieces(share: Share) -> Iterator[tuple[Share, int]]:
    if (size := len(msgspec.msgpack.encode(share))) <= _ROOM_BYTES:
        yield share, size
        return
    # A piece may come without its successors, so none may hold a record that a later one corrects.
    inspections = list({row.id: row for row in share.inspections}.values())
    thickness = list({(row.item, row.cml, row.time_ms): row for row in share.thickness}.values())
    samples = list(share.samples.items())
    if len(samples) == 1:
        rows, _ = in_time_order(np.frombuffer(samples[0][1], SAMPLE))
        samples = [(samples[0][0], half.tobytes()) for half in np.array_split(rows, 2)]
    for last in (False, True):
        half = msgspec.structs.replace(
            share,
            complete=share.complete and last,
            samples=dict(_half(samples, last)),
            inspections=_half(inspections, last),
            thickness=_half(thickness, last),
        )
        yield from _pieces(half)


def _half(things: list[T], last: bool) -> list[T]:
    return things[len(things) // 2 :] if last else things[: len(things) // 2]
