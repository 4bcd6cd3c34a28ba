import tempfile
from pathlib import Path

import click

from iowatch.cli.options import option, secret


@click.command()
@option("--port", default=8584, type=click.IntRange(0, 65535))
def command(port: int) -> None:
    """Run a simulated crude unit."""
    from iowatch import demo
    from iowatch.decode import Decoded
    from iowatch.web.running import open_service, serve

    with tempfile.TemporaryDirectory() as folder, open_service(demo.plant(), Path(folder)) as service:
        service.simulated = True
        simulation = demo.Simulation(fed_ms := service.now_ms())
        service.backend.take([Decoded(simulation.history()), Decoded(simulation.late_assays())])

        def feed() -> None:
            nonlocal fed_ms
            service.backend.take([Decoded(simulation.live(fed_ms, fed_ms := service.now_ms()))])

        serve(service, "127.0.0.1", port, secret("IOWATCH_TOKEN"), feed)
