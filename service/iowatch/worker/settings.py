"""What a worker is started with, and what its stages share."""

from dataclasses import dataclass, field
from pathlib import Path

from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import Topics
from iowatch.sinks.influx import InfluxSettings
from iowatch.worker.metrics import Metrics
from iowatch.worker.pace import Pace
from iowatch.worker.plants import PlantVersion


@dataclass(frozen=True)
class WorkerSettings:
    plant_path: Path
    data: Path
    kafka: KafkaSettings
    influx: InfluxSettings | None
    partitions: int | None
    replication: int | None
    health_address: tuple[str, int | None]
    session_timeout_s: int


@dataclass(frozen=True)
class Context:
    settings: WorkerSettings
    plant: PlantVersion
    # Of each of the worker's own topics.
    partition_counts: dict[str, int]
    client_id: str
    metrics: Metrics = field(default_factory=Metrics)
    pace: Pace = field(default_factory=Pace)

    @property
    def kafka(self) -> KafkaSettings:
        return self.settings.kafka

    @property
    def topics(self) -> Topics:
        return Topics(self.kafka.prefix)

    @property
    def partitions(self) -> int:
        return self.partition_counts[self.topics.steps]

    def group(self, stage: str) -> str:
        return f"{self.kafka.prefix}.{stage}"
