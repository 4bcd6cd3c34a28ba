"""How to reach a Kafka cluster."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from iowatch.errors import InputError

_SERVER = re.compile(r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})", re.ASCII)


@dataclass(frozen=True)
class Sasl:
    mechanism: str
    username: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class KafkaSettings:
    """`servers` is HOST:PORT, or several with commas between. Every topic's name starts with `prefix`."""

    servers: str
    prefix: str = "iow"
    tls: ssl.SSLContext | None = None
    sasl: Sasl | None = None

    def __post_init__(self) -> None:
        for server in self.server_list:
            if not (match := _SERVER.fullmatch(server)) or not 0 < int(match[1]) < 2**16:
                # What was given is not repeated, since an address written as a URL may hold a password.
                raise InputError("--kafka: write it as HOST:PORT, such as localhost:9092")
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}", self.prefix):
            raise InputError(f"--prefix {self.prefix!r}: use up to 200 letters, digits, '.', '_' and '-'")

    @property
    def server_list(self) -> list[str]:
        return [server.strip() for server in self.servers.split(",")]

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for any client of kafka-python or aiokafka."""
        options: dict[str, Any] = {
            "bootstrap_servers": self.server_list,
            "security_protocol": ("SASL_" if self.sasl else "") + ("SSL" if self.tls else "PLAINTEXT"),
            "ssl_context": self.tls,
        }
        if self.sasl:
            options["sasl_mechanism"] = self.sasl.mechanism
            options["sasl_plain_username"] = self.sasl.username
            options["sasl_plain_password"] = self.sasl.password
        return options


def tls_context(
    ca_file: Path | None, cert_file: Path | None, key_file: Path | None, key_password: str | None
) -> ssl.SSLContext:
    """Trusts `ca_file`, or else the system's authorities. The broker's name is always checked."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(f"--kafka-ca: {ca_file} holds no certificate in PEM format") from None
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, key_password or "")
        except ssl.SSLError:
            raise InputError(
                f"--kafka-cert: {cert_file} and its key are not a matching pair in PEM format, "
                "or IOWATCH_KAFKA_KEY_PASSWORD is wrong"
            ) from None
    return context
