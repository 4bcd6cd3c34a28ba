"""Workers and the broker fail mid-stream. The results must be those of an undisturbed run."""

import json
import shutil
import signal

import pytest

from iowatch.kafka.changelog import ChangelogReader
from iowatch.kafka.connection import connect
from tests.end_to_end.guarantees import verify, verify_all
from tests.end_to_end.rigged import POINTS
from tests.end_to_end.workload import UNITS, plant_text
from tests.servers.processes import wait_for

pytestmark = pytest.mark.servers


def firing(site):
    return [
        each for each in site.latest("alert") if (each["kind"], each["state"]) == ("exceedance", "firing")
    ]


def feed_until(site, condition, what):
    wait_for(lambda: site.feed(1) or condition(), what, every_s=0.4)


def checkpointed(site):
    """A worker with some history safely in the changelog."""
    worker = site.worker().wait_until_ready()
    feed_until(site, lambda: worker.metric("iowatch_checkpoints_total") >= 4, "checkpoints")
    return worker


def crash(site, worker, point, provoke):
    worker.arm(point)
    wait_for(lambda: not worker.running or provoke(), f"a crash at: {point}", every_s=0.4)
    assert worker.process.returncode == -signal.SIGKILL


def wait_for_faust_to_commit(site):
    """So that a successor is handed only later steps, and must fetch these by itself."""
    ends = {each.partition: each.offset for each in site.records(site.topics.steps)}
    group = f"{site.kafka.prefix}.engine"

    def committed():
        offsets = admin.list_group_offsets(group)[group]
        return sum(each.offset > ends[part.partition] for part, each in offsets.items()) == len(ends)

    with connect(site.kafka) as admin:
        wait_for(committed, "Faust to commit its offsets")


def sharing(*workers):
    return sorted(each.partitions() for each in workers) == [[0], [1]]


@pytest.mark.parametrize("folder", ["its own", "an empty one"])
def test_a_killed_worker_resumes_and_neither_repeats_nor_forgets_a_firing_alert(site, folder):
    worker = checkpointed(site)
    worker.arm("never checkpoint")
    site.send(site.workload.spell(250) + site.workload.spell(330))
    verify(site)
    wait_for_faust_to_commit(site)
    paged = {each["id"]: each["revision"] for each in firing(site)}
    assert len(paged) == len(UNITS)

    site.send(site.workload.spell(335, hours=200))
    worker.kill()
    site.send(site.workload.spell(320))
    written = len(site.records(site.topics.ledger))
    successor = site.worker(data=worker.data if folder == "its own" else None)
    verify(site)
    assert {each["id"]: each["revision"] for each in firing(site)} == paged
    read = sum(line["read"] for line in successor.logs("restored"))
    assert (read >= written) == (folder == "an empty one")

    site.send(site.workload.spell(250))
    verify_all(site)
    assert {each["state"] for each in site.latest("alert") if each["id"] in paged} == {"resolved"}


def test_workers_join_are_killed_and_leave(site):
    first = checkpointed(site)
    second = site.worker()
    feed_until(site, lambda: sharing(first, second) and second.logs("restored"), "the second worker to join")
    site.feed()
    first.kill()
    feed_until(site, lambda: second.partitions() == [0, 1], "the second worker to take over")
    third = site.worker(data=first.data)
    feed_until(site, lambda: sharing(second, third) and third.logs("restored"), "the third worker to join")
    site.feed()
    assert second.terminate() == 0
    site.feed()
    verify_all(site)


def test_a_frozen_worker_that_wakes_after_being_replaced_does_no_harm(site):
    zombie = checkpointed(site)
    zombie.arm("freeze before a checkpoint")
    feed_until(site, lambda: not zombie.trigger.exists(), "the worker to freeze")
    successor = site.worker().wait_until_ready()
    feed_until(
        site, lambda: successor.metric("iowatch_checkpoints_total") >= 4, "the successor's checkpoints"
    )
    zombie.thaw()

    def void_records():
        records = site.records(site.topics.ledger)
        return [each for each in records if int.from_bytes(each.headers[0][1][1:9], "little") != each.offset]

    feed_until(site, void_records, "the stale checkpoint to land")
    wait_for(lambda: any(each.metric("iowatch_conflicts_total") for each in site.running), "the conflict")
    site.feed()
    verify_all(site)
    # Only the changelog is left to go on.
    for worker in (zombie, successor):
        worker.kill()
    site.worker()
    site.feed()
    verify_all(site)


def test_a_worker_outlives_a_restart_of_the_broker(local_site, broker):
    worker = checkpointed(local_site)
    local_site.feed(20)
    broker.restart(clean=False)
    local_site.feed()
    verify_all(local_site)
    worker.wait_until_ready()


