from pathlib import Path

import click

from iowatch.cli.options import FOLDER, option, plant_argument, secret


@click.command()
@plant_argument
@option("--data", type=FOLDER, required=True, help="Where records, results and the alert trail are kept.")
@option("--port", default=8584, type=click.IntRange(0, 65535))
def command(plant_path: Path, data: Path, port: int) -> None:
    """Run the live service: HTTP ingest, the API and the console."""
    from iowatch.plant import load_plant
    from iowatch.web.running import open_service, serve

    with open_service(load_plant(plant_path), data) as service:
        serve(service, "127.0.0.1", port, secret("IOWATCH_TOKEN"), service.backend.advance)
