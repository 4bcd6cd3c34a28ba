"""What an operator meets: security, start-up errors, health checks and housekeeping."""

import asyncio
import json
import socket

import pytest
from aiokafka import AIOKafkaProducer
from kafka import TopicPartition
from kafka.admin import ConfigResource

from iowatch.kafka.connection import connect
from iowatch.kafka.topics import ensure_topics
from tests.end_to_end.guarantees import verify
from tests.end_to_end.site import PARTITIONS, iowatch
from tests.end_to_end.workload import UNITS, plant_text
from tests.servers.certificates import self_signed
from tests.servers.fixtures import influx_url, unique_name
from tests.servers.influx import Bucket
from tests.servers.processes import free_port, wait_for

pytestmark = pytest.mark.servers


def last_words(worker):
    """The one line with which a worker gives up."""
    assert worker.process.wait(120) == 2, worker.output()
    (line,) = (line for line in worker.output().splitlines() if not line.startswith("{"))
    return line


@pytest.mark.parametrize(("mechanism", "tls"), [("PLAIN", True), ("SCRAM-SHA-512", False)])
def test_all_three_commands_work_with_sasl_and_tls(local_site, broker, tmp_path, mechanism, tls):
    site = local_site
    (tmp_path / "password").write_text(broker.password + "\n")
    env = {"IOWATCH_KAFKA_PASSWORD_FILE": str(tmp_path / "password")}
    login = ["--kafka-sasl", mechanism, "--kafka-user", broker.user, "--prefix", site.kafka.prefix]
    login += (
        ["--kafka", broker.tls_address, "--kafka-ca", broker.ca_file]
        if tls
        else ["--kafka", broker.sasl_address]
    )
    worker = site.worker(*login, "--log-level", "debug", env=env).wait_until_ready()
    readings = tmp_path / "hot.csv"
    readings.write_text("tag,time,value\nCDU-1.T,2023-03-01T00:00:00Z,350\nnone,2023-03-01T00:00:00Z,1\n")

    published = iowatch("publish", site.plant, readings, *login, env=env)
    assert "Published 1 record" in published.stdout and "1 of 2 records rejected" in published.stderr
    assert "hot.csv" in site.events("rejected")[0]["origin"]
    worker.wait_for(lambda: [each for each in site.latest("alert") if each["iow"]], "the alert")
    printed = iowatch("alerts", *login, "--no-follow", env=env).stdout
    assert "FIRING" in printed and "Cut the firing." in printed
    assert broker.password not in worker.output() and site.bucket.token not in worker.output()


def test_influxdb_over_tls_needs_its_authority_and_its_token(site, tmp_path):
    certificate, key = self_signed(tmp_path)
    site.bucket = Bucket(influx_url(), unique_name(), tls=(certificate, key))
    trusting = ["--influx-ca", certificate]
    try:
        for options, env, cause in (
            ([], {}, "check --influx-ca"),
            (trusting, {"IOWATCH_INFLUX_TOKEN": "wrong"}, "check IOWATCH_INFLUX_TOKEN"),
        ):
            worker = site.worker(*options, env=env)
            worker.wait_for(lambda worker=worker, cause=cause: worker.logs(cause), cause)
            assert worker.terminate() == 0
        site.worker(*trusting)
        site.feed()
        verify(site)
    finally:
        site.bucket.close()


def test_a_wrong_address_is_a_one_line_error(site):
    assert "the connection was refused" in last_words(site.worker("--kafka", f"127.0.0.1:{free_port()}"))


def test_a_worker_that_is_still_connecting_stops_cleanly_when_told_to(site):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        worker = site.worker("--kafka", f"127.0.0.1:{silent.getsockname()[1]}")
        silent.settimeout(60)
        with silent.accept()[0]:
            worker.process.terminate()
            assert worker.process.wait(30) == 0, worker.output()


def test_a_worker_with_another_plant_file_or_the_same_folder_is_refused(site):
    first = site.worker().wait_until_ready()
    changed, reworded = site.folder / "changed.toml", site.folder / "reworded.toml"
    changed.write_text(plant_text(high=301))
    reworded.write_text("# Only a comment differs.\n" + plant_text())
    refused = site.worker(plant=changed), site.worker(data=first.data)
    twin = site.worker(plant=reworded)
    assert "a different plant file" in last_words(refused[0])
    assert "in use by another worker" in last_words(refused[1])
    twin.wait_until_ready()
    site.feed()
    verify(site)


