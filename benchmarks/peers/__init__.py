"""The peers' jobs, each a script: `python JOB KAFKA PREFIX FOLDER LIMIT DEADBAND`.

Each keeps, per tag, whether it is beyond its limit (in RocksDB, with a changelog), and says on
`PREFIX.crossings` when that changes. Delivery is at least once.
"""

import shutil
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
QUIX_VERSION = "3.28.1"


def quix_python() -> Path:
    """Quix Streams wants an older pydantic than iowatch is pinned to, so it gets its own environment."""
    venv = FOLDER.parents[1] / ".cache" / f"quixstreams-{QUIX_VERSION}"
    python, installed = venv / "bin/python", venv / "installed"
    if not installed.exists():
        shutil.rmtree(venv, ignore_errors=True)
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", f"quixstreams=={QUIX_VERSION}"], check=True)
        installed.touch()
    return python
