"""A deployment under test: real `iowatch` processes on real servers, and a gateway that feeds them."""

import csv
import json
import os
import signal
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import httpx
from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from iowatch.decode import KINDS
from iowatch.kafka.connection import connect
from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import Topics, ensure_topics
from tests.end_to_end.workload import plant_text
from tests.servers.processes import Child

PARTITIONS = 2
ROOT = Path(__file__).resolve().parents[2]
_HTTP = httpx.Client(trust_env=False, timeout=30)


def environment(extra=None):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("IOWATCH_")}
    paths = os.pathsep.join(filter(None, [str(ROOT), inherited.get("PYTHONPATH")]))
    return inherited | {"PYTHONPATH": paths} | (extra or {})


def iowatch(*arguments, env=None):
    command = [sys.executable, "-m", "iowatch", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=environment(env), timeout=200)


class Worker(Child):
    def __init__(self, command, log, env, data):
        super().__init__(command, log, env)
        self.data = data

    def logs(self, message=""):
        lines = (json.loads(line) for line in self.output().split("\n")[:-1] if line.startswith("{"))
        return [line for line in lines if message in line["message"]]

    def get(self, path):
        port = self.wait_for(lambda: self.logs("started"), "the worker to start")[-1]["health_port"]
        return _HTTP.get(f"http://127.0.0.1:{port}{path}")

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        families = text_string_to_metric_families(self.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples if sample.name == name)
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    def partitions(self):
        return next((json.loads(line["partitions"]) for line in reversed(self.logs("assigned"))), [])

    def wait_until_ready(self):
        self.wait_for(lambda: self.get("/readyz").is_success, "the worker to be ready")
        return self

    @property
    def trigger(self):
        return Path(self.env["CRASH_FILE"])

    def arm(self, point):
        """See `rigged`."""
        self.trigger.write_text(point)

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)


class Site:
    def __init__(self, address, prefix, bucket, folder, workload):
        self.kafka, self.topics = KafkaSettings(address, prefix), Topics(prefix)
        self.bucket, self.folder, self.workload = bucket, folder, workload
        self.options = ["--kafka", address, "--prefix", prefix]
        self.plant = folder / "plant.toml"
        self.plant.write_text(plant_text())
        self.workers, self.sent = [], defaultdict(list)
        self._producer = self._consumer = None
        self._read = defaultdict(list)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.workers:
            worker.kill()
        if self._producer:
            self._producer.close(timeout=5)
        if self._consumer:
            self._consumer.close()

    def worker(self, *options, data=None, plant=None, env=None, module="tests.end_to_end.rigged"):
        """Start one, on a new data folder unless given one."""
        name = f"worker-{len(self.workers)}"
        data = data or self.folder / name
        command = [sys.executable, "-m", module, "worker", plant or self.plant, "--data", data, *self.options]
        command += ["--partitions", PARTITIONS, "--session-timeout", 3, "--health-port", 0, *options]
        variables = environment(
            self.bucket.env | {"CRASH_FILE": str(self.folder / f"{name}.crash")} | (env or {})
        )
        self.workers.append(Worker(command, self.folder / f"{name}.log", variables, data).start())
        return self.workers[-1]

    @property
    def running(self):
        return [worker for worker in self.workers if worker.running]

    def send_raw(self, topic, value, key=None, partition=None):
        if not self._producer:
            with connect(self.kafka) as admin:
                ensure_topics(admin, self.topics.public(KINDS), PARTITIONS)
            self._producer = KafkaProducer(
                **self.kafka.client_options(),
                max_in_flight_requests_per_connection=1,
                reconnect_backoff_max_ms=500,
            )
        return self._producer.send(topic, value, key, partition=partition)

    def send(self, records):
        """One message per record, as a gateway would. Returns once Kafka has them."""
        futures = []
        for kind, record in records:
            key = (record.get("tag") or record["unit"]).encode()
            futures.append(self.send_raw(self.topics.records(kind), json.dumps(record).encode(), key))
            self.sent[kind].append(record)
        for future in futures:
            future.get(timeout=150)

    def feed(self, days=4):
        self.send(self.workload.days(days))

    def replayed(self):
        """What `iowatch replay` makes of all that was sent."""
        files = [self.folder / f"{kind}.csv" for kind in self.sent]
        for path, records in zip(files, self.sent.values(), strict=True):
            with path.open("w", newline="") as file:
                writer = csv.DictWriter(file, records[0])
                writer.writeheader()
                writer.writerows(records)
        result = iowatch("replay", self.plant, *files, "--json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    def records(self, topic, afresh=False):
        """All that the topic has held so far, or with `afresh` holds now; each partition in order."""
        if not self._consumer:
            self._consumer = KafkaConsumer(
                **self.kafka.client_options(),
                auto_offset_reset="earliest",
                fetch_max_wait_ms=20,
                max_poll_records=10_000,
                reconnect_backoff_max_ms=500,
            )
        consumer, read = self._consumer, [] if afresh else self._read[topic]
        parts = [TopicPartition(topic, number) for number in range(PARTITIONS)]
        consumer.assign(parts)
        for part, first in consumer.beginning_offsets(parts).items():
            own = (record.offset + 1 for record in reversed(read) if record.partition == part.partition)
            consumer.seek(part, max(next(own, 0), first))
        ends = consumer.end_offsets(parts)
        while any(consumer.position(part) < end for part, end in ends.items()):
            for records in consumer.poll(timeout_ms=100).values():
                read += records
        return list(read)

    def events(self, event_type):
        return [json.loads(record.value) for record in self.records(self.topics.events(event_type))]

    def latest(self, event_type):
        """The highest revision of each event, unless that withdraws it."""
        events = sorted(self.events(event_type), key=lambda event: event["revision"])
        return [
            event for event in {event["id"]: event for event in events}.values() if not event["withdrawn"]
        ]
