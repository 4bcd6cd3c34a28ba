"""The product, installed outside the checkout. Only its dependencies come from the test environment."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    (built,) = folder.glob("*.whl")
    return built


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs_from_an_installed_copy(source, tmp_path):
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source(tmp_path)], check=True)

    def run(*arguments):
        settings = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "text": True}
        return subprocess.check_output([sys.executable, *arguments], **settings)

    places = run("-c", "import iowatch, iowatch_models; print(iowatch.__file__, iowatch_models.__file__)")
    assert places.count(str(site)) == 2
    assert "IOW 76" in run(site / "bin/iowatch", "demo", "--print")

    # Templates, tables and other data that the demo's tables do not need must be there too.
    for package in (ROOT / "service/iowatch", ROOT / "models/iowatch_models"):
        data = [path for path in package.rglob("*.*") if path.suffix not in (".py", ".pyc")]
        assert [path for path in data if not (site / path.relative_to(package.parent)).exists()] == []
