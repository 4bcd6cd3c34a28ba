import shutil
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import pytest
import uvicorn

from iowatch.web.jobs import running, standard_jobs
from iowatch.web.running import open_service
from iowatch.web.service import Service
from tests.service.analysis.fixtures import *  # noqa: F403
from tests.service.analysis.rig import NOW_MS, demo_plant
from tests.service.web.fixtures import *  # noqa: F403
from tests.service.web.rig import listening

PATIENCE_MS = 30_000


# Not for the whole session: Playwright keeps an event loop running, which other tests' own would meet.
@pytest.fixture(scope="module")
def chromium():
    api = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on PATH")
    api.expect.set_options(timeout=PATIENCE_MS)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])


@pytest.fixture
def page(chromium):
    """It fails the test on a script error, a breach of the page's policy, or a request to another site."""
    with chromium.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(PATIENCE_MS)
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on(
            "request",
            lambda sent: (
                sent.url.startswith(("http://127.0.0.1:", "file:", "data:")) or faults.append(sent.url)
            ),
        )
        yield page
        assert faults == []


@dataclass
class Site:
    url: str
    service: Service
    server: uvicorn.Server


@contextmanager
def _served(plant, folder, token):
    began = time.monotonic()

    def now_ms():
        return NOW_MS + round((time.monotonic() - began) * 1000)

    with open_service(plant, folder, now_ms=now_ms) as service:
        service.backend.advance()
        with listening(service, token=token) as (server, port):
            url = f"http://127.0.0.1:{port}"
            with running(service, standard_jobs(service, url)):
                yield Site(url, service, server)


@pytest.fixture
def serve(tmp_path, demo_folder):
    """Starts the service on a real port: by default, on the simulated plant as it stood on a fixed day."""
    with ExitStack() as stack:

        def start(plant=None, token=None):
            if plant is None:
                shutil.copytree(demo_folder, tmp_path / "data")
            return stack.enter_context(_served(plant or demo_plant(), tmp_path / "data", token))

        yield start
