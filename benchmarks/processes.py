"""Time a whole process."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

IOWATCH = Path(sys.executable).with_name("iowatch")

# A child's peak memory counts that of its parent at the fork, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
with open(sys.argv[1], "wb") as output:
    began = time.perf_counter()
    subprocess.run(sys.argv[2:], stdout=output, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def measured(*command: str | Path, output: Path) -> Usage:
    """Wall time and peak resident memory. The command's stdout goes to `output`."""
    seconds, peak = subprocess.check_output([sys.executable, "-S", "-c", _METER, output, *command]).split()
    return Usage(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6)
