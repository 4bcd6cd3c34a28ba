"""A progress bar on stderr, shown only on a terminal and only once a run has proved long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE_S = 0.5


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    if not sys.stderr.isatty():
        yield lambda label, fraction: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    began = time.monotonic()
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("", total=None)

    def show(label: str, fraction: float) -> None:
        if time.monotonic() - began > PATIENCE_S:
            bar.update(task, description=label, completed=fraction, total=1)
            bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
