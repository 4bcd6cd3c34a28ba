"""Each container's command line and variables go through the real CLI, as far as opening a socket."""

import logging
import os
from dataclasses import replace

import click
import pytest

from iowatch import demo
from iowatch.cli import cli
from tests.deploy.containers import (
    ROOT,
    compose_containers,
    compose_services,
    kubernetes_containers,
    manifests,
)

CONTAINERS = {f"compose {name}": each for name, each in compose_containers().items()} | {
    f"kubernetes {name}": each for name, each in kubernetes_containers().items()
}


class Started(Exception):
    pass


class WatchedEnvironment(dict):
    def __init__(self, values):
        super().__init__(values)
        self.read = set()

    def get(self, name, default=None):
        self.read.add(name)
        return super().get(name, default)


@pytest.fixture
def start(monkeypatch, tmp_path):
    """Gives the settings that a container would start with, and the variables that it never read."""

    def stop(settings, *_):
        raise Started(settings)

    for name in ("worker.main.run", "web.running.bind", "kafka.publishing.publish"):
        monkeypatch.setattr(f"iowatch.{name}", stop)
    for name in ("iowatch.logs.configure", "logging.basicConfig"):
        monkeypatch.setattr(name, lambda *_, **__: None)
    monkeypatch.setattr(logging.Logger, "setLevel", lambda *_: None)
    (tmp_path / "plant").mkdir()
    (tmp_path / "plant" / "plant.toml").write_text(demo.plant_text())
    (tmp_path / "secrets").mkdir()
    for key in ("token", "influx-token"):
        (tmp_path / "secrets" / key).write_text(f"the {key}")

    def run(container):
        arguments, env = container.under(tmp_path)
        watched = WatchedEnvironment(env)
        with monkeypatch.context() as patch, pytest.raises(Started) as started:
            patch.setattr(os, "environ", watched)
            cli.main(arguments, standalone_mode=False)
        return started.value.args[0], env.keys() - watched.read

    return run


@pytest.mark.parametrize("name", CONTAINERS)
def test_the_cli_takes_the_command_and_reads_every_variable(start, name):
    container = CONTAINERS[name]
    _, unread = start(container)
    assert not unread
    assert container.arguments[container.arguments.index("--data") + 1] in container.mounts


def test_a_misspelt_variable_or_flag_would_be_noticed(start):
    worker = CONTAINERS["compose worker"]
    _, unread = start(replace(worker, env=worker.env | {"IOWATCH_INFLUX_BUKET": "x"}))
    assert unread == {"IOWATCH_INFLUX_BUKET"}
    with pytest.raises(click.NoSuchOption):
        start(replace(worker, arguments=[*worker.arguments, "--partition", "3"]))


@pytest.mark.parametrize("role", ["worker", "console"])
@pytest.mark.parametrize("platform", ["compose", "kubernetes"])
def test_it_has_its_token_and_listens_where_it_is_looked_for(start, platform, role):
    settings, _ = start(CONTAINERS[f"{platform} {role}"])
    if role == "worker":
        address, token = settings.health_address, settings.influx.token
    else:
        address, token = (settings.host, settings.port), settings.token
    if platform == "compose":
        (published,) = compose_services()[role]["ports"]
        port = int(published.rpartition(":")[2])
    else:
        pods = {each["metadata"]["name"]: each["spec"]["template"] for each in manifests("StatefulSet")}
        port = pods[f"iowatch-{role}"]["spec"]["containers"][0]["ports"][0]["containerPort"]
    assert token
    assert address == ("0.0.0.0", port)


def test_the_example_mounts_the_plant_file_that_the_feed_simulates():
    services = compose_services()
    for name in ("worker", "console"):
        (folder,) = (each["source"] for each in services[name]["volumes"] if isinstance(each, dict))
        assert (ROOT / folder / "plant.toml").read_text(encoding="utf-8") == demo.plant_text()
    assert services["grafana"]["environment"]["PLANT_NAME"] == demo.plant().site.name
