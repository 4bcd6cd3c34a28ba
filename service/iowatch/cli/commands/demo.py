import time

import click


@click.command()
def command() -> None:
    """Run a simulated crude unit."""
    from iowatch import demo, replay
    from iowatch.cli.results import print_tables

    plant, simulation = demo.plant(), demo.Simulation(time.time_ns() // 10**6)
    with replay.opened(plant, None) as embedded:
        for batch in (simulation.history(), simulation.late_assays()):
            embedded.ingest(batch)
            replay.evaluate(embedded)
        print_tables(plant, embedded.database)
