"""Two years of real readings, through `iowatch publish`, a worker, Kafka and InfluxDB."""

import json

import pytest

from iowatch.engine import MemoryStore, View
from iowatch.kafka.changelog import ChangelogReader
from iowatch.plant import load_plant
from tests.end_to_end import guarantees
from tests.end_to_end.site import PARTITIONS, iowatch

pytestmark = pytest.mark.servers


@pytest.mark.parametrize(
    "order", [("assays", "inspections", "readings"), ("readings", "inspections", "assays")]
)
def test_the_expected_figures_reach_the_topics_and_influxdb(site, shared, order):
    case = shared / "cases" / "real-furnace"
    plant, files = case / "plant.toml", [case / f"{kind}.csv" for kind in order]
    expected = json.loads((case / "expected.json").read_text())
    replayed = json.loads(iowatch("replay", plant, *files, "--json").stdout)
    rows = len((case / "readings.csv").read_text().splitlines()) - 1
    worker = site.worker(plant=plant, module="iowatch").wait_until_ready()

    for path in files:
        taken = worker.metric("iowatch_records_total")
        published = iowatch("publish", plant, path, *site.options)
        assert (published.returncode, published.stdout[:9]) == (0, "Published"), published.stderr
        worker.wait_for(
            lambda taken=taken: worker.metric("iowatch_records_total") > taken, "the file to be read"
        )
        if path.stem == "readings":
            worker.wait_for(
                lambda: len(site.latest("assessment")) == len(expected["assessments"]), "assessments"
            )

    def settled():
        guarantees.topics_match(site, replayed)
        guarantees.influx_matches(site, replayed)
        counts = site.bucket.query("SELECT count(good) FROM reading WHERE \"tag\" = 'H-1201.OUT'")
        return [each["count"] for each in counts] == [rows]

    worker.wait_for(settled, "the final figures")
    stored = site.bucket.query("SELECT * FROM assessment")
    for found in (site.latest("assessment"), stored):
        by_window = {(each["item"], each["window"]): each for each in found}
        assert len(found) == len(expected["assessments"])
        for wanted in expected["assessments"]:
            got = by_window[wanted["item"], wanted["window"]]
            assert {name: got[name] for name in wanted} == pytest.approx(wanted, abs=1e-6)
    exceedances = sorted(site.latest("exceedance"), key=lambda each: each["start"])
    for got, wanted in zip(exceedances, expected["exceedances"], strict=True):
        assert {name: got[name] for name in wanted} == pytest.approx(wanted, abs=1e-6)

    printed = iowatch("alerts", *site.options, "--no-follow", "--json").stdout.splitlines()
    starts = {alert["start"] for alert in map(json.loads, printed) if alert["kind"] == "exceedance"}
    assert starts == {each["start"] for each in expected["exceedances"]}

    assert worker.terminate() == 0
    mirror, records = MemoryStore(), site.records(site.topics.ledger)
    for number in range(PARTITIONS):
        for committed in ChangelogReader().read(each for each in records if each.partition == number):
            mirror.values |= committed.engine_writes()
    view = View(load_plant(plant), mirror)
    assert sum(len(each.value) for each in view.signal("H-1201.OUT", 0, 2**42)) == rows > 11_000
    assert not [line for line in worker.logs() if line["level"] != "info"]
