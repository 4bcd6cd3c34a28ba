"""docker-compose.yml and the image, as far as they can be checked without a Docker engine."""

import os
import re
import subprocess
import sys
import tomllib
from urllib.parse import urlsplit

import pytest
import yaml

from iowatch.worker.main import STOP_TIMEOUT_S
from tests.deploy.containers import (
    COMPOSE_FILE,
    REQUIRED,
    ROOT,
    compose_containers,
    compose_services,
    example_env,
    mount_points,
)
from tests.servers.broker import POM, jars
from tests.servers.fixtures import or_skip

SERVICES = compose_services()
SECRET = re.compile("PASSWORD|TOKEN")
DOCKERFILE = (ROOT / "deploy" / "Dockerfile").read_text()
PROVISIONING = ROOT / "deploy" / "grafana" / "provisioning"


def test_it_meets_the_compose_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    result = subprocess.run([*command, COMPOSE_FILE], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_no_secret_has_a_default():
    raw = yaml.safe_load(COMPOSE_FILE.read_text())["services"].values()
    secrets = [value for each in raw for name, value in each["environment"].items() if SECRET.search(name)]
    assert all(map(REQUIRED.fullmatch, secrets))
    blank = {name for name, value in example_env().items() if not value}
    assert blank == {REQUIRED.fullmatch(value)[1] for value in secrets}
    assert blank == set(filter(SECRET.search, example_env()))


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}
    assert len({port.split(":")[1] for port in ports}) == len(ports)


def test_images_are_pinned_and_kafka_is_the_release_under_test():
    images = [service["image"] for service in SERVICES.values() if "build" not in service]
    for image in [*images, re.search(r"^FROM (\S+)", DOCKERFILE, re.M)[1]]:
        assert re.fullmatch(r"([a-z]+/)?[a-z]+:\d+\.\d+\.\d+[a-z-]*", image)
    assert f"<version>{SERVICES['kafka']['image'].partition(':')[2]}</version>" in POM.read_text()


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_keeps_its_data_and_what_it_names_exists(name):
    service, declared = SERVICES[name], yaml.safe_load(COMPOSE_FILE.read_text())["volumes"]
    sources = [
        each["source"] if isinstance(each, dict) else each.split(":")[0] for each in service["volumes"]
    ]
    assert name in sources
    for source in sources:
        assert (ROOT / source).is_dir() if source.startswith("./") else source in declared
    assert ("healthcheck" in service) == ("ports" in service)
    for other in service.get("depends_on", {}):
        assert "healthcheck" in SERVICES[other]


def test_the_worker_writes_where_grafana_reads():
    influx, worker, grafana = (SERVICES[name]["environment"] for name in ("influxdb", "worker", "grafana"))
    (source,) = yaml.safe_load((PROVISIONING / "datasources" / "iowatch.yml").read_text())["datasources"]
    assert source["url"] == worker["IOWATCH_INFLUX_URL"]
    assert urlsplit(source["url"]).hostname == "influxdb"
    assert source["jsonData"]["dbName"] == worker["IOWATCH_INFLUX_BUCKET"]
    for ours, theirs in {"BUCKET": "BUCKET", "ORG": "ORG", "TOKEN": "ADMIN_TOKEN"}.items():
        assert worker[f"IOWATCH_INFLUX_{ours}"] == influx[f"DOCKER_INFLUXDB_INIT_{theirs}"]

    script = ROOT / "deploy" / "influxdb" / "add-reader.sh"
    assert os.access(script, os.X_OK), "the image runs only executable scripts"
    user, variable = re.search(r'--username (\w+) --password "\$(\w+)"', script.read_text()).groups()
    assert user == source["basicAuthUser"]
    assert influx[variable] == grafana[source["secureJsonData"]["basicAuthPassword"].removeprefix("$")]
    assert source["name"].removeprefix("$") in grafana


def test_grafana_finds_the_dashboards():
    (provider,) = yaml.safe_load((PROVISIONING / "dashboards" / "iowatch.yml").read_text())["providers"]
    grafana, folder = SERVICES["grafana"], provider["options"]["path"]
    source = grafana["volumes"][mount_points(grafana).index(folder)].split(":")[0]
    home = grafana["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert (ROOT / home.replace(folder, source)).is_file()


@pytest.mark.servers
def test_kafka_accepts_its_settings(tmp_path):
    """The image's own start-up class turns the variables into a configuration, and formats the storage."""
    java = ["java", "-XX:TieredStopAtLevel=1", "-cp", f"{or_skip(jars)}/*"]
    settings = SERVICES["kafka"]["environment"]
    assert settings["KAFKA_LOG_DIRS"] in mount_points(SERVICES["kafka"])
    folders = []
    for name in ("default", "mounted", "final"):
        (tmp_path / name).mkdir()
        folders += [f"--{name}-configs-dir", tmp_path / name]
    for name in ("server.properties", "log4j2.yaml", "tools-log4j2.yaml"):
        (tmp_path / "default" / name).touch()
    local = {
        "PATH": os.environ["PATH"],
        "KAFKA_LOG_DIRS": str(tmp_path / "data"),
        "CLUSTER_ID": "A" * 21 + "w",
    }
    command = [*java, "kafka.docker.KafkaDockerWrapper", "setup", *folders]
    result = subprocess.run(command, env=settings | local, capture_output=True, text=True)
    assert (tmp_path / "data" / "meta.properties").exists(), result.stdout + result.stderr

    # Kafka ignores a setting that it does not know. This class prints the list of those that it does.
    known = subprocess.run([*java, "kafka.server.KafkaConfig"], capture_output=True, text=True).stdout
    for line in (tmp_path / "final" / "server.properties").read_text().split():
        assert f">{line.partition('=')[0]}<" in known


@pytest.mark.parametrize("name", compose_containers())
def test_an_iowatch_service_uses_the_address_that_kafka_advertises(name):
    advertised = SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert f"SERVICES://{SERVICES[name]['environment']['IOWATCH_KAFKA']}" in advertised


def test_the_worker_is_given_time_to_stop():
    assert int(SERVICES["worker"]["stop_grace_period"].removesuffix("s")) > STOP_TIMEOUT_S


def test_the_image_is_built_from_all_that_the_wheel_needs_and_no_more():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", project["project"]["readme"], *(each.split("/")[0] for each in packages)}
    needed.add(re.search(r"pip install .*--constraint (\S+)", DOCKERFILE)[1])
    copied = {
        word for line in re.findall(r"^COPY (?!--)(.*)", DOCKERFILE, re.M) for word in line.split()[:-1]
    }
    rules = [line for line in (ROOT / ".dockerignore").read_text().splitlines() if not line.startswith("#")]
    assert rules[0] == "*"
    assert needed == copied == {rule[1:] for rule in rules if rule.startswith("!")}
    assert [name for name in needed if not (ROOT / name).exists()] == []


def test_the_image_runs_as_the_user_who_owns_its_data():
    (user,) = re.findall(r"^USER (\d+):", DOCKERFILE.rpartition("\nFROM ")[2], re.M)
    assert int(user) > 0
    assert re.search(rf"--owner {user} .* /data$", DOCKERFILE, re.M)
