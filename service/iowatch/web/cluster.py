"""A cluster of workers as the backend: records go to its input topics, and its results are mirrored."""

import time
from collections.abc import Callable, Iterable

from kafka.errors import KafkaError

from iowatch.alerting.desk import Desk
from iowatch.decode import Decoded
from iowatch.embedded.shared import SharedDatabase
from iowatch.errors import InputError
from iowatch.events import Rejected
from iowatch.kafka.connection import connect
from iowatch.kafka.publishing import Sender
from iowatch.kafka.settings import KafkaSettings
from iowatch.plant import Plant
from iowatch.plant.tables import HotItem
from iowatch.web.mirror import Mirror
from iowatch.web.service import Unavailable

SEND_TIMEOUT_S = 15
MAX_ROUND_S = 5.0
# A running worker commits each of its partitions at least every 30 s.
SILENT_AFTER_S = 120

# The model behind each item's latest assessment.
_MODELS = """SELECT item, json_extract(body, '$.model') FROM events JOIN (
    SELECT sequence, max(start_ms) FROM events WHERE type = 'assessment' GROUP BY item
) USING (sequence) WHERE NOT withdrawn"""


class Cluster:
    """Raises `InputError` if Kafka cannot be reached, or the folder is not this cluster's."""

    def __init__(
        self, plant: Plant, data: SharedDatabase, now_ms: Callable[[], int], kafka: KafkaSettings
    ) -> None:
        self._plant, self._data, self._now_ms, self._kafka = plant, data, now_ms, kafka
        self._models = {
            item.id: plant.model_hash(item) for item in plant.items.values() if isinstance(item, HotItem)
        }
        self._mirror: Mirror | None = None
        self._sender: Sender | None = None
        self.is_current = False
        with connect(kafka) as admin:
            self._claim(f"{kafka.prefix}.* of cluster {admin.describe_cluster()['cluster_id']}")

    def take(self, parts: Iterable[Decoded]) -> tuple[int, list[Rejected]]:
        """Corrections, and refusals by the engine, become known only once a worker has had the records."""
        if self._sender is None:
            raise Unavailable("the cluster's topics are not there yet; start a worker")
        try:
            for part in parts:
                self._sender.send(part)
        except KafkaError as error:
            raise Unavailable(f"Kafka did not take every record ({type(error).__name__})") from None
        return 0, []

    def advance(self) -> None:
        mirror = self._mirror = self._mirror or self._open()
        until_s = time.monotonic() + MAX_ROUND_S
        try:
            more = True
            while more and time.monotonic() < until_s:
                more = mirror.read()
                # Until then, an alert that reads as firing may have resolved further down the topic.
                if mirror.caught_up:
                    with self._data.writing() as database:
                        Desk(self._plant, database, self._now_ms()).follow()
                    self.is_current = True
        except Exception as error:
            # The next mirror starts from what was committed.
            self._mirror = None
            mirror.close()
            if isinstance(error, KafkaError):
                raise Unavailable(f"Kafka at {self._kafka.servers} does not answer") from None
            raise

    def check(self) -> None:
        if not (mirror := self._mirror) or not mirror.caught_up:
            return
        if time.monotonic() - min(mirror.heard_s.values()) > SILENT_AFTER_S:
            raise Unavailable(f"a partition has had no worker for {SILENT_AFTER_S} s: limits are not watched")
        with self._data.reading() as database:
            differing = [
                item for item, model in database.sql.execute(_MODELS) if self._models.get(item) != model
            ]
        if differing:
            raise Unavailable(
                f"the workers assess {differing[0]} under another plant file, so explanations and what-ifs "
                "here may not match its figures; give both the same file"
            )

    def close(self) -> None:
        if self._mirror:
            self._mirror.close()
        if self._sender:
            self._sender.close()

    def _claim(self, topics: str) -> None:
        with self._data.writing() as database:
            mirrored = database.mirrored()
            used = database.sql.execute("SELECT 1 FROM state LIMIT 1").fetchall()
            if mirrored is None and not used:
                database.sql.execute("INSERT INTO mirror VALUES (?)", (topics,))
            elif mirrored != topics:
                holds = f"a copy of the topics {mirrored}" if mirrored else "records of its own"
                raise InputError(f"{self._data.folder} holds {holds}; use another --data folder")

    def _open(self) -> Mirror:
        """Workers create the topics, since it is they who are told how many partitions to make."""
        wanted = Mirror.topics(self._kafka)
        with connect(self._kafka) as admin:
            if missing := sorted(set(wanted) - set(admin.list_topics())):
                raise Unavailable(f"there is no topic {missing[0]}; check --prefix, or start a worker")
            partitions = {topic["name"]: len(topic["partitions"]) for topic in admin.describe_topics(wanted)}
            self._sender = self._sender or Sender(self._kafka, self._plant, SEND_TIMEOUT_S)
            return Mirror(self._kafka, self._data, partitions)
