"""`iowatch worker`."""

import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from iowatch.cli.kafka_options import kafka_options, topic_options
from iowatch.cli.options import FILE, FOLDER, option, plant_argument, secret

if TYPE_CHECKING:
    from iowatch.kafka.settings import KafkaSettings


@click.command("worker", short_help="Monitor the records on Kafka; start more to scale out.")
@plant_argument
@option("--data", type=FOLDER, required=True, help="This worker's own folder, for its copy of the ledger.")
@kafka_options()
@topic_options
@option("--influx-url", metavar="URL", help="Write to this InfluxDB, with the token in IOWATCH_INFLUX_TOKEN.")
@option("--influx-org", default="iowatch", help="The InfluxDB organisation.")
@option("--influx-bucket", default="iowatch", help="The bucket or database, which must exist.")
@option("--influx-ca", type=FILE, help="The authorities to trust (PEM), instead of the system's.")
@option("--health-host", default="127.0.0.1", help="Where to serve /healthz, /readyz and /metrics.")
@option("--health-port", type=click.IntRange(0, 65535), help="[default: 8585, or any free port if taken]")
@option(
    "--session-timeout",
    type=click.IntRange(1, 300),
    default=10,
    help="Seconds of silence after which other workers take over from this one.",
)
@option("--log-level", type=click.Choice(["debug", "info", "warning", "error"]), default="info")
def command(
    plant_path: Path,
    data: Path,
    kafka: "KafkaSettings",
    partitions: int | None,
    replication: int | None,
    influx_url: str | None,
    influx_org: str,
    influx_bucket: str,
    influx_ca: Path | None,
    health_host: str,
    health_port: int | None,
    session_timeout: int,
    log_level: str,
) -> None:
    """Read records from Kafka, and publish alerts, exceedances and assessments to Kafka and InfluxDB.

    Creates the topics that are missing. Logs go to stderr as JSON. Stop it with SIGTERM or Ctrl-C.
    """
    # Until the worker has its own handler. As a container's first process, it would ignore the signal.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    from iowatch import logs
    from iowatch.sinks.influx import InfluxSettings
    from iowatch.worker.main import run
    from iowatch.worker.settings import WorkerSettings

    token = secret("IOWATCH_INFLUX_TOKEN")
    influx = InfluxSettings(influx_url, influx_org, influx_bucket, token, influx_ca) if influx_url else None
    logs.configure(log_level, [token, kafka.sasl.password if kafka.sasl else None])
    health = health_host, health_port
    run(WorkerSettings(plant_path, data, kafka, influx, partitions, replication, health, session_timeout))