def test_topics_that_do_not_match_are_start_up_errors(site):
    with connect(site.kafka) as admin:
        ensure_topics(admin, site.topics.internal(), PARTITIONS)
        assert "--partitions is 3, but topic" in last_words(site.worker("--partitions", 3))
        assert "--replication is 2, but topic" in last_words(site.worker("--replication", 2))
        admin.alter_configs([ConfigResource("TOPIC", site.topics.ledger, {"cleanup.policy": "delete"})])
    assert "cleanup.policy=delete, which can lose data" in last_words(site.worker())


def test_health_and_metrics_follow_the_work_and_the_broker(local_site, broker):
    site = local_site
    worker = site.worker().wait_until_ready()
    site.feed()
    verify(site)
    assert worker.metric("iowatch_records_total") == sum(map(len, site.sent.values()))
    assert worker.metric("iowatch_events_total", type="alert") == len(site.events("alert"))
    for unit in UNITS:
        assert worker.metric("iowatch_data_age_seconds", unit=unit) > 365 * 86_400
    broker.kill()
    wait_for(lambda: worker.get("/readyz").status_code == 503, "the worker to say that it is not ready")
    assert worker.get("/healthz").is_success
    assert worker.terminate() == 0
    assert all(json.loads(line)["time"] for line in worker.output().splitlines())


def test_state_survives_trimming_and_compaction_and_a_ledger_that_lost_data_is_refused(site):
    worker = site.worker(env={"TRIM_EVERY_S": "1"}).wait_until_ready()
    site.feed()
    verify(site)
    with connect(site.kafka) as admin:
        steps = [TopicPartition(site.topics.steps, number) for number in range(PARTITIONS)]

        def trimmed():
            return all(
                each.offset for each in admin.list_partition_offsets(dict.fromkeys(steps, -2)).values()
            )

        wait_for(trimmed, "the steps to be trimmed")
        hasty = {"min.compaction.lag.ms": "0", "segment.ms": "500", "min.cleanable.dirty.ratio": "0"}
        admin.alter_configs([ConfigResource("TOPIC", site.topics.ledger, hasty)])

        def compacted():
            site.feed(1)
            records = site.records(site.topics.ledger, afresh=True)
            return all(
                own and own[-1].offset > 1.5 * len(own)
                for own in (
                    [each for each in records if each.partition == number] for number in range(PARTITIONS)
                )
            )

        wait_for(compacted, "the ledger to be compacted", every_s=0.5)
        assert worker.terminate() == 0
        admin.alter_configs(
            [ConfigResource("TOPIC", site.topics.ledger, {"min.compaction.lag.ms": "3600000"})]
        )
        successor = site.worker()
        site.feed()
        verify(site)
        assert successor.terminate() == 0
        admin.delete_topics([site.topics.ledger])
        wait_for(lambda: site.topics.ledger not in admin.list_topics(), "the topic to go")
    assert "Kafka has lost data" in last_words(site.worker(data=successor.data))
    assert "restore both topics" in last_words(site.worker())


def test_a_gateway_s_own_topic_is_read_and_input_that_expired_is_reported(site):
    topic = f"{site.kafka.prefix}.gateway"
    fields = 'fields = { time = "ts", tag = "id", value = "v" }'
    site.plant.write_text(
        f'{plant_text()}\n[[source]]\nid = "g"\nformat = "mapped"\ntopic = "{topic}"\n{fields}\n'
    )

    async def compressed(message, codec):
        async with AIOKafkaProducer(**site.kafka.client_options(), compression_type=codec) as producer:
            return await producer.send_and_wait(topic, json.dumps(message).encode(), partition=0)

    def send(hour):
        message = {"ts": site.workload.time(hour), "id": "CDU-1.T", "v": 350 + hour}
        return asyncio.run(compressed(message, "zstd" if hour else "lz4"))

    worker = site.worker().wait_until_ready()
    send(0)
    worker.wait_for(lambda: site.latest("exceedance"), "the exceedance")
    assert worker.terminate() == 0
    *_, kept = map(send, (1, 2, 3))
    with connect(site.kafka) as admin:
        admin.delete_records({TopicPartition(topic, 0): kept.offset})
    site.worker(data=worker.data).wait_for(lambda: site.latest("exceedance")[0]["peak"] == 353, "the peak")
    (report,) = site.events("rejected")
    assert "expired" in report["reason"] and report["origin"].endswith("to 2")
