import pytest
from rocksdict import Options, Rdict

from iowatch.batch import Batch, samples
from iowatch.engine import Engine
from iowatch.kafka.changelog import COMMIT_KEY, Committed
from iowatch.plant import parse_plant
from iowatch.times import HOUR_MS
from iowatch.worker.ledger import COMMITS, MAX_VALUE_BYTES, Commit, Ledger, Replica
from iowatch.worker.stepper import Stepper
from iowatch.worker.steps import Mark, Share, Step
from tests.end_to_end.workload import plant_text

PLANT = parse_plant(plant_text(["U"]))
START_MS = 1_680_000_000_000


@pytest.fixture
def db(tmp_path):
    opened = Rdict(str(tmp_path / "db"), Options(raw_mode=True))
    yield opened
    opened.close()


@pytest.fixture
def ledger(db):
    return Ledger(Replica(db))


@pytest.fixture
def take(ledger):
    stepper, positions = Stepper(ledger, lambda unit: True, series=True), iter(range(100))

    def take(batch, mark):
        position = next(positions)
        step = Step("plant", START_MS + position * 5000, [Share.of("U", "source", mark, batch)])
        return stepper.step(step, position, PLANT)

    return take


def temperature(value):
    return Batch({"U.T": samples([START_MS - HOUR_MS], [value])})


def readings(result):
    return [line for line in result.lines if line.startswith("reading")]


def test_offsets_that_were_taken_before_are_dropped_unless_their_epoch_is_new(take):
    assert readings(take(temperature(250), Mark("first", 10)))
    assert not readings(take(temperature(251), Mark("first", 10)))
    assert not readings(take(temperature(252), Mark("first", 4)))
    assert readings(take(temperature(253), Mark("second", 4)))


def test_the_part_of_a_batch_that_breaks_the_engine_is_rejected_and_leaves_no_trace(
    take, ledger, monkeypatch
):
    process = Engine.process

    def failing(engine, unit, batch, **arguments):
        output = process(engine, unit, batch, **arguments)
        if "U.tan" in batch.samples:
            ledger.put("half a step", b"written")
            ledger.put("too large", bytes(MAX_VALUE_BYTES + 1))
        return output

    monkeypatch.setattr(Engine, "process", failing)
    batch = Batch({"U.tan": samples([START_MS], [1.0]), **temperature(350).samples})
    result = take(batch, Mark("epoch", 1))
    (rejected,) = (event for event in result.events if event.type == "rejected")
    assert "outgrow a Kafka message" in rejected.reason and "U.tan" in rejected.payload
    assert [event.peak for event in result.events if event.type == "exceedance"] == [350]
    assert ledger.get("half a step") is None


def test_a_replica_that_misses_a_write_fails_its_check(take, ledger, db):
    take(temperature(250), Mark("epoch", 1))
    ledger.settle(Commit(1, 1, ledger.replica.digest_after(ledger.pending)), 50)
    assert Replica(db).intact and Replica(db).next_offset == 50

    take(temperature(260), Mark("epoch", 2))
    commit = Commit(2, 1, ledger.replica.digest_after(ledger.pending))
    lossy = dict(list(ledger.pending.items())[1:]) | {COMMIT_KEY: COMMITS.wrap(commit)}
    ledger.replica.apply([Committed(lossy, 60)])
    assert not Replica(db).intact
