"""The poller against a stand-in PI server, and through the command to a real service and a real broker."""

import json
import os
import signal
import socket
import ssl
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from itertools import islice

import httpx
import pytest
from kafka import KafkaConsumer

from iowatch.errors import InputError
from iowatch.kafka.publishing import Sender
from iowatch.kafka.settings import KafkaSettings
from iowatch.plant import parse_plant
from iowatch.poll import delivery
from iowatch.poll import poller as polling
from iowatch.poll.cursors import FILE_NAME, Cursors
from iowatch.poll.pi import PiWebApi
from iowatch.poll.retrying import Outage, Retrying
from iowatch.poll.running import connect
from iowatch.times import DAY_MS, HOUR_MS, MINUTE_MS
from tests.servers.certificates import self_signed
from tests.servers.fixtures import broker, kafka, prefix  # noqa: F401
from tests.servers.processes import wait_for
from tests.service.decode.rig import NOW_MS, item, joined, values
from tests.service.poll.pi_server import PiServer

PLANT = f"""
plant = {{ name = "Test" }}
unit = [{{ id = "CDU", nominal_sulphur = 2, nominal_tan = 0.3 }}]
iow = [{{ id = "W", item = "A", tag = "TI101", level = "critical", high = 370 }}]
tag = [{{ id = "TI102", aliases = ['\\\\AF\\Site\\Heater & co|Outlet'] }}]
{item("A", "TI101")}{item("B", "TI102")}
"""
POINT, ATTRIBUTE = "\\\\PI1\\TI101", "\\\\AF\\Site\\Heater & co|Outlet"


@pytest.fixture
def pi():
    with closing(PiServer()) as server:
        server.points = {POINT: {}, ATTRIBUTE: {}}
        yield server


class Run:
    """One life of the poller's process."""

    def __init__(self, pi, folder, password="s3cret", ca=None):
        self.delivered, self.waits = [], []
        http = Retrying(
            connect("--pi-url", pi.url, ca, None, ("reader", password)), "PI", sleep=self.waits.append
        )
        api, since_ms = PiWebApi(http, "PI1"), NOW_MS - 10 * DAY_MS
        self.poller = polling.Poller(
            parse_plant(PLANT), api, Cursors(folder), self.delivered.append, since_ms, HOUR_MS, 50
        )

    def poll(self, now_ms=NOW_MS):
        self.delivered.clear()
        self.faults = self.poller.poll(now_ms).faults
        return joined(self.delivered)


def hourly(count, end_ms=NOW_MS):
    return {end_ms - (count - 1 - n) * HOUR_MS: float(n) for n in range(count)}


def test_it_backfills_from_since_in_pages_with_nothing_lost_or_doubled(pi, tmp_path):
    pi.points = {POINT: hourly(300), ATTRIBUTE: {NOW_MS - 5: "Shutdown", NOW_MS: 1.0}}
    decoded = Run(pi, tmp_path).poll()
    assert values(decoded) == list(range(59, 300))
    assert values(decoded, "TI102") == ["bad", 1]
    assert len(pi.requests) == 6


def test_the_tags_of_a_backfill_advance_together(pi, tmp_path, monkeypatch):
    monkeypatch.setattr(polling, "READINGS_AT_ONCE", 100)
    pi.points = {POINT: hourly(200), ATTRIBUTE: hourly(200)}
    run = Run(pi, tmp_path)
    decoded = run.poll()
    assert {tag: len(rows) for tag, rows in run.delivered[0].batch.samples.items()} == {
        "TI101": 50,
        "TI102": 50,
    }
    assert values(decoded) == values(decoded, "TI102") == list(range(200))


def test_later_rounds_send_only_new_late_and_edited_values(pi, tmp_path):
    pi.points[POINT] = hourly(5) | {NOW_MS - MINUTE_MS: "Shutdown"}
    run = Run(pi, tmp_path)
    run.poll()
    assert run.poll().taken == 0
    pi.points[POINT] |= {NOW_MS - 30 * MINUTE_MS: 400.0, NOW_MS: 44.0, NOW_MS + MINUTE_MS: 5.0}
    assert values(run.poll(NOW_MS + 2 * MINUTE_MS)) == [400, 44, 5]


