"""What a step sends: events for the output topics, and lines for the series topic."""

from collections.abc import Iterable, Iterator

import cramjam
import msgspec

from iowatch.events import Event, Rejected
from iowatch.worker.clients import Message, partition_of
from iowatch.worker.envelope import Envelope
from iowatch.worker.settings import Context

MAX_LINES_BYTES = 800_000


class Lines(msgspec.Struct, array_like=True, tag="lines"):
    """Line protocol from the step at `position`. `complete` marks the step's last message."""

    position: int
    complete: bool
    compressed: bytes

    def lines(self) -> list[bytes]:
        return bytes(cramjam.zstd.decompress(self.compressed)).split(b"\n")


class Rewrite(msgspec.Struct, array_like=True, order=True, tag="rewrite"):
    """A request to write everything again from `offset`, before which steps up to `position` were written."""

    offset: int
    position: int


SERIES: Envelope[Lines | Rewrite] = Envelope("the series topic", 1, Lines | Rewrite)


def event_message(context: Context, event: Event, writer: str = "") -> Message:
    """A unit's events share a partition, so they stay in order.

    The key holds `writer` so that compaction cannot keep a replaced worker's late repeat of an old revision
    in place of the newest.
    """
    topic, value = context.topics.events(event.type), event.model_dump_json().encode()
    if isinstance(event, Rejected):
        return Message(topic, None, event.id.encode(), value)
    partition = partition_of(event.unit, context.partition_counts[topic])
    return Message(topic, partition, f"{event.id}/{writer}".encode(), value)


def pack_lines(position: int, lines: Iterable[str]) -> Iterator[bytes]:
    text, start = "\n".join(lines).encode(), 0
    while start < len(text):
        stop = text.find(b"\n", start + MAX_LINES_BYTES)
        stop = len(text) if stop < 0 else stop
        compressed = bytes(cramjam.zstd.compress(text[start:stop], level=1))
        yield SERIES.wrap(Lines(position, stop == len(text), compressed))
        start = stop + 1
