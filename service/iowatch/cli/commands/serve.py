from pathlib import Path
from typing import TYPE_CHECKING

import click

from iowatch.cli.kafka_options import kafka_options
from iowatch.cli.options import FOLDER, option, plant_argument
from iowatch.cli.web_options import web_options

if TYPE_CHECKING:
    from iowatch.kafka.settings import KafkaSettings
    from iowatch.web.running import Listening


@click.command(short_help="Run the live service: HTTP ingest, the API and the console.")
@plant_argument
@option("--data", type=FOLDER, required=True, help="Where records, results and the alert trail are kept.")
@option(
    "--watch",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Take in the files that appear in this folder.",
)
@web_options
@kafka_options(required=False)
def command(
    plant_path: Path, data: Path, watch: Path | None, listening: "Listening", kafka: "KafkaSettings | None"
) -> None:
    """Run the live service: HTTP ingest, the API, the console and the delivery of alerts.

    With --kafka it shows the results of the workers on that cluster, and sends records there.
    IOWATCH_TOKEN sets a token that grants everything; `iowatch token` makes named ones.
    Stop it with SIGTERM or Ctrl-C.
    """
    from iowatch import console
    from iowatch.plant import load_plant
    from iowatch.web.jobs import Job
    from iowatch.web.running import bind, open_service, serve
    from iowatch.web.watch import Watcher

    plant = load_plant(plant_path)
    with bind(listening, data) as listener, open_service(plant, data, kafka=kafka) as service:
        jobs = [Job("watch", Watcher(service, watch).run)] if watch else []
        serve(
            service,
            console.router,
            listening,
            listener,
            jobs,
            lambda url: click.echo(f"{plant.site.name}: {url}"),
        )