def test_a_buffer_that_arrives_long_after_the_overlap_is_still_read(pi, tmp_path):
    pi.points[POINT] = {NOW_MS - DAY_MS: -1.0}
    run = Run(pi, tmp_path)
    run.poll()
    pi.points[POINT] |= hourly(24)
    assert values(run.poll()) == list(range(24))


def test_a_restart_goes_on_from_the_cursor(pi, tmp_path):
    pi.points[POINT] = hourly(100)
    Run(pi, tmp_path).poll()
    pi.points[POINT][NOW_MS + 20 * DAY_MS] = 100.0
    assert values(Run(pi, tmp_path).poll(NOW_MS + 30 * DAY_MS)) == [98, 99, 100]


def test_the_cursor_does_not_pass_what_was_not_delivered(pi, tmp_path):
    def refuse(_):
        raise Outage("down")

    pi.points[POINT] = hourly(10)
    run = Run(pi, tmp_path)
    run.poller.deliver = refuse
    with pytest.raises(Outage):
        run.poll()
    assert Cursors(tmp_path).newest_ms == {}
    run.poller.deliver = run.delivered.append
    assert values(run.poll()) == list(range(10))


def test_it_retries_with_growing_waits_and_heeds_retry_after(pi, tmp_path):
    pi.points[POINT], pi.troubles = hourly(3), [503, "drop", 429, 502]
    run = Run(pi, tmp_path)
    assert (values(run.poll()), run.waits) == ([0, 1, 2], [1, 2, 7, 8])
    pi.troubles = [503] * 5
    with pytest.raises(Outage, match="failed 5 times: it answered 503"):
        run.poll()


def test_an_error_inside_a_200_is_not_taken_for_the_end_of_the_data(pi, tmp_path):
    pi.points[POINT], pi.troubles = hourly(10), ["errors"]
    run = Run(pi, tmp_path)
    assert run.poll().taken == 0
    assert "The archive went away" in run.faults["TI101"]
    assert values(run.poll()) == list(range(10))


def test_a_missing_point_is_named_and_does_not_stop_the_others(pi, tmp_path):
    pi.points = {ATTRIBUTE: hourly(2)}
    run = Run(pi, tmp_path)
    assert values(run.poll(), "TI102") == [0, 1]
    assert run.faults == {"TI101": f"PI has no {POINT}"}


def test_a_points_unit_is_converted_or_holds_its_cursor_back(pi, tmp_path):
    pi.points[POINT], pi.units[POINT] = {NOW_MS: 698}, "psig"
    run = Run(pi, tmp_path)
    assert run.poll().taken == 0 and "'psig' cannot be converted" in run.faults["TI101"]
    pi.units[POINT] = "DEG F"
    assert values(run.poll()) == [370]


@pytest.mark.servers
def test_a_certificate_is_trusted_only_when_its_authority_is_given(tmp_path):
    certificate, key = self_signed(tmp_path)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with closing(PiServer(tls)) as pi:
        pi.points[POINT] = hourly(2)
        with pytest.raises(InputError, match="not trusted"):
            Run(pi, tmp_path).poll()
        assert values(Run(pi, tmp_path, ca=certificate).poll()) == [0, 1]


def test_a_wrong_password_is_not_retried(pi, tmp_path):
    run = Run(pi, tmp_path, password="wrong")
    with pytest.raises(InputError, match="refused the login"):
        run.poll()
    assert run.waits == []


@pytest.mark.parametrize(
    ("content", "message"), [('{"format": 2}', "format 2 is newer"), ("{", "is damaged")]
)
def test_cursors_that_cannot_be_trusted_are_refused(tmp_path, content, message):
    (tmp_path / FILE_NAME).write_text(content)
    with pytest.raises(InputError, match=message):
        Cursors(tmp_path)


