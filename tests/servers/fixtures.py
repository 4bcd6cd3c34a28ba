"""Fixtures for tests that carry the `servers` marker.

Import the ones that you need into a test module or a conftest.py. However many modules do so, a test
run starts each server once. A server comes from, in order: `IOWATCH_TEST_KAFKA` or
`IOWATCH_TEST_INFLUX_URL` (an InfluxDB 1.x without authentication); a container, where a Docker engine
answers; a local process.
"""

import atexit
import os
import shutil
import tempfile
import uuid
from functools import cache
from pathlib import Path

import pytest

from tests.servers.broker import LocalBroker
from tests.servers.influx import Bucket, LocalInfluxd
from tests.servers.processes import Unavailable, wait_for

__all__ = ["broker", "bucket", "kafka", "prefix"]


def _docker_answers():
    if not (os.environ.get("DOCKER_HOST") or Path("/var/run/docker.sock").exists()):
        return False
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except (docker.errors.DockerException, OSError):
        return False


def _started(kind):
    folder = Path(tempfile.mkdtemp(prefix="iowatch-test-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    server = kind(folder)
    atexit.register(server.kill)
    return server.start()


def _contained(container, port):
    container.ports[port] = ("127.0.0.1", None)
    atexit.register(container.start().stop)
    return container


@cache
def local_broker():
    return _started(LocalBroker)


@cache
def kafka_address():
    if address := os.environ.get("IOWATCH_TEST_KAFKA"):
        return address
    if _docker_answers():
        from testcontainers.kafka import KafkaContainer

        container = KafkaContainer().with_kraft()
        return _contained(container, str(container.port)).get_bootstrap_server()
    return local_broker().address


@cache
def influx_url():
    if url := os.environ.get("IOWATCH_TEST_INFLUX_URL"):
        return url
    if _docker_answers():
        from testcontainers.core.container import DockerContainer

        container = DockerContainer("influxdb:1.8.10").with_env("INFLUXDB_REPORTING_DISABLED", "true")
        _contained(container, "8086")
        wait_for(lambda: b"Listening on HTTP" in b"".join(container.get_logs()), "InfluxDB to listen")
        return f"http://127.0.0.1:{container.get_exposed_port(8086)}"
    return _started(LocalInfluxd).url


def unique_name():
    return f"t{uuid.uuid4().hex[:10]}"


def or_skip(find):
    try:
        return find()
    except Unavailable as reason:
        pytest.skip(str(reason))


@pytest.fixture
def kafka():
    """HOST:PORT of a broker that the whole run shares."""
    return or_skip(kafka_address)


@pytest.fixture
def broker():
    """The `LocalBroker`, for tests that restart it or need its SASL and TLS listeners."""
    server = or_skip(local_broker)
    yield server
    server.start()


@pytest.fixture
def prefix():
    """A topic prefix of this test's own."""
    return unique_name()


@pytest.fixture
def bucket():
    """An InfluxDB `Bucket` of this test's own."""
    own = Bucket(or_skip(influx_url), unique_name())
    yield own
    own.close()
