"""The simulated plant, run through Kafka and a worker into InfluxDB, and then revised.

Records are corrected and the plant file is changed, so that InfluxDB holds points that no longer stand.
"""

import json
from collections import Counter
from contextlib import closing
from types import SimpleNamespace

import pytest

from iowatch import demo
from iowatch.cli.results import JSON_KEYS
from iowatch.decode import KINDS
from iowatch.demo.feed import simulation_in
from iowatch.events import parse_event
from iowatch.plant.channels import ASSAY_UOM, assay_channel
from iowatch.sinks.points import event_fields
from iowatch.system_clock import system_ms
from iowatch.times import HOUR_MS, MINUTE_MS, from_ms
from tests.deploy.stack import Stack
from tests.end_to_end.guarantees import trends_match
from tests.servers.fixtures import influx_url, kafka_address, or_skip, unique_name
from tests.servers.influx import Bucket

# Read as a pattern this would match E-8 too, and read as a string it would end early.
AWKWARD = "E.8|E-8 o'/(x)"
ITEM = """
[[item]]
id = "{}"
unit = "VDU"
material = "carbon_steel"
temperature_tag = "TI-2010"
nominal_temperature = 395
probability_class = 5
consequence_class = {}
nominal_thickness_mm = 30
"""
REMOVED_LATER = """
[[iow]]
id = "removed limit"
item = "F-1"
tag = "TI-1078"
level = "critical"
high = 100
""" + ITEM.format("removed item", 5)


@pytest.fixture(scope="module")
def deployed(tmp_path_factory):
    kafka, influx = or_skip(kafka_address), or_skip(influx_url)
    folder, name = tmp_path_factory.mktemp("stack"), unique_name()
    with closing(Bucket(influx, name)) as bucket, closing(Stack(kafka, name, bucket, folder)) as stack:
        plant = demo.plant_text() + ITEM.format(AWKWARD, 1)
        stack.plant.write_text(plant + REMOVED_LATER)
        worker, console = stack.start("worker"), stack.start("console")
        _feed(stack, folder)
        for service, child in {"worker": worker, "console": console}.items():
            child.wait_for(lambda service=service: stack.healthy(service), f"the {service} to be healthy")
        _, replayed = _settle(stack, worker)
        corrections = _corrections(bucket, replayed)
        assert stack.request("console", "/api/v1/readings", corrections).is_success
        assert console.terminate() == 0
        assert worker.terminate() == 0

        stack.plant.write_text(plant)
        worker = stack.start("worker")
        records, replayed = _settle(stack, worker)
        worker.wait_for(lambda: _revised(bucket), "the new plant file to reach InfluxDB")
        yield SimpleNamespace(
            bucket=bucket, records=records, replayed=replayed, awkward=AWKWARD, now_ms=system_ms()
        )


def _feed(stack, folder):
    # A feed that began a minute ago sends its late assays at once.
    began_ms = simulation_in(folder / "demo" / "data", system_ms() - MINUTE_MS).now_ms
    feed = stack.start("demo")
    live = f"SELECT value FROM reading WHERE time > {began_ms}ms LIMIT 1"
    feed.wait_for(lambda: stack.bucket.query(live), "live readings to reach InfluxDB")
    assert feed.terminate() == 0


def _settle(stack, worker):
    """Wait until InfluxDB holds all that follows from the input topics. Returns their records and replay.

    A step's events, trends and readings land in several writes, and each unit's at its own pace, so no point
    shows that another has come. The queries are not the panels', so a wrong panel fails its test at once.
    """
    records = {kind: stack.records(kind) for kind in KINDS}
    replayed = stack.replayed(records)

    def agrees():
        _events_match(stack.bucket, replayed)
        trends_match(stack.bucket, replayed)
        _readings_match(stack.bucket, records)
        return True

    worker.wait_for(agrees, "InfluxDB to agree with replay")
    return records, replayed


def _corrections(bucket, replayed):
    """Undo one of E-8's exceedances, start its open one earlier, and call one of F-1's peaks bad."""
    first, _, *_, running = sorted(
        _fields(replayed["exceedances"], iow="IOW 76"), key=lambda spell: spell["start_ms"]
    )
    assert running["open"]
    assert any(spell["end"] for spell in replayed["exceedances"] if spell["iow"] == "IOW 78")
    assert bucket.query("SELECT risk FROM assessment WHERE item = 'removed item' AND closed = false")
    assert bucket.query("SELECT id FROM alert WHERE iow = 'removed limit' AND state = 'firing'")
    (peak,) = bucket.query("SELECT max(value) FROM reading WHERE \"tag\" = 'TI-1078'")
    undone = range(first["start_ms"], first["end_ms"], HOUR_MS)
    readings = [("TI-1076", time_ms, 240, "good") for time_ms in undone]
    readings.append(("TI-1076", running["start_ms"] - MINUTE_MS, 260, "good"))
    readings.append(("TI-1078", peak["time"], peak["max"], "bad"))
    return [
        {"tag": tag, "time": from_ms(time_ms).isoformat(), "value": value, "quality": quality}
        for tag, time_ms, value, quality in readings
    ]


def _fields(events, **having):
    chosen = (event for event in events if having.items() <= event.items())
    return [event_fields(parse_event(json.dumps(event))) for event in chosen]


def _events_match(bucket, replayed):
    for measurement, key in JSON_KEYS.items():
        wanted = _fields(replayed[key])
        stored = bucket.query(f"SELECT * FROM {measurement} WHERE withdrawn = false")
        names = {name for fields in wanted for name in fields} - {"revision", "id"}
        if measurement == "alert":
            # A resolved alert depends on when its records came.
            wanted, stored = (
                [each for each in side if each["state"] == "firing"] for side in (wanted, stored)
            )
            names = {"start_ms", "severity"}
        ours, theirs = (
            {tuple(each.get(name) for name in names) for each in side} for side in (stored, wanted)
        )
        assert ours == theirs and len(stored) == len(wanted), measurement


def _readings_match(bucket, records):
    """By the number of good points in each series."""
    good = {(each["tag"], each["time"]): each.get("quality") != "bad" for each in records["readings"]}
    for each in records["assays"]:
        good |= {(assay_channel(each["unit"], name), each["time"]): True for name in each.keys() & ASSAY_UOM}
    stored = bucket.query('SELECT count(good) FROM reading WHERE good = true GROUP BY "tag"')
    wanted = Counter(tag for (tag, _), is_good in good.items() if is_good)
    assert {each["tag"]: each["count"] for each in stored} == wanted


def _revised(bucket):
    assert bucket.query("SELECT * FROM item WHERE withdrawn = true")
    assert bucket.query("SELECT * FROM iow WHERE withdrawn = true")
    assert bucket.query("SELECT value FROM reading WHERE \"tag\" = 'TI-1078' AND good = false")
    reports = bucket.query("SELECT count(records) FROM worker GROUP BY worker")
    return any(each["count"] > 1 for each in reports)