@pytest.fixture
def start(pi, tmp_path):
    (tmp_path / "plant.toml").write_text(PLANT)
    now_ms = time.time_ns() // 10**6
    pi.points[POINT] = {now_ms - 3 * HOUR_MS: 350.0, now_ms - 2 * HOUR_MS: 380.0, now_ms - HOUR_MS: 350.0}

    @contextmanager
    def started(line, token="a-token-for-this-test-only"):
        line = line.replace(
            "poll", f"poll plant.toml --pi-url {pi.url} --pi-archive PI1 --pi-user reader --data c"
        )
        with subprocess.Popen(
            [sys.executable, "-m", "iowatch", *line.split()],
            cwd=tmp_path,
            env=os.environ | {"IOWATCH_PI_PASSWORD": "s3cret", "IOWATCH_TOKEN": token},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    return started


def test_the_command_feeds_a_live_service_until_it_is_told_to_stop(pi, start):
    with socket.create_server(("127.0.0.1", 0)) as free:
        url = f"http://127.0.0.1:{free.getsockname()[1]}"

    def peaks():
        try:
            headers = {"authorization": "Bearer a-token-for-this-test-only"}
            return sorted(
                each["peak"] for each in httpx.get(f"{url}/api/v1/exceedances", headers=headers).json()
            )
        except httpx.TransportError:
            return None

    with start(f"serve plant.toml --data d --port {url.rpartition(':')[2]}"):
        wait_for(lambda: peaks() == [], "the service to listen")
        with start(f"poll --to {url} --once", token="not-the-token") as refused:
            assert "check IOWATCH_TOKEN" in refused.communicate()[0] and refused.returncode == 2
        with start(f"poll --to {url} --every 200ms") as running:
            wait_for(lambda: peaks() == [380], "the backfill")
            pi.points[POINT] = pi.points[POINT] | {time.time_ns() // 10**6: 390.0}
            wait_for(lambda: peaks() == [380, 390], "the live value")
            running.send_signal(signal.SIGTERM)
            assert "s3cret" not in running.communicate()[0] and running.returncode == 0


@pytest.mark.servers
def test_the_command_feeds_kafka(start, kafka, prefix):  # noqa: F811
    with start(f"poll --once --kafka {kafka} --prefix {prefix} --partitions 1") as process:
        assert process.communicate()[0] == "Delivered 3 readings.\n"
    settings = {"bootstrap_servers": kafka, "auto_offset_reset": "earliest", "consumer_timeout_ms": 30_000}
    with closing(KafkaConsumer(f"{prefix}.readings", **settings)) as consumer:
        message = next(consumer)
    assert (message.key, [each["value"] for each in json.loads(message.value)]) == (b"TI101", [350, 380, 350])


@pytest.mark.servers
def test_one_kafka_connection_serves_every_round_until_it_fails(pi, tmp_path, broker, prefix, monkeypatch):  # noqa: F811
    senders, construct = [], Sender.__init__
    monkeypatch.setattr(Sender, "__init__", lambda self, *given: senders.append(construct(self, *given)))
    monkeypatch.setattr(delivery, "TIMEOUT_S", 8)
    poller = Run(pi, tmp_path).poller

    def poll_after_adding(minute):
        pi.points[POINT][NOW_MS + minute * MINUTE_MS] = 300.0 + minute
        return poller.poll(NOW_MS + HOUR_MS).tally.taken

    def is_delivered():
        with suppress(Outage):
            return poll_after_adding(3) == 1

    with delivery.to_kafka(KafkaSettings(broker.address, prefix), poller.plant, 1, None) as poller.deliver:
        assert [poll_after_adding(minute) for minute in range(3)] == [1, 1, 1]
        assert len(senders) == 1
        broker.kill()
        with pytest.raises(Outage, match="Kafka at"):
            poll_after_adding(3)
        assert Cursors(tmp_path).newest_ms == {"TI101": NOW_MS + 2 * MINUTE_MS}
        broker.start()
        wait_for(is_delivered, "delivery to resume")
    settings = {"auto_offset_reset": "earliest", "consumer_timeout_ms": 30_000}
    with closing(KafkaConsumer(f"{prefix}.readings", bootstrap_servers=broker.address, **settings)) as topic:
        assert [json.loads(each.value)[0]["value"] for each in islice(topic, 4)] == [300, 301, 302, 303]
