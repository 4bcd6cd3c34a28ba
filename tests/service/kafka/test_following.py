import pytest
from kafka import KafkaProducer

from iowatch.events import Rejected
from iowatch.kafka.connection import connect
from iowatch.kafka.following import follow
from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import Topics, ensure_topics
from tests.servers.fixtures import broker, kafka, prefix  # noqa: F401


@pytest.mark.servers
@pytest.mark.parametrize("codec", ["gzip", "lz4", "snappy", "zstd"])
def test_a_topic_that_the_broker_compresses_can_be_followed(kafka, prefix, codec):  # noqa: F811
    settings, topic = KafkaSettings(kafka, prefix), Topics(prefix).events("rejected")
    with connect(settings) as admin:
        ensure_topics(admin, {topic: {"compression.type": codec}}, partitions=1)
    events = [Rejected.of("a reason", f"line {number}", "x" * 1000) for number in range(700)]
    producer = KafkaProducer(**settings.client_options(), batch_size=900_000, linger_ms=1000)
    for event in events:
        producer.send(topic, event.model_dump_json().encode())
    producer.close(timeout=30)
    assert list(follow(settings, "rejected", history=True, forever=False, warn=pytest.fail)) == events
