"""Where the poller's readings go. Each way returns only once they are safely there."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import msgspec

from iowatch.decode import Decoded, encode
from iowatch.decode.faults import shown
from iowatch.errors import InputError
from iowatch.plant import Plant
from iowatch.poll.retrying import Outage, Retrying

if TYPE_CHECKING:
    from iowatch.kafka.settings import KafkaSettings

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
        except ValueError:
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


def to_kafka(
    kafka: "KafkaSettings", plant: Plant, partitions: int | None, replication: int | None
) -> Deliver:
    from iowatch.kafka.publishing import publish

    # A wrong address or login is better found now than taken for an outage later.
    publish(kafka, plant, [], partitions, replication)

    def deliver(decoded: Decoded) -> None:
        try:
            publish(kafka, plant, [decoded], partitions, replication)
        except InputError as error:
            raise Outage(str(error)) from None

    return deliver


class _Reason(msgspec.Struct):
    reason: str


class _Receipt(msgspec.Struct):
    taken: int
    refused: int
    rejected: list[_Reason]
