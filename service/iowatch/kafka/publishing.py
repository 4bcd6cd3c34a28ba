"""Sending decoded records to the input topics."""

from collections.abc import Iterable

from kafka import KafkaProducer

from iowatch.decode import KINDS, Decoded, encode
from iowatch.kafka.connection import connect
from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import Topics, ensure_topics
from iowatch.plant import Plant

DELIVERY_TIMEOUT_S = 120


def publish(
    kafka: KafkaSettings,
    plant: Plant,
    batches: Iterable[Decoded],
    partitions: int | None = None,
    replication: int | None = None,
) -> None:
    """Returns once the broker has every record and every rejection. Raises `InputError` otherwise."""
    topics = Topics(kafka.prefix)
    with connect(kafka) as admin:
        ensure_topics(admin, topics.public(KINDS), partitions, replication)
        producer = KafkaProducer(
            **kafka.client_options(),
            delivery_timeout_ms=DELIVERY_TIMEOUT_S * 1000,
            reconnect_backoff_max_ms=2000,
            # With more in flight, a retry could put a record after its correction.
            max_in_flight_requests_per_connection=1,
        )
        try:
            for decoded in batches:
                sent = [
                    producer.send(topics.records(kind), payload, key.encode())
                    for kind, key, payload in encode(decoded.batch, plant)
                ]
                sent += [
                    producer.send(
                        topics.events("rejected"), each.model_dump_json().encode(), each.id.encode()
                    )
                    for each in decoded.rejected
                ]
                for future in sent:
                    future.get(timeout=DELIVERY_TIMEOUT_S)
        finally:
            producer.close(timeout=5)
