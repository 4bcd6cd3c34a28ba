"""A progress bar on stderr, shown only on a terminal and only once a run has proved long."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

PATIENCE_S = 0.5


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    console, began = Console(stderr=True), time.monotonic()
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("", total=None)

    def show(label: str, fraction: float) -> None:
        if console.is_terminal and time.monotonic() - began > PATIENCE_S:
            bar.update(task, description=label, completed=fraction, total=1)
            bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
