"""`iowatch publish`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from iowatch.cli.file_options import file_options
from iowatch.cli.kafka_options import kafka_options, topic_options
from iowatch.cli.options import FILE, plant_argument
from iowatch.system_clock import system_ms

if TYPE_CHECKING:
    from iowatch.kafka.settings import KafkaSettings
    from iowatch.plant.sources import FileSettings


@click.command("publish", short_help="Send files of records to Kafka.")
@plant_argument
@click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=FILE)
@kafka_options()
@topic_options
@file_options
def command(
    plant_path: Path,
    paths: tuple[Path, ...],
    kafka: "KafkaSettings",
    partitions: int | None,
    replication: int | None,
    settings: "FileSettings",
    strict: bool,
) -> None:
    """Send files of readings, assays, inspections or thickness to the input topics.

    Rows that cannot be used go to the rejected topic. Sending a file twice does no harm.
    """
    from iowatch.decode import Decoded, Tally, read_file
    from iowatch.kafka.publishing import publish
    from iowatch.plant import load_plant

    plant, tally, now_ms = load_plant(plant_path), Tally(), system_ms()

    def read() -> Iterator[Decoded]:
        for path in paths:
            yield from read_file(path, plant, now_ms=now_ms, settings=settings)

    if strict:
        # What has been sent cannot be taken back, so the files are read through once beforehand.
        trial = Tally()
        for decoded in read():
            trial.add(decoded)
        if trial.rejected:
            trial.report(strict=True)
    publish(kafka, plant, map(tally.add, read()), partitions, replication)
    tally.report()
    click.echo(f"Published {tally.taken:,} records to {kafka.prefix}.* at {kafka.servers}.")
