"""The first contact with a cluster, and a one-line cause when it fails."""

import asyncio
import socket
import ssl
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from iowatch.errors import InputError
from iowatch.kafka.settings import KafkaSettings

CONNECT_TIMEOUT_MS = 5000

_NO_ANSWER = "no Kafka answer; check the address, and whether it needs --kafka-tls or --kafka-sasl"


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
    try:
        return KafkaAdminClient(
            **kafka.client_options(), bootstrap_timeout_ms=CONNECT_TIMEOUT_MS, request_timeout_ms=15_000
        )
    except KafkaError:
        # In a thread, since the caller may have an event loop running.
        with ThreadPoolExecutor(1) as thread:
            cause = thread.submit(asyncio.run, _diagnose(kafka)).result()
        raise InputError(f"cannot connect to Kafka at {kafka.servers}: {cause}") from None


async def _diagnose(kafka: KafkaSettings) -> str:
    """kafka-python raises a bare time-out whatever went wrong. One connection of aiokafka's tells more."""
    from aiokafka import errors
    from aiokafka.conn import create_conn

    options = kafka.client_options()
    host, _, port = options.pop("bootstrap_servers")[0].rpartition(":")
    try:
        (await create_conn(host.strip("[]"), int(port), request_timeout_ms=3000, **options)).close()
    except socket.gaierror:
        return "the host name is unknown"
    except ssl.SSLCertVerificationError:
        return "its certificate is not trusted or is for another name; check --kafka-ca"
    except (ssl.SSLError, ConnectionResetError):
        return "the TLS handshake failed; check that this port uses TLS" if kafka.tls else _NO_ANSWER
    except errors.UnsupportedSaslMechanismError:
        return "the broker does not offer this --kafka-sasl mechanism"
    except errors.IllegalSaslStateError:
        return "this port does not use SASL; leave out --kafka-sasl"
    except errors.SaslAuthenticationFailed:
        return "the broker refused the user or password"
    except (TimeoutError, errors.KafkaError):
        pass
    except OSError:
        return "the connection was refused; check the address, and that the broker is running"
    return _NO_ANSWER
