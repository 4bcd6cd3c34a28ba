"""Where the poller's readings go. Each way returns only once they are safely there."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import msgspec
from kafka.errors import KafkaError

from iowatch.decode import KINDS, Decoded, encode
from iowatch.decode.faults import shown
from iowatch.errors import InputError
from iowatch.kafka.connection import connect
from iowatch.kafka.publishing import Sender
from iowatch.kafka.settings import KafkaSettings
from iowatch.kafka.topics import Topics, ensure_topics
from iowatch.plant import Plant
from iowatch.poll.retrying import TIMEOUT_S, Outage, Retrying

Deliver = Callable[[Decoded], None]

_MAX_BODY_BYTES = 1_000_000


def to_service(http: Retrying, plant: Plant) -> Deliver:
    """To `iowatch serve`."""

    def post(arrays: list[bytes]) -> None:
        body = b"[%s]" % b",".join(array[1:-1] for array in arrays)
        reply = http.request(
            "POST", "api/v1/readings", content=body, headers={"content-type": "application/json"}
        )
        if reply.status in (401, 403):
            raise InputError(f"{http.name} refused the token ({reply.status}); check IOWATCH_TOKEN")
        try:
            receipt = msgspec.json.decode(reply.body, type=_Receipt)
        except (ValueError, msgspec.DecodeError):
            said = shown(reply.body.decode(errors="replace"))
            raise InputError(f"{http.name} answered {reply.status}: {said}; check --to") from None
        if receipt.refused:
            # These readings passed the same checks here, so the two sides differ in plant file or clock.
            reason = receipt.rejected[0].reason if receipt.rejected else "no reason given"
            raise Outage(
                f"{http.name} rejected {receipt.refused:,} readings ({reason}); has it this plant file?"
            )

    def deliver(decoded: Decoded) -> None:
        arrays: list[bytes] = []
        size = 0
        for _, _, array in encode(decoded.batch, plant):
            if size + len(array) > _MAX_BODY_BYTES:
                post(arrays)
                arrays, size = [], 0
            arrays.append(array)
            size += len(array)
        if arrays:
            post(arrays)

    return deliver


@contextmanager
def to_kafka(
    kafka: KafkaSettings, plant: Plant, partitions: int | None, replication: int | None
) -> Iterator[Deliver]:
    """Over one connection, which is made anew only after a failure."""

    def connected() -> Sender:
        with connect(kafka) as admin:
            ensure_topics(admin, Topics(kafka.prefix).public(KINDS), partitions, replication)
            return Sender(kafka, plant, TIMEOUT_S)

    # A wrong address or login is better found now than taken for an outage later.
    sender: Sender | None = connected()

    def deliver(decoded: Decoded) -> None:
        nonlocal sender
        try:
            sender = sender or connected()
        except InputError as error:
            raise Outage(str(error)) from None
        try:
            sender.send(decoded)
        except KafkaError as error:
            # A producer does not recover from every error, and the topics may be gone.
            sender.close()
            sender = None
            raise Outage(
                f"Kafka at {kafka.servers} did not take every reading ({type(error).__name__})"
            ) from None

    try:
        yield deliver
    finally:
        if sender:
            sender.close()


class _Reason(msgspec.Struct):
    reason: str


class _Receipt(msgspec.Struct):
    taken: int
    refused: int
    rejected: list[_Reason]
