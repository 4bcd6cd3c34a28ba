"""A broker, an InfluxDB and workers, all on 127.0.0.1, and what they use."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from iowatch.decode import KINDS
from iowatch.kafka.connection import connect
from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import DEFAULT_PARTITIONS, Topics, ensure_topics
from tests.end_to_end.site import Worker, environment
from tests.servers.broker import LocalBroker
from tests.servers.influx import Bucket, LocalInfluxd
from tests.servers.processes import Child, wait_for


class Deployment:
    """One side of a comparison: its own topics, its processes and, if it wants one, its own bucket."""

    def __init__(self, address: str, folder: Path, bucket: Bucket | None) -> None:
        self.address, self.folder, self.bucket = address, folder, bucket
        self.topics = Topics(folder.name)
        self.children: list[Child] = []
        folder.mkdir()
        self.create(self.topics.public(KINDS))

    def create(self, topics: dict[str, dict[str, str | int]]) -> None:
        with connect(KafkaSettings(self.address, self.topics.prefix)) as admin:
            ensure_topics(admin, topics, DEFAULT_PARTITIONS)

    def start(self, *command: str | Path) -> None:
        self.children.append(Child(command, self._next_log(), environment()).start())

    def start_workers(self, plant: Path, *data_folders: str) -> list[Worker]:
        """With default settings. Returns once all are ready, and have shared out the partitions."""
        workers: list[Worker] = []
        for name in data_folders:
            data = self.folder / name
            command = [sys.executable, "-m", "iowatch", "worker", plant, "--data", data, "--health-port", 0]
            command += ["--kafka", self.address, "--prefix", self.topics.prefix]
            workers.append(
                Worker(command, self._next_log(), environment(self.bucket and self.bucket.env), data)
            )
            self.children.append(workers[-1].start())

        def settled() -> bool:
            shares: list[list[int]] = [
                worker.partitions() if worker.get("/readyz").is_success else [] for worker in workers
            ]
            return all(shares) and sum(map(len, shares)) == DEFAULT_PARTITIONS

        wait_for(settled, "the workers to be ready", every_s=0.05)
        return workers

    def kill(self) -> None:
        for child in self.children:
            child.kill()

    def bytes_in(self, topic: str = "*") -> int:
        """On the broker's disk. `topic` is a pattern, without the prefix."""
        segments = (self.folder.parent / "data").glob(f"{self.topics.prefix}.{topic}-*/*.log")
        return sum(segment.stat().st_size for segment in segments)

    def readings_in_influx(self) -> int:
        assert self.bucket
        return int(self.bucket.query('SELECT count(value) FROM reading WHERE "tag" =~ /^TI-/')[0]["count"])

    def _next_log(self) -> Path:
        return self.folder / f"{len(self.children)}.log"


class Servers(ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder

    def __enter__(self) -> "Servers":
        self._broker = LocalBroker(self._folder)
        self.callback(self._broker.kill)
        self._broker.start()
        return self

    @contextmanager
    def deployment(self, name: str, *, influx: bool = False) -> Iterator[Deployment]:
        """Its InfluxDB ends with it, so that no compaction runs on in another side's time."""
        with ExitStack() as stack:
            bucket = None
            if influx:
                (folder := self._folder / f"{name}-influx").mkdir()
                stack.callback((server := LocalInfluxd(folder)).kill)
                bucket = stack.enter_context(closing(Bucket(server.start().url, name)))
            deployment = Deployment(self._broker.address, self._folder / name, bucket)
            stack.callback(deployment.kill)
            yield deployment


def cpu_seconds(worker: Worker) -> float:
    return float(worker.metric("process_cpu_seconds_total"))


def resident_megabytes(worker: Worker) -> float:
    return float(worker.metric("process_resident_memory_bytes")) / 1e6


def bytes_on_disk(folder: Path) -> int:
    return sum(each.stat().st_size for each in folder.rglob("*") if each.is_file())
