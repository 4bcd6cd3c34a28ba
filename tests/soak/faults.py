"""The faults. Each takes a `Round` whose gateway is sending, and leaves at least one worker running."""

import time

from tests.end_to_end.rigged import POINTS
from tests.servers.processes import wait_for

MAX_WORKERS = 3


class Round:
    def __init__(self, site, broker, chance):
        self.site, self.broker, self.chance = site, broker, chance

    def victim(self):
        return self.chance.choice(
            [worker for worker in self.site.running if worker.partitions()] or self.site.running
        )

    def replace(self, worker):
        """On its folder, on an empty one, or not at all if others are left."""
        choice = self.chance.choice(["own", "empty", "none"])
        if choice != "none" or not self.site.running:
            self.site.worker(data=worker.data if choice == "own" else None)

    def wait_until_started(self):
        """A worker that finds no broker when it starts exits with the cause, and nothing here restarts it."""
        for worker in self.site.running:
            worker.get("/healthz")

    def pause(self, shortest_s, longest_s):
        time.sleep(self.chance.uniform(shortest_s, longest_s))


def kill_worker(round_):
    worker = round_.victim()
    worker.kill()
    round_.replace(worker)


def stop_worker(round_):
    worker = round_.victim()
    # Until it has started, SIGTERM ends it as it would any process.
    worker.get("/healthz")
    assert worker.terminate() == 0
    round_.replace(worker)


def add_worker(round_):
    if len(round_.site.running) >= MAX_WORKERS:
        round_.victim().kill()
    round_.site.worker()


def freeze_worker(round_):
    worker = round_.victim()
    if len(round_.site.running) == 1:
        round_.site.worker()
    worker.freeze()
    round_.pause(6, 15)
    worker.thaw()


def crash_point(round_):
    workers, point = round_.site.running, round_.chance.choice(POINTS)
    for worker in workers:
        worker.arm(point)
    wait_for(lambda: not all(worker.running for worker in workers), point)
    for worker in workers:
        worker.arm("")
    round_.site.worker(data=next(worker.data for worker in workers if not worker.running))


def restart_broker(round_):
    round_.wait_until_started()
    round_.broker.restart(clean=True)


def kill_broker(round_):
    round_.wait_until_started()
    round_.broker.kill()
    round_.pause(0, 50)
    round_.broker.start()


def fail_influxdb(round_):
    bucket, fault = round_.site.bucket, round_.chance.choice(["down", "slow", 429, 503, 401, 400])
    bucket.fail(fault)
    round_.pause(2, 8)
    bucket.recover()


def poison(round_):
    site, chance = round_.site, round_.chance
    for _ in range(5):
        site.send_raw(site.topics.records("readings"), chance.randbytes(chance.randrange(2000))).get(60)


# Each with its weight.
FAULTS = {
    kill_worker: 3,
    stop_worker: 2,
    add_worker: 2,
    freeze_worker: 2,
    crash_point: 3,
    restart_broker: 1,
    kill_broker: 1,
    fail_influxdb: 2,
    poison: 1,
}
