"""Decoded records go to the backend, and the sender gets an account of them."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel, Field

from iowatch.decode import Decoded, Tally, read_file
from iowatch.events import Rejected
from iowatch.plant.sources import FileSettings
from iowatch.web.service import Service

MAX_REJECTIONS_SHOWN = 1000


class Receipt(BaseModel):
    taken: int = Field(description="Records that are now kept for good.")
    refused: int = Field(description="Records that could not be used.")
    rejected: list[Rejected] = Field(
        description=f"Which, and why: the first {MAX_REJECTIONS_SHOWN:,}. The rest are at /api/v1/rejected."
    )
    warnings: list[str]


def take(service: Service, parts: Iterable[Decoded]) -> Receipt:
    tally = Tally()
    shown: list[Rejected] = []

    def counted(part: Decoded) -> Decoded:
        shown.extend(part.rejected[: MAX_REJECTIONS_SHOWN - len(shown)])
        return tally.add(part)

    counted(Decoded.on_entry(*service.backend.take(map(counted, parts))))
    return Receipt(taken=tally.taken, refused=tally.rejected, rejected=shown, warnings=list(tally.warnings))


@contextmanager
def decoded_file(
    service: Service, path: Path, name: str, settings: FileSettings | None = None
) -> Iterator[Iterator[Decoded]]:
    """A file is decoded to its end first, onto disk. So a faulty one leaves nothing, and holds up nobody."""
    # Unpickling is safe here, since the file has no name by which anyone else could write to it.
    with tempfile.TemporaryFile(dir=service.scratch) as spool:
        for part in read_file(path, service.plant, now_ms=service.now_ms(), settings=settings, name=name):
            pickle.dump(part, spool, pickle.HIGHEST_PROTOCOL)
        spool.seek(0)

        def parts() -> Iterator[Decoded]:
            with suppress(EOFError):
                while True:
                    yield pickle.load(spool)

        yield parts()
