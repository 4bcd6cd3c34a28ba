import subprocess
import sys

import pytest

from iowatch.analysis.history import opened
from tests.service.analysis.rig import demo_plant, fill_with_demo

__all__ = ["demo_folder", "iowatch", "simulated"]


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """Shared, so only to be read."""
    return fill_with_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture
def simulated(demo_folder):
    with opened(demo_plant(), demo_folder) as history:
        yield history


@pytest.fixture
def iowatch(tmp_path):
    def run(*words):
        command = [sys.executable, "-m", "iowatch", *map(str, words)]
        return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=tmp_path)

    return run
