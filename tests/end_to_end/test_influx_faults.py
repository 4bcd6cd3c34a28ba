"""InfluxDB fails. Alerts must keep flowing, and the store must catch up."""

import itertools
import json
import re
from datetime import UTC, datetime

import pytest

from tests.end_to_end.guarantees import verify, verify_all
from tests.end_to_end.site import ROOT
from tests.end_to_end.workload import plant_text
from tests.servers.processes import wait_for

pytestmark = pytest.mark.servers


def test_alerts_flow_through_each_outage_and_the_store_catches_up(site):
    bucket, worker = site.bucket, site.worker().wait_until_ready()
    for fault in ("down", "slow", 429, 503, 401, 400):
        failures = worker.metric("iowatch_sink_failures_total")
        bucket.fail(fault)
        site.send(site.workload.days(3) + site.workload.spell(250) + site.workload.spell(330))
        verify(site, influx=False)
        newest = site.workload.time(site.workload.hour - 1)
        assert not bucket.query(f"SELECT * FROM reading WHERE time = '{newest}'")
        if fault != "slow":
            wait_for(
                lambda before=failures: worker.metric("iowatch_sink_failures_total") > before, "a failure"
            )
            assert worker.metric("iowatch_sink_up") == 0
            assert worker.logs("cannot connect" if fault == "down" else f"HTTP {fault}")
        assert worker.get("/readyz").is_success
        bucket.recover()
        verify(site)
    assert worker.metric("iowatch_sink_up") == 1
    assert not site.events("rejected")


def test_memory_does_not_grow_with_what_waits_for_the_store(site):
    # So long a name makes each reading's line over 600 bytes.
    tag, per_message, seconds = "炉" * 200, 5000, itertools.count(1_680_000_000)
    site.plant.write_text(plant_text().replace("CDU-2.T", tag) + f'[[tag]]\nid = "{tag}"\naliases = ["T"]\n')
    site.bucket.down()
    worker = site.worker().wait_until_ready()

    def send(messages):
        for _ in range(messages):
            times = [datetime.fromtimestamp(next(seconds), UTC).isoformat() for _ in range(per_message)]
            body = json.dumps([{"tag": "T", "time": time, "value": 250} for time in times])
            waiting = len(site.records(site.topics.series))
            site.send_raw(site.topics.records("readings"), body.encode(), b"T").get(60)
            wait_for(
                lambda before=waiting: len(site.records(site.topics.series)) > before,
                "its lines",
                every_s=0.01,
            )
        return worker.metric("process_resident_memory_bytes")

    before, after = send(10), send(40)
    assert after - before < 40 * per_message * 600 / 2
    wait_for(lambda: worker.metric("iowatch_lag_messages", stage="sink") > 50, "the lag to show")
    site.bucket.up()

    def count():
        return [row["count"] for row in site.bucket.query("SELECT count(value) FROM reading")]

    wait_for(lambda: count() == [50 * per_message], "the store to catch up", every_s=1)


def test_a_point_that_is_never_accepted_is_reported_and_blocks_nothing(site):
    # Within its shard of the store, this makes a float in `peak` unacceptable for good.
    assert site.bucket.write('exceedance peak="text" 1678000000000').is_success
    worker = site.worker().wait_until_ready()
    site.feed(8)
    verify(site, influx=False)
    (report, *_) = wait_for(lambda: site.events("rejected"), "the report")
    assert "field type conflict" in report["reason"] and "peak" in report["reason"]
    refused = len(site.latest("exceedance"))
    wait_for(lambda: worker.metric("iowatch_sink_refused_points_total") >= refused, "every refusal")

    site.feed()
    identities = {(each["tag"], each["time"]) for each in site.sent["readings"]}
    query = 'SELECT count(good) FROM reading WHERE "tag" =~ /T$/'
    wait_for(lambda: site.bucket.query(query)[0]["count"] == len(identities), "the other points")


def test_a_write_that_lands_after_its_time_out_is_overwritten_again(site):
    site.worker(env={"INFLUX_TIMEOUT_S": "2"}).wait_until_ready()
    site.feed()
    verify(site)
    bucket, reading, hour = site.bucket, site.workload.reading, site.workload.hour
    query = f"SELECT value FROM reading WHERE time = '{site.workload.time(hour)}'"
    bucket.straggle_on, bucket.straggle_until = b"value=111.0", b"value=222.0"
    site.send([reading("CDU-1", hour, 111)])
    wait_for(lambda: bucket.straggler, "the write to hang")
    site.send([reading("CDU-1", hour, 222)])
    wait_for(lambda: bucket.straggler == "landed", "the old value to land on the new")
    wait_for(lambda: [row["value"] for row in bucket.query(query)] == [222], "the new value to be restored")
    verify_all(site)


def test_the_documented_queries_return_rows(site):
    site.worker().wait_until_ready()
    site.send(site.workload.days() + site.workload.spell(330))
    verify(site)
    (queries,) = re.findall(r"```sql\n(.*?)\n```", (ROOT / "docs" / "influxdb.md").read_text(), re.DOTALL)
    for query in [
        *queries.splitlines(),
        "SELECT records, decode_lag FROM worker",
        "SELECT seconds FROM data_age",
    ]:
        assert wait_for(lambda query=query: site.bucket.query(query), query)
