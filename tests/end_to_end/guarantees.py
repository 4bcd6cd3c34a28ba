"""What must hold after any fault."""

import json
from collections import Counter, defaultdict
from datetime import datetime
from functools import partial

import pytest

from iowatch.engine import Engine, MemoryStore
from iowatch.worker.clients import partition_of
from iowatch.worker.plants import read_version
from iowatch.worker.steps import STEPS, joined_batch
from tests.end_to_end.site import PARTITIONS
from tests.servers.processes import wait_for

FINDINGS = ("assessment", "exceedance", "alert")
FIGURES = (
    "days",
    "coverage",
    "delta_rul_days",
    "delta_rul_days_joint",
    "rul_days",
    "k",
    "risk",
    "wall_loss_mm",
)


def verify(site, influx=True, readings=True):
    """Wait until the site's results equal `replay`'s, and check how they were delivered."""
    expected = site.replayed()
    assert expected["assessments"] and expected["exceedances"]

    def settled():
        if not site.running:
            raise RuntimeError(f"every worker has ended:\n{site.workers[-1].output()[-3000:]}")
        assert not any(worker.metric("iowatch_lag_messages", stage="decode") for worker in site.running)
        topics_match(site, expected)
        if influx:
            influx_matches(site, expected)
        if influx and readings:
            readings_match(site)
        return True

    try:
        wait_for(settled, "the results to equal those of replay", every_s=0.3)
    except AssertionError as error:
        error.add_note("\n".join(f"{worker.log}:\n{worker.output()[-3000:]}" for worker in site.workers))
        raise
    one_content_per_revision(site)
    no_alert_pages_twice(site)


def topics_match(site, expected):
    for kind in ("assessment", "exceedance"):
        assert_same(site.latest(kind), expected[f"{kind}s"], "id")
    # A live run also raises alerts that later data ends, and which a replay therefore never sees.
    alerts = site.latest("alert")
    assert _alerts(expected["alerts"]) <= _alerts(alerts)
    assert _alerts(alerts, "firing") == _alerts(expected["alerts"], "firing")


def influx_matches(site, expected):
    points = partial(_standing, site.bucket)
    assert_same(points("assessment"), expected["assessments"], "id", only=(*FIGURES, "closed", "risk_band"))
    assert_same(points("exceedance"), expected["exceedances"], "id", only=("hours", "peak"))
    assert Counter((each["id"], each["state"]) for each in points("alert")) == Counter(
        (each["id"], each["state"]) for each in site.latest("alert")
    )
    trends_match(site.bucket, expected)


def trends_match(bucket, expected):
    last_days = {(day["item"], day["window"]): day for day in _standing(bucket, "trend")}
    for assessment in expected["assessments"]:
        day = last_days.get((assessment["item"], assessment["window"]), {})
        for name in ("days", "delta_rul_days", "rul_days", "k"):
            assert day.get(name) == pytest.approx(assessment[name], abs=1e-6)


def readings_match(site):
    sent = {(each["tag"], _ms(each["time"])): each for each in site.sent["readings"]}
    stored = site.bucket.query('SELECT * FROM reading WHERE good = true AND "tag" =~ /T$/')
    good = {key: each["value"] for key, each in sent.items() if each["quality"] == "good"}
    assert {(each["tag"], each["time"]): each["value"] for each in stored} == good


def assert_same(found, expected, key, only=None):
    assert Counter(each[key] for each in found) == Counter(each[key] for each in expected)
    by_key = {each[key]: each for each in found}
    for wanted in expected:
        for name in only or wanted.keys() - {"revision"}:
            assert _leaves(by_key[wanted[key]][name]) == pytest.approx(_leaves(wanted[name]), abs=1e-9), name


def one_content_per_revision(site):
    contents = defaultdict(set)
    for kind in FINDINGS:
        for record in site.records(site.topics.events(kind)):
            event = json.loads(record.value)
            contents[event["id"], event["revision"]].add(record.value)
    assert not [values for values in contents.values() if len(values) > 1]


def no_alert_pages_twice(site):
    """Among distinct revisions, that is: a receiver drops repeats."""
    alerts = {(each["id"], each["revision"]): each for each in site.events("alert")}.values()
    pages = Counter(
        (each["iow"], each["start"])
        for each in alerts
        if each["kind"] == "exceedance" and each["state"] == "firing"
    )
    assert not [page for page, count in pages.items() if count > 1]


def every_event_was_delivered(site, *earlier_plants):
    """The topics hold just what one engine, undisturbed, says when it is given the same steps."""
    plants = {version.id: version.plant for version in map(read_version, [site.plant, *earlier_plants])}
    delivered = {(event["id"], event["revision"]): event for kind in FINDINGS for event in site.events(kind)}
    undisturbed = {}
    for number in range(PARTITIONS):
        store, marks, units = MemoryStore(), {}, set()
        engine = None
        for record in site.records(site.topics.steps):
            if record.partition != number or not record.value.startswith(b"\x00iow"):
                continue
            step = STEPS.unwrap(record.value)
            if engine is None or engine.plant is not plants[step.plant]:
                engine = Engine(plants[step.plant], store)
                units |= {unit for unit in engine.plant.units if partition_of(unit, PARTITIONS) == number}
            shares = defaultdict(list) if step.shares else {unit: [] for unit in units}
            for share in step.shares:
                if share.mark.next_offset > marks.get(key := (share.unit, share.source, share.mark.epoch), 0):
                    shares[share.unit].append(share)
                    marks[key] = share.mark.next_offset
            for unit, own in shares.items():
                output = engine.process(unit, joined_batch(own), revision=record.offset, now_ms=step.now_ms)
                undisturbed |= {
                    (event.id, event.revision): event.model_dump(mode="json")
                    for event in output.events
                    if event.type in FINDINGS
                }
    differing = [
        key for key in sorted({*delivered, *undisturbed}) if delivered.get(key) != undisturbed.get(key)
    ]
    assert undisturbed
    assert not differing, (
        f"{len(differing)} differ: {delivered.get(differing[0])} != {undisturbed.get(differing[0])}"
    )


def verify_all(site, *earlier_plants, readings=True):
    verify(site, readings=readings)
    # A restarted worker may still be on its way through the last steps.
    wait_for(
        lambda: every_event_was_delivered(site, *earlier_plants) or True,
        "every event",
        timeout_s=60,
        every_s=1,
    )


def _standing(bucket, measurement):
    return bucket.query(f'SELECT * FROM "{measurement}" WHERE withdrawn = false')


def _alerts(alerts, state=None):
    parts = ("kind", "unit", "item", "iow", "tag", "start", "end", "state")
    return {tuple(each[part] for part in parts) for each in alerts if state in (None, each["state"])}


def _leaves(value, path=""):
    if not isinstance(value, dict):
        return {path: value}
    return {
        name: leaf for key, part in value.items() for name, leaf in _leaves(part, f"{path}/{key}").items()
    }


def _ms(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)
