"""The options of every command that talks to Kafka."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from iowatch.cli.options import FILE, Command, F, option, secret, with_options
from iowatch.errors import InputError

if TYPE_CHECKING:
    from iowatch.kafka.settings import KafkaSettings


def kafka_options(*, required: bool = True) -> Callable[[Command], Command]:
    """Give a command the parameter `kafka: KafkaSettings`, or None if an optional `--kafka` is absent."""
    options: list[Callable[[Command], Command]] = [
        option("--kafka", required=required, metavar="HOST:PORT", help="Brokers, with commas between."),
        option("--prefix", default="iow", help="What the names of topics and consumer groups start with."),
        option("--kafka-tls", is_flag=True, help="Use TLS. --kafka-ca and --kafka-cert imply it."),
        option("--kafka-ca", type=FILE, help="The authorities to trust (PEM), instead of the system's."),
        option("--kafka-cert", type=FILE, help="A client certificate (PEM)."),
        option(
            "--kafka-key", type=FILE, help="Its key; any password is read from IOWATCH_KAFKA_KEY_PASSWORD."
        ),
        option(
            "--kafka-sasl",
            type=click.Choice(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"], case_sensitive=False),
            help="Log in, with the password in IOWATCH_KAFKA_PASSWORD or IOWATCH_KAFKA_PASSWORD_FILE.",
        ),
        option("--kafka-user", metavar="NAME", help="The user for --kafka-sasl."),
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_settings(*arguments: Any, kafka: str | None, prefix: str, **others: Any) -> Any:
            given = {key: others.pop(f"kafka_{key}") for key in ("tls", "ca", "cert", "key", "sasl", "user")}
            settings = None if kafka is None else _settings(kafka, prefix, **given)
            return command(*arguments, kafka=settings, **others)

        return with_options(options, with_settings)

    return decorate


def topic_options(command: F) -> F:
    """Give a command that creates topics the parameters `partitions` and `replication`, each int or None."""
    partitions = option(
        "--partitions",
        type=click.IntRange(1, 1000),
        help="Partitions of each topic, and so the most workers.  [default: as they exist, else 6]",
    )
    replication = option(
        "--replication",
        type=click.IntRange(1, 100),
        help="Replicas of each topic.  [default: as they exist, else the broker's default]",
    )
    return partitions(replication(command))


def _settings(
    servers: str,
    prefix: str,
    tls: bool,
    ca: Path | None,
    cert: Path | None,
    key: Path | None,
    sasl: str | None,
    user: str | None,
) -> "KafkaSettings":
    from iowatch.kafka.settings import KafkaSettings, Sasl, tls_context

    if key and not cert:
        raise InputError("--kafka-key needs --kafka-cert")
    if user and not sasl:
        raise InputError("--kafka-user needs --kafka-sasl, such as --kafka-sasl SCRAM-SHA-512")
    login = context = None
    if sasl:
        if not user or not (password := secret("IOWATCH_KAFKA_PASSWORD")):
            raise InputError("--kafka-sasl needs --kafka-user, and a password in IOWATCH_KAFKA_PASSWORD")
        login = Sasl(sasl, user, password)
    if tls or ca or cert:
        context = tls_context(ca, cert, key, secret("IOWATCH_KAFKA_KEY_PASSWORD"))
    return KafkaSettings(servers, prefix, context, login)