def test_a_stage_that_fails_starts_again_within_the_process(site):
    worker = checkpointed(site)
    worker.arm("fail to write RocksDB")
    feed_until(site, lambda: worker.logs("a stage failed"), "the failure")
    site.feed()
    verify_all(site)
    assert worker.metric("iowatch_stage_restarts_total", stage="engine") == 1


@pytest.mark.timeout(900)
def test_a_crash_between_any_two_commit_steps_loses_nothing(site):
    worker = checkpointed(site)
    for number, point in enumerate(POINTS):
        crash(site, worker, point, lambda: site.send(site.workload.days(1) + site.workload.spell(330)))
        if point == "checkpoint torn":
            readers, records = [ChangelogReader(), ChangelogReader()], site.records(site.topics.ledger)
            for record in records:
                list(readers[record.partition].read([record]))
            assert any(reader.unsettled_keys for reader in readers)
        worker = site.worker(data=None if number % 2 else worker.data)
        verify(site)
    verify_all(site)


def test_input_that_is_decoded_again_cannot_undo_a_correction(site):
    worker = checkpointed(site)
    site.send(site.workload.spell(250))
    verify(site)
    reading, hour = site.workload.reading, site.workload.hour
    # From here on the decode stage passes records on, but its offsets stand still.
    worker.arm("never commit input offsets")
    site.send([reading("CDU-1", hour, 350)])
    wait_for(lambda: firing(site), "the alert")
    site.send([reading("CDU-1", hour, 251)])
    wait_for(lambda: not firing(site), "the correction")
    worker.kill()
    site.worker(env={"ONE_MESSAGE_AT_A_TIME": "1"}).wait_until_ready()
    site.send(site.workload.spell(252, hours=2)[len(UNITS) :])
    verify(site)


def test_a_plant_file_changed_after_a_crash_recomputes_and_contradicts_nothing(site):
    worker = checkpointed(site)
    crash(
        site,
        worker,
        "outputs sent, no checkpoint",
        lambda: site.send(site.workload.spell(250) + site.workload.spell(310)),
    )
    earlier = shutil.copy(site.plant, site.folder / "earlier.toml")
    site.plant.write_text(plant_text(UNITS[1:], high=320))
    for records in site.sent.values():
        records[:] = [each for each in records if UNITS[0] not in json.dumps(each)]
    site.worker(data=worker.data)
    verify_all(site, earlier, readings=False)
    limits = site.bucket.query("SELECT last(threshold), withdrawn FROM iow GROUP BY unit")
    assert {(each["unit"], each["last"]) for each in limits if not each["withdrawn"]} == {
        (unit, 320) for unit in UNITS[1:]
    }


def test_poison_between_good_messages_is_rejected_with_its_origin(site):
    worker = site.worker().wait_until_ready()
    good = {"tag": "CDU-1.T", "time": "2023-03-01T00:00:00Z", "value": 250}
    poison = [
        None,
        b"",
        b"\xff\xfe\x00",
        b"[" * 200_000,
        b"x" * 1_000_000,
        b"42",
        b'{"tag": "CDU-1.T", "time": "2023-03-01T00:00:00Z", "value": ' + b"9" * 5000 + b"x}",
        json.dumps(good | {"tag": "nobody's\n\x00"}).encode(),
        json.dumps(good | {"time": "2199-01-01T00:00:00Z"}).encode(),
        json.dumps(good | {"time": ["\ud800"]}).encode(),
    ]
    origins = set()
    for message in poison:
        site.feed(1)
        for topic in (site.topics.records("readings"), site.topics.records("assays")):
            landed = site.send_raw(topic, message, b"CDU-1.T").get(60)
            origins.add(f"{topic} partition {landed.partition} offset {landed.offset}")
    for kind, message in (
        ("inspections", b'{"id": "\\ud800", "item": "CDU-1 line", "due": "2023-03-02T00:00:00Z"}'),
        ("thickness", b'{"item": "CDU-1 line", "cml": "\\ud800", "time": "2023-03-02", "thickness_mm": 9}'),
    ):
        landed = site.send_raw(site.topics.records(kind), message).get(60)
        origins.add(f"{landed.topic} partition {landed.partition} offset {landed.offset}")
    stray = site.send_raw(site.topics.steps, b'{"sent": "to the wrong topic"}').get(60)
    origins.add(f"{site.topics.steps} partition {stray.partition} offset {stray.offset}")
    for topic in (site.topics.ledger, site.topics.series):
        site.send_raw(topic, b"stray", b"CDU-1\x1fstate", partition=0).get(60)
    site.feed()
    verify_all(site)
    assert {each["origin"] for each in site.events("rejected")} == origins
    assert worker.metric("iowatch_rejected_total") >= len(origins)
    assert worker.metric("iowatch_stage_restarts_total") == 0
