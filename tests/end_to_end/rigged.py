"""The `iowatch` command with crash points between its commit steps.

Write a point's name to the file that CRASH_FILE names. The worker kills itself when it next passes there
with real work in hand. Other orders, named below, make it freeze, fail or leave a commit undone.
"""

import os
import signal
from pathlib import Path

from iowatch.cli import main
from iowatch.sinks import influx
from iowatch.worker import clients, delivery, forwarding, group, ledger, partition, stepping
from iowatch.worker import main as worker_main

POINTS = (
    "steps sent, input offsets not committed",
    "step computed, outputs not sent",
    "some outputs sent",
    "outputs sent, no checkpoint",
    "checkpoint torn",
    "checkpoint committed, RocksDB not written",
    "RocksDB written",
    "InfluxDB written, offsets not committed",
)


def armed(point):
    trigger = Path(os.environ["CRASH_FILE"])
    return trigger.exists() and trigger.read_text() == point


def crash_at(point):
    if armed(point):
        os.kill(os.getpid(), signal.SIGKILL)


def rig():
    commit, append, settle = group.Member.commit, partition.Partition._append, ledger.Ledger.settle
    write, records = delivery.Delivery.write, partition.checkpoint_records

    due = partition.Partition._checkpoint_is_due

    async def rigged_commit(self, offsets, generation):
        if any(each.topic.endswith(".readings") and offsets[each].offset for each in offsets):
            if armed("never commit input offsets"):
                return True
            crash_at(POINTS[0])
        return await commit(self, offsets, generation)

    async def rigged_send(producer, messages):
        alerting = any(message.topic.endswith(".alerts") for message in messages)
        if alerting:
            crash_at(POINTS[1])
            if armed(POINTS[2]):
                await clients.send_all(producer, messages[:1])
                crash_at(POINTS[2])
        await clients.send_all(producer, messages)
        if alerting:
            crash_at(POINTS[3])

    def rigged_records(writes, *others):
        made = list(records(writes, *others))
        if armed(POINTS[4]) and len(made) > 4:
            torn.append(True)
            return made[: len(made) // 2]
        return made

    async def rigged_append(self, batch):
        if armed("freeze before a checkpoint"):
            Path(os.environ["CRASH_FILE"]).unlink()
            os.kill(os.getpid(), signal.SIGSTOP)
        await append(self, batch)
        if torn:
            crash_at(POINTS[4])

    def rigged_settle(self, *arguments):
        if armed("fail to write RocksDB"):
            Path(os.environ["CRASH_FILE"]).unlink()
            raise OSError("No space left on device")
        if busy := bool(self.pending):
            crash_at(POINTS[5])
        settle(self, *arguments)
        if busy:
            crash_at(POINTS[6])

    async def rigged_write(self, *arguments):
        await write(self, *arguments)
        crash_at(POINTS[7])

    def rigged_due(self):
        return not armed("never checkpoint") and due(self)

    async def one_at_a_time(self, linger_s, max_bytes):
        return await self._consumer.getmany(timeout_ms=1000, max_records=1)

    if os.environ.get("ONE_MESSAGE_AT_A_TIME"):
        group.Member.take = one_at_a_time
    torn = []
    group.Member.commit, ledger.Ledger.settle = rigged_commit, rigged_settle
    partition.send_all, partition.checkpoint_records = rigged_send, rigged_records
    partition.Partition._append, delivery.Delivery.write = rigged_append, rigged_write
    partition.Partition._checkpoint_is_due = rigged_due
    # Waits that a test cannot afford.
    forwarding.STRAGGLER_S = 4
    influx.TIMEOUT_S = float(os.environ.get("INFLUX_TIMEOUT_S", influx.TIMEOUT_S))
    worker_main.TRIM_EVERY_S = float(os.environ.get("TRIM_EVERY_S", "inf"))
    delivery.MAX_BACKOFF_S, delivery.HEALTH_EVERY_S = 0.5, 1
    stepping.TICK_S, stepping.LAST_CHECKPOINT_TIMEOUT_S = 0.25, 2
    partition.MIN_CHECKPOINT_S = 0.5
    group.LAG_EVERY_S = 0.5


if __name__ == "__main__":
    rig()
    main()
