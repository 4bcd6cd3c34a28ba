"""Following an output topic."""

from collections.abc import Callable, Iterator

from kafka import KafkaConsumer, TopicPartition
from pydantic import ValidationError

from iowatch.errors import InputError
from iowatch.events import Event, parse_event
from iowatch.kafka.connection import connect
from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import Topics

MAX_REMEMBERED_IDS = 200_000


def follow(
    kafka: KafkaSettings, event_type: str, *, history: bool, forever: bool, warn: Callable[[str], object]
) -> Iterator[Event]:
    """Events of one type without repeats: those on the topic if `history`, then new ones if `forever`."""
    topic = Topics(kafka.prefix).events(event_type)
    with connect(kafka) as admin:
        if topic not in admin.list_topics():
            raise InputError(f"there is no topic {topic}; check --prefix, or start a worker first")
        (described,) = admin.describe_topics([topic])
        parts = [TopicPartition(topic, part["partition_index"]) for part in described["partitions"]]
        consumer = KafkaConsumer(
            **kafka.client_options(), auto_offset_reset="earliest", reconnect_backoff_max_ms=2000
        )
        try:
            consumer.assign(parts)
            ends = consumer.end_offsets(parts)
            for part, offset in (consumer.beginning_offsets(parts) if history else ends).items():
                consumer.seek(part, offset)
            revisions: dict[str, int] = {}
            while forever or any(consumer.position(part) < end for part, end in ends.items()):
                for records in consumer.poll(timeout_ms=500).values():
                    for record in records:
                        try:
                            event = parse_event(record.value or b"")
                        except ValidationError:
                            event = None
                        if event is None or event.type != event_type:
                            place = f"{topic} partition {record.partition} offset {record.offset}"
                            warn(f"{place} is no {event_type} that this iowatch can read")
                        elif _is_news(event, revisions):
                            yield event
        finally:
            consumer.close()


def _is_news(event: Event, revisions: dict[str, int]) -> bool:
    if event.revision <= revisions.get(event.id, -1):
        return False
    revisions[event.id] = event.revision
    if len(revisions) > MAX_REMEMBERED_IDS:
        del revisions[next(iter(revisions))]
    return True
