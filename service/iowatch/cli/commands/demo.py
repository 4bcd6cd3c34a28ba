import os
import shlex
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from iowatch.cli.kafka_options import kafka_options, topic_options
from iowatch.cli.options import FOLDER, option
from iowatch.cli.web_options import web_options
from iowatch.errors import InputError
from iowatch.system_clock import system_ms

if TYPE_CHECKING:
    from iowatch.decode import Decoded
    from iowatch.demo import Simulation
    from iowatch.kafka.settings import KafkaSettings
    from iowatch.web import Service
    from iowatch.web.running import Listening


@click.command(short_help="Open the console on a simulated crude unit, with a live feed.")
@option("--data", type=FOLDER, help="Keep the demo here, so that it carries on after a restart.")
@option("--browser/--no-browser", default=True, help="Open the console in a browser, where there is one.")
@option("--print", "print_only", is_flag=True, help="Print the results of the history as tables, and exit.")
@option("--export", type=FOLDER, help="Write the plant file and the history as CSV to this folder, and exit.")
@web_options
@kafka_options(required=False)
@topic_options
def command(
    data: Path | None,
    browser: bool,
    print_only: bool,
    export: Path | None,
    listening: "Listening",
    kafka: "KafkaSettings | None",
    partitions: int | None,
    replication: int | None,
) -> None:
    """Open the console on a simulated crude unit, with two years of history and a live feed.

    With --kafka it serves nothing, and feeds the same records to that cluster.
    """
    if export or print_only:
        from iowatch.demo import Simulation

        simulation = Simulation(system_ms())
        if export:
            _export(simulation, export)
        if print_only:
            _print(simulation)
        return
    if kafka and not data:
        raise InputError("--kafka needs --data, so that after a restart the feed tells the same history")
    with ExitStack() as stack:
        folder = data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="iowatch-demo-")))
        if kafka:
            _feed_cluster(folder, kafka, partitions, replication)
        else:
            _serve(folder, listening, browser)


def _export(simulation: "Simulation", folder: Path) -> None:
    from iowatch.demo.export import export

    paths = export(simulation, folder)
    click.echo(
        f"Wrote a simulated plant and its records. Try:\n  iowatch replay {shlex.join(map(str, paths))}"
    )


def _print(simulation: "Simulation") -> None:
    from iowatch import demo, replay
    from iowatch.cli.results import print_tables

    plant = demo.plant()
    with replay.opened(plant, None) as embedded:
        for batch in (simulation.history(), simulation.late_assays()):
            embedded.ingest(batch)
        replay.evaluate(embedded)
        print_tables(plant, embedded.database)


def _serve(folder: Path, listening: "Listening", browser: bool) -> None:
    from iowatch import console, demo
    from iowatch.demo.feed import Feed, simulation_in
    from iowatch.web.jobs import Job
    from iowatch.web.running import bind, open_service, serve

    def started(url: str) -> None:
        click.echo(f"{_summary(service)}\n\nThe console is at {url}  (Ctrl-C stops it)")
        if browser:
            _browse(url)

    with bind(listening, folder) as listener:
        feed = Feed(simulation_in(folder, system_ms()), system_ms)
        with open_service(demo.plant(), folder) as service:
            job = Job("simulated feed", lambda: feed.send_due(service.backend.take))
            job.run()
            serve(service, console.router, listening, listener, [job], started)


def _summary(service: "Service") -> str:
    from iowatch.alerting import handled_alerts
    from iowatch.demo.feed import LATE_ASSAYS_AFTER_MS

    plant, shown = service.plant, 3
    with service.reading() as database:
        alerts = [each for each in handled_alerts(database, open_only=True) if each.state == "firing"]
        exceedances = sum(1 for _ in database.listing("exceedance"))
    return "\n".join(
        [
            f"{plant.site.name}: {len(plant.items)} items and two years of simulated history.",
            f"{exceedances} exceedances so far. {len(alerts)} alerts are firing, among them:",
            *(f"  [{alert.severity}] {alert.summary}" for alert in alerts[:shown]),
            f"Late assays revise a closed quarter {LATE_ASSAYS_AFTER_MS // 1000} s after the first start,",
            "and furnace F-1 overfires for one minute in every five.",
        ]
    )


def _browse(url: str) -> None:
    import webbrowser

    # Without a display, a text browser would take over the terminal.
    if sys.platform in ("win32", "darwin") or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()


def _feed_cluster(
    folder: Path, kafka: "KafkaSettings", partitions: int | None, replication: int | None
) -> None:
    from iowatch import demo
    from iowatch.demo.feed import Feed, simulation_in
    from iowatch.kafka.publishing import publish

    feed, stop = Feed(simulation_in(folder, system_ms()), system_ms), threading.Event()

    def batches() -> Iterator["Decoded"]:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        click.echo(f"Feeding simulated records to {kafka.prefix}.* at {kafka.servers}  (Ctrl-C stops it)")
        while not stop.is_set():
            due: list[Decoded] = []
            feed.send_due(due.extend)
            yield from due
            time.sleep(0.5)

    publish(kafka, demo.plant(), batches(), partitions, replication)
