"""Time a whole command, with any processes that it starts. Linux only."""

import subprocess
import sys
import threading
import time
from contextlib import suppress
from os import wait4, waitstatus_to_exitcode
from pathlib import Path
from typing import NamedTuple

IOWATCH = Path(sys.executable).with_name("iowatch")

_LOOK_EVERY_S = 0.05


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    # The sum of each process's own peak, so what they share counts several times.
    megabytes: float


def measured(*command: str | Path, output: Path) -> Usage:
    """The command's stdout goes to `output`."""
    peaks_kib: dict[str, int] = {}
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_LOOK_EVERY_S):
            _note_peaks(str(process.pid), peaks_kib)

    with output.open("wb") as file:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=file)
        (watcher := threading.Thread(target=watch)).start()
        _, status, used = wait4(process.pid, 0)
        seconds = time.perf_counter() - began
    ended.set()
    watcher.join()
    process.returncode = waitstatus_to_exitcode(status)
    assert process.returncode == 0, command
    return Usage(seconds, used.ru_utime + used.ru_stime, sum(peaks_kib.values()) * 1024 / 1e6)


def _note_peaks(pid: str, peaks_kib: dict[str, int]) -> None:
    # Not `ru_maxrss`, which is of the largest process alone, and starts from this one's size.
    with suppress(OSError, IndexError):
        peaks_kib[pid] = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            _note_peaks(child, peaks_kib)
