import pytest

from tests.service.alerting.receivers import SECRET, Hook
from tests.service.web.fixtures import *  # noqa: F403


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("HOOK_SECRET", SECRET)
    with Hook() as server:
        yield server
