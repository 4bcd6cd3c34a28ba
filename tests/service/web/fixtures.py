import pytest

from tests.service.web.rig import PLANT, Command, Site

__all__ = ["command", "plant_file", "site", "site_with"]


@pytest.fixture
def site_with(tmp_path):
    sites = []

    def make(plant=PLANT, **settings):
        sites.append(Site(tmp_path / "data", plant, **settings))
        return sites[-1]

    yield make
    for each in sites:
        each.close()


@pytest.fixture
def site(site_with):
    return site_with()


@pytest.fixture
def plant_file(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(PLANT, encoding="utf-8")
    return path


@pytest.fixture
def command(tmp_path):
    commands = []

    def make(*arguments, **env):
        commands.append(Command(tmp_path, *arguments, **env))
        return commands[-1]

    yield make
    for each in commands:
        each.kill()
        each.http.close()
