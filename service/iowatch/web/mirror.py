"""Copy a cluster's events and ledger into a data folder, where pages read them as they would their own."""

import time

from kafka import KafkaConsumer, TopicPartition
from kafka.consumer.fetcher import ConsumerRecord
from pydantic import ValidationError

from iowatch.embedded import Database
from iowatch.embedded.shared import SharedDatabase
from iowatch.events import COLLECTIONS, Event, Rejected, parse_event
from iowatch.kafka.changelog import ChangelogReader
from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import Topics
from iowatch.web.service import Unavailable

PATIENCE_MS = 5000
PROBE_EVERY_S = 2.0


class Mirror:
    """Offsets are committed with what was read, so no consumer group is needed. Raises Kafka's errors."""

    def __init__(self, kafka: KafkaSettings, data: SharedDatabase, partitions: dict[str, int]) -> None:
        self._data, self._ledger = data, Topics(kafka.prefix).ledger
        self._parts = [TopicPartition(name, n) for name, count in partitions.items() for n in range(count)]
        self._readers = {part: ChangelogReader() for part in self._parts if part.topic == self._ledger}
        self._consumer = KafkaConsumer(
            **kafka.client_options(), auto_offset_reset="earliest", reconnect_backoff_max_ms=2000
        )
        # By partition of the ledger, when a worker was last heard to write to it.
        self.heard_s = dict.fromkeys((part.partition for part in self._readers), time.monotonic())
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    @staticmethod
    def topics(kafka: KafkaSettings) -> list[str]:
        topics = Topics(kafka.prefix)
        return [*map(topics.events, COLLECTIONS), topics.ledger]

    @property
    def caught_up(self) -> bool:
        """Whether it has read all that was there when it started."""
        return not self._backlog

    def read(self) -> bool:
        """Copy what has come. False if that was nothing."""
        if time.monotonic() - self._probed_s > PROBE_EVERY_S:
            # A poll says nothing of a broker that has gone.
            self._ends()
        fetched = self._consumer.poll(timeout_ms=200, max_records=2000)
        if fetched:
            with self._data.writing() as database:
                for part, records in fetched.items():
                    if part in self._readers:
                        self._copy_ledger(database, part, records)
                    else:
                        database.keep(map(_event, records))
                        database.set_position(_name(part), records[-1].offset + 1)
        for part, end in list(self._backlog.items()):
            if (self._consumer.position(part, timeout_ms=PATIENCE_MS) or 0) >= end:
                del self._backlog[part]
        return bool(fetched)

    def close(self) -> None:
        self._consumer.close(timeout_ms=1000)

    def _start(self) -> None:
        self._consumer.assign(self._parts)
        self._backlog = self._ends()
        firsts = self._consumer.beginning_offsets(self._parts, timeout_ms=PATIENCE_MS)
        with self._data.reading() as database:
            for part in self._parts:
                position = database.position(_name(part)) or 0
                if position > self._backlog[part]:
                    raise Unavailable(
                        f"topic {part.topic} is shorter than the data folder remembers: Kafka has lost data; "
                        "restore it, or use another --data folder"
                    )
                self._consumer.seek(part, max(position, firsts[part]))

    def _ends(self) -> dict[TopicPartition, int]:
        ends: dict[TopicPartition, int] = self._consumer.end_offsets(self._parts, timeout_ms=PATIENCE_MS)
        self._probed_s = time.monotonic()
        return ends

    def _copy_ledger(self, database: Database, part: TopicPartition, records: list[ConsumerRecord]) -> None:
        self.heard_s[part.partition] = time.monotonic()
        for committed in self._readers[part].read(records):
            database.write(committed.engine_writes().items())
            database.set_position(_name(part), committed.next_offset)


def _name(part: TopicPartition) -> str:
    return f"{part.topic} partition {part.partition}"


def _event(record: ConsumerRecord) -> Event:
    try:
        return parse_event(record.value or b"")
    except ValidationError:
        origin = f"{record.topic} partition {record.partition} offset {record.offset}"
        return Rejected.of("not an event that this iowatch can read", origin, record.value or b"")
