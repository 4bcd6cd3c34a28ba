"""`iowatch poll`."""

from contextlib import ExitStack
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

import click

from iowatch.cli.kafka_options import kafka_options, topic_options
from iowatch.cli.options import FILE, FOLDER, option, plant_argument, secret
from iowatch.errors import InputError
from iowatch.system_clock import system_ms
from iowatch.times import DAY_MS, parse_duration, to_ms

if TYPE_CHECKING:
    from iowatch.kafka.settings import KafkaSettings


@click.command("poll", short_help="Feed readings from PI Web API to Kafka or to `serve`.")
@plant_argument
@option("--pi-url", required=True, metavar="URL", help="Such as https://pi.example.com/piwebapi.")
@option("--pi-archive", required=True, metavar="NAME", help="The Data Archive that holds the points.")
@option("--pi-user", metavar="NAME", help="Log in, with the password in IOWATCH_PI_PASSWORD.")
@option("--ca", type=FILE, help="A certificate authority (PEM) to trust for --pi-url and --to.")
@option("--data", type=FOLDER, required=True, help="Where to keep the cursors.")
@option("--to", metavar="URL", help="Deliver to `iowatch serve`, with the token in IOWATCH_TOKEN.")
@option("--since", default="90d", metavar="TIME", help="Where a new tag starts: a date, or how long ago.")
@option("--every", default="30s", metavar="DURATION", help="The time between rounds.")
@option("--overlap", default="1h", metavar="DURATION", help="How far back to look for late or edited values.")
@option("--page-size", default=10_000, type=click.IntRange(2, 25_000), help="Values in one request.")
@option("--once", is_flag=True, help="Catch up and exit.")
@kafka_options(required=False)
@topic_options
def command(
    plant_path: Path,
    pi_url: str,
    pi_archive: str,
    pi_user: str | None,
    ca: Path | None,
    data: Path,
    to: str | None,
    since: str,
    every: str,
    overlap: str,
    page_size: int,
    once: bool,
    kafka: "KafkaSettings | None",
    partitions: int | None,
    replication: int | None,
) -> None:
    """Read the plant's tags from PI Web API, from where the last run stopped, and keep on reading.

    Give either --to or --kafka. For bearer authentication, set IOWATCH_PI_TOKEN instead of --pi-user.
    """
    from iowatch import logs
    from iowatch.plant import load_plant
    from iowatch.poll import delivery, running
    from iowatch.poll.cursors import Cursors
    from iowatch.poll.pi import PiWebApi
    from iowatch.poll.poller import Poller
    from iowatch.poll.retrying import Retrying

    if bool(to) == bool(kafka):
        raise InputError("give either --to URL, for `iowatch serve`, or --kafka HOST:PORT")
    password, pi_token, token = map(secret, ("IOWATCH_PI_PASSWORD", "IOWATCH_PI_TOKEN", "IOWATCH_TOKEN"))
    if pi_user and not password:
        raise InputError("--pi-user needs a password in IOWATCH_PI_PASSWORD or IOWATCH_PI_PASSWORD_FILE")
    plant = load_plant(plant_path)
    since_ms = _since_ms(since, plant.zone)
    every_ms, overlap_ms = _duration_ms("--every", every, least_ms=100), _duration_ms("--overlap", overlap)
    logs.configure(secrets=(password, pi_token, token, kafka.sasl.password if kafka and kafka.sasl else None))
    with ExitStack() as stack:
        login = (pi_user, password) if pi_user and password else None
        client = stack.enter_context(
            running.connect("--pi-url", pi_url, ca, None if login else pi_token, login)
        )
        pi = PiWebApi(Retrying(client, f"PI Web API at {pi_url}"), pi_archive.strip("\\"))
        if kafka:
            deliver = stack.enter_context(delivery.to_kafka(kafka, plant, partitions, replication))
        else:
            service = stack.enter_context(running.connect("--to", to or "", ca, token))
            deliver = delivery.to_service(Retrying(service, f"the service at {to}"), plant)
        poller = Poller(plant, pi, Cursors(data), deliver, since_ms, overlap_ms, page_size)
        if once:
            click.echo(f"Delivered {running.run_once(poller):,} readings.")
        else:
            running.run(poller, every_ms)


def _duration_ms(flag: str, text: str, least_ms: int = 0) -> int:
    try:
        duration_ms = parse_duration(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    if not least_ms <= duration_ms <= 366 * DAY_MS:
        raise InputError(f"{flag}: must be from {least_ms}ms to 366d")
    return duration_ms


def _since_ms(text: str, zone: tzinfo) -> int:
    now_ms = system_ms()
    try:
        since_ms = (
            now_ms - parse_duration(text)
            if text[-1:] in "smhdwn"
            else to_ms(datetime.fromisoformat(text), zone)
        )
    except ValueError:
        raise InputError(
            f"--since: {text!r} is neither a date such as 2024-01-31 nor a duration such as 90d"
        ) from None
    if since_ms > now_ms:
        raise InputError(f"--since: {text} is in the future")
    return since_ms
