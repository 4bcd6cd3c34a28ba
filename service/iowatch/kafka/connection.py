"""The first contact with a cluster, and a one-line cause when it fails."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from iowatch.errors import InputError
from iowatch.kafka.settings import KafkaSettings

CONNECT_TIMEOUT_MS = 5000

# What a failure's text may hold, and what that means. The first match wins.
_CAUSES = {
    "UnsupportedSaslMechanism": "the broker does not offer this --kafka-sasl mechanism",
    "IllegalSaslState": "this port does not use SASL; leave out --kafka-sasl",
    "SaslAuthentication": "the broker refused the user or password",
    "CERTIFICATE_VERIFY_FAILED": "its certificate is not trusted or is for another name; check --kafka-ca",
    "Handshake failed": "the TLS handshake failed; check that this port uses TLS",
    "refused": "the connection was refused; check the address, and that the broker is running",
    "DNS": "the host name is unknown",
}
_OTHERWISE = "no Kafka answer; check the address, and whether it needs --kafka-tls or --kafka-sasl"


class _Failures(logging.Handler):
    """kafka-python raises a bare time-out whatever went wrong, and only logs the cause."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text += record.getMessage()


@contextmanager
def connect(kafka: KafkaSettings) -> Iterator[KafkaAdminClient]:
    """An admin client. Any Kafka error, in connecting or within the block, becomes an `InputError`."""
    admin = _admin(kafka)
    try:
        yield admin
    except KafkaError as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"Kafka at {kafka.servers}: {cause}") from None
    finally:
        admin.close()


def _admin(kafka: KafkaSettings) -> KafkaAdminClient:
    failures, logger = _Failures(), logging.getLogger("kafka.net.manager")
    level, logger.propagate = logger.level, False
    logger.setLevel(logging.WARNING)
    logger.addHandler(failures)
    try:
        return KafkaAdminClient(
            **kafka.client_options(), bootstrap_timeout_ms=CONNECT_TIMEOUT_MS, request_timeout_ms=15_000
        )
    except KafkaError as error:
        text = f"{error!r} {failures.text}"
        cause = next((cause for sign, cause in _CAUSES.items() if sign in text), _OTHERWISE)
        raise InputError(f"cannot connect to Kafka at {kafka.servers}: {cause}") from None
    finally:
        logger.removeHandler(failures)
        logger.setLevel(level)
        logger.propagate = True
