"""Inject seeded random faults while a gateway sends, and check every guarantee after each round of them.

The seed fixes the data and the order of the faults. Where each strikes also depends on timing.
"""

import argparse
import random
import shutil
import signal
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.end_to_end.guarantees import FINDINGS, verify_all
from tests.end_to_end.site import Site
from tests.end_to_end.workload import Workload
from tests.servers.fixtures import influx_url, local_broker, unique_name
from tests.servers.influx import Bucket
from tests.soak.faults import FAULTS, Round

FAULTS_PER_ROUND = 5


def run_round(faults, seed, folder):
    broker, bucket, finished = local_broker(), Bucket(influx_url(), unique_name()), threading.Event()
    with (
        Site(broker.address, bucket.name, bucket, folder, Workload(seed)) as site,
        ThreadPoolExecutor(1) as pool,
    ):

        def gateway():
            while not finished.wait(0.3):
                site.feed(1)

        round_ = Round(site, broker, random.Random(seed))
        site.worker().wait_until_ready()
        site.feed()
        sending = pool.submit(gateway)
        try:
            for fault in faults:
                print(f"  {fault.__name__}", flush=True)
                # Often too short for the last fault to be over.
                round_.pause(1, 10)
                fault(round_)
        finally:
            finished.set()
        sending.result()
        verify_all(site)
        for worker in site.workers:
            assert worker.process.poll() in (None, 0, -signal.SIGKILL), f"a worker gave up: {worker.log}"
        delivered = [(event["id"], event["revision"]) for kind in FINDINGS for event in site.events(kind)]
        totals = {
            "records": sum(map(len, site.sent.values())),
            "events": len(set(delivered)),
            "repeated deliveries": len(delivered) - len(set(delivered)),
            "workers": len(site.workers),
            "stages restarted": sum(len(worker.logs("a stage failed")) for worker in site.workers),
        }
    bucket.close()
    return totals


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--faults", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    chance, began, totals = random.Random(arguments.seed), time.monotonic(), Counter()
    faults = chance.choices(list(FAULTS), FAULTS.values(), k=arguments.faults)
    for first in range(0, len(faults), FAULTS_PER_ROUND):
        folder = Path(tempfile.mkdtemp(prefix="iowatch-soak-"))
        print(f"Round {first // FAULTS_PER_ROUND + 1}; if it fails, its logs stay in {folder}", flush=True)
        totals.update(run_round(faults[first : first + FAULTS_PER_ROUND], chance.getrandbits(32), folder))
        shutil.rmtree(folder)
    print(f"Every guarantee held through {len(faults)} faults, in {(time.monotonic() - began) / 60:.0f} min.")
    for name, count in [*Counter(fault.__name__ for fault in faults).most_common(), *totals.items()]:
        print(f"{count:10,} {name}")


if __name__ == "__main__":
    main()
