"""What workers left on the internal topics in each released format must still be read, and carried on from.

`python -m tests.service.stored.test_kafka_formats NAME` writes a sample. Never rewrite a released one.
"""

import asyncio
import gzip
import sys
import tempfile
from contextlib import asynccontextmanager, closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import msgspec
import pytest
from rocksdict import Options, Rdict

from iowatch.kafka.changelog import ChangelogReader, checkpoint_records
from iowatch.kafka.settings import KafkaSettings
from iowatch.worker import plants
from iowatch.worker.ledger import COMMITS, Commit, Ledger, Replica
from iowatch.worker.outbox import SERIES, Lines, Rewrite, pack_lines
from iowatch.worker.stepper import Stepper
from iowatch.worker.steps import STEPS, Mark, Share, Step, pack
from tests.service.engine.rig import batch_of, day, tables, toml
from tests.service.stored.test_formats import HERE, IOW, ITEM, LATER, PLANT, STORED

NOW_MS = day(101)


class Record(msgspec.Struct, array_like=True):
    offset: int
    key: bytes
    value: bytes | None
    headers: list[tuple[str, bytes]]


class Sample(msgspec.Struct):
    plant: bytes
    ledger: list[Record]
    # Steps that the ledger has not taken yet.
    steps: list[bytes]
    series: list[bytes]


def messages(records, number):
    """A step that holds these records, and then ticks enough to publish all that follows from them."""
    now_ms, share = (
        NOW_MS + number * 60_000,
        Share.of("U", "source", Mark("epoch", number), batch_of(records)),
    )
    ticks = [STEPS.wrap(Step(PLANT.hash, now_ms + later_ms)) for later_ms in (10_000, 20_000)]
    return [*pack(PLANT.hash, now_ms, [share]), *ticks]


@contextmanager
def empty_ledger():
    with tempfile.TemporaryDirectory() as folder, closing(Rdict(folder, Options(raw_mode=True))) as db:
        yield Ledger(Replica(db))


def take(ledger, steps, position):
    """The events and the lines of these steps."""
    stepper = Stepper(ledger, lambda unit: True, series=True)
    results = [stepper.step(STEPS.unwrap(step), at, PLANT) for at, step in enumerate(steps, position)]
    return [e for each in results for e in each.events], [line for each in results for line in each.lines]


@pytest.fixture(params=["kafka-1"])
def sample(request):
    return msgspec.msgpack.decode(gzip.decompress((HERE / f"{request.param}.gz").read_bytes()), type=Sample)


def test_a_stored_ledger_is_restored_and_takes_its_waiting_steps(sample):
    with empty_ledger() as restored, empty_ledger() as fresh:
        restored.replica.apply(ChangelogReader().read(sample.ledger))
        assert restored.replica.intact
        position = restored.replica.commit.position
        events, lines = take(restored, sample.steps, position)
        take(fresh, messages(STORED, 1), 0)
        assert {event.type for event in events} >= {"assessment", "exceedance", "alert"}
        assert (events, lines) == take(fresh, messages(LATER, 2), position)


def test_stored_lines_are_read(sample):
    *written, rewrite = map(SERIES.unwrap, sample.series)
    assert rewrite == Rewrite(0, -1) and all(isinstance(each, Lines) for each in written)
    lines = [line for each in written for line in each.lines()]
    assert b"reading,tag=U.sulphur value=1.2,good=true %d" % (day(0) * 10**6) in lines


def test_a_stored_plant_file_is_read(sample, monkeypatch):
    @asynccontextmanager
    async def one_message(*_):
        async def read(*_):
            yield [Record(0, b"earlier/wording/0", sample.plant, [])]

        yield SimpleNamespace(first=0, end=1, read=read)

    monkeypatch.setattr(plants, "open_log", one_message)
    known = plants.Plants(KafkaSettings("127.0.0.1:1"), SimpleNamespace(id="present", plant=None))
    assert asyncio.run(known.get("earlier")).file == PLANT.file


def new_sample():
    with empty_ledger() as ledger, tempfile.TemporaryDirectory() as folder:
        _, lines = take(ledger, taken := messages(STORED, 1), 0)
        commit = COMMITS.wrap(Commit(len(taken), 1, ledger.replica.digest_after(ledger.pending)))
        records = checkpoint_records(ledger.pending, commit, 0, -1)
        (path := Path(folder, "plant.toml")).write_text(toml(tables(item=ITEM, iow=IOW)))
        return Sample(
            plants.read_version(path).packed,
            [Record(offset, *record) for offset, record in enumerate(records)],
            messages(LATER, 2),
            [*pack_lines(0, lines), SERIES.wrap(Rewrite(0, -1))],
        )


if __name__ == "__main__":
    with (HERE / f"{sys.argv[1]}.gz").open("xb") as file:
        file.write(gzip.compress(msgspec.msgpack.encode(new_sample()), mtime=0))
