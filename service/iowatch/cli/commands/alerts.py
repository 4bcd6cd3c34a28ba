"""`iowatch alerts`."""

from contextlib import suppress
from typing import TYPE_CHECKING

import click

from iowatch.cli.kafka_options import kafka_options
from iowatch.cli.options import option

if TYPE_CHECKING:
    from iowatch.events import Alert
    from iowatch.kafka.settings import KafkaSettings


@click.command("alerts", short_help="Follow the alerts on Kafka.")
@kafka_options()
@option("--history/--no-history", default=True, help="Begin with the alerts that are already on the topic.")
@option("--follow/--no-follow", default=True, help="Wait for new alerts until interrupted.")
@option("--json", "as_json", is_flag=True, help="Print each alert as a line of JSON.")
def command(kafka: "KafkaSettings", history: bool, follow: bool, as_json: bool) -> None:
    """Print alerts as they fire and resolve, leaving out repeated deliveries."""
    from iowatch.events import Alert
    from iowatch.kafka import following

    def warn(text: str) -> None:
        click.echo(f"warning: {text}", err=True)

    with suppress(KeyboardInterrupt):
        for event in following.follow(kafka, "alert", history=history, forever=follow, warn=warn):
            if isinstance(event, Alert):
                click.echo(event.model_dump_json() if as_json else _in_words(event))


def _in_words(alert: "Alert") -> str:
    state = "withdrawn" if alert.withdrawn else "late" if alert.late else alert.state
    text = f"{alert.end or alert.start:%Y-%m-%d %H:%M} UTC  {state.upper():9} {alert.severity:13} "
    text += f"{alert.unit}  {alert.summary}"
    if state == "firing" and alert.action:
        text += f" Action: {alert.action}"
    return "".join(each if each.isprintable() else " " for each in text)
