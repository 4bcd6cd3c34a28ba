import ssl

import pytest

from iowatch.errors import InputError
from iowatch.kafka import connection
from iowatch.kafka.settings import KafkaSettings, Sasl
from tests.servers.fixtures import broker  # noqa: F401


@pytest.mark.parametrize("servers", ["", "host", "host:0", "host:99999", "kafka://me:secret@host:1", "a:1,"])
def test_a_malformed_address_is_refused_without_being_repeated(servers):
    with pytest.raises(InputError, match=r"^--kafka: write it as HOST:PORT, such as localhost:9092$"):
        KafkaSettings(servers)


def test_the_password_is_not_in_the_settings_repr():
    assert "hunter2" not in repr(KafkaSettings("a:1", sasl=Sasl("PLAIN", "me", "hunter2")))


@pytest.mark.servers
@pytest.mark.parametrize(
    ("listener", "mechanism", "tls", "cause"),
    [
        ("sasl_address", "PLAIN", False, "refused the user or password"),
        ("sasl_address", "SCRAM-SHA-256", False, "refused the user or password"),
        ("sasl_address", None, False, "whether it needs --kafka-tls or --kafka-sasl"),
        ("address", "PLAIN", False, "does not use SASL"),
        ("address", None, True, "check that this port uses TLS"),
        ("tls_address", "PLAIN", True, "check --kafka-ca"),
    ],
)
def test_a_failed_connection_names_its_cause(broker, monkeypatch, listener, mechanism, tls, cause):  # noqa: F811
    monkeypatch.setattr(connection, "CONNECT_TIMEOUT_MS", 200)
    login = mechanism and Sasl(mechanism, broker.user, "wrong")
    settings = KafkaSettings(
        getattr(broker, listener), tls=ssl.create_default_context() if tls else None, sasl=login
    )
    with pytest.raises(InputError, match=cause), connection.connect(settings):
        pass
