"""Sending decoded records to the input topics."""

import threading
from collections.abc import Iterable
from contextlib import closing

from kafka import KafkaProducer

from iowatch.decode import KINDS, Decoded, encode
from iowatch.kafka.connection import connect
from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import Topics, ensure_topics
from iowatch.plant import Plant

DELIVERY_TIMEOUT_S = 120


class Sender:
    """Threads may share one. Raises Kafka's errors."""

    def __init__(self, kafka: KafkaSettings, plant: Plant, timeout_s: int) -> None:
        self._topics, self._plant, self._timeout_s = Topics(kafka.prefix), plant, timeout_s
        self._turn = threading.Lock()
        self._producer = KafkaProducer(
            **kafka.client_options(),
            max_block_ms=timeout_s * 1000,
            request_timeout_ms=min(timeout_s * 1000 // 2, 30_000),
            delivery_timeout_ms=timeout_s * 1000,
            reconnect_backoff_max_ms=2000,
            # With more in flight, a retry could put a record after its correction.
            max_in_flight_requests_per_connection=1,
        )

    def send(self, decoded: Decoded) -> None:
        """Returns once the broker has every record and every rejection."""
        messages = [
            (self._topics.records(kind), payload, key)
            for kind, key, payload in encode(decoded.batch, self._plant)
        ]
        rejected = self._topics.events("rejected")
        messages += [(rejected, each.model_dump_json().encode(), each.id) for each in decoded.rejected]
        with self._turn:
            sent = [self._producer.send(topic, value, key.encode()) for topic, value, key in messages]
        for future in sent:
            future.get(timeout=self._timeout_s)

    def close(self) -> None:
        # Whatever `send` returned from has been delivered, so there is little to wait for.
        self._producer.close(timeout=1)


def publish(
    kafka: KafkaSettings,
    plant: Plant,
    batches: Iterable[Decoded],
    partitions: int | None = None,
    replication: int | None = None,
) -> None:
    """Returns once the broker has every record and every rejection. Raises `InputError` otherwise."""
    with connect(kafka) as admin:
        ensure_topics(admin, Topics(kafka.prefix).public(KINDS), partitions, replication)
        with closing(Sender(kafka, plant, DELIVERY_TIMEOUT_S)) as sender:
            for decoded in batches:
                sender.send(decoded)
