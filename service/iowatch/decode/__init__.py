"""Files and messages in; checked batches and rejections out."""

from collections.abc import Callable, Iterator
from pathlib import Path

from iowatch.decode.catalogue import Catalogue
from iowatch.decode.decoded import KINDS, Decoded, Tally, batches
from iowatch.decode.json_text import MAX_DEPTH, MAX_MESSAGE_BYTES
from iowatch.decode.messages import MessageDecoder
from iowatch.decode.outgoing import encode
from iowatch.plant import Plant
from iowatch.plant.sources import FileSettings

__all__ = [
    "KINDS",
    "MAX_DEPTH",
    "MAX_MESSAGE_BYTES",
    "Decoded",
    "MessageDecoder",
    "Tally",
    "batches",
    "encode",
    "read_file",
]


def read_file(
    path: Path | str,
    plant: Plant,
    *,
    now_ms: int,
    settings: FileSettings | None = None,
    name: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> Iterator[Decoded]:
    """The records of a file of any kind, a batch at a time. Raises `InputError` if it cannot be used.

    `settings` override the plant's `[files]`; `name` is what origins call the file; `progress` is told the
    fraction read so far.
    """
    # The file readers need polars, which a worker should not have to load.
    from iowatch.decode.files.reader import Reader
    from iowatch.decode.files.sheets import Job

    job = Job(Path(path), name or str(path), plant.files.overridden_by(settings), Catalogue.of(plant))
    job.progress = progress or job.progress
    return iter(Reader(job, now_ms))
