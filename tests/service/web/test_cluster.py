"""`serve --kafka` and `demo --kafka`, beside a real worker on a real broker."""

import json
from datetime import datetime

import pytest
from kafka import KafkaConsumer

from iowatch.embedded import Database, Embedded
from iowatch.engine import View
from iowatch.errors import InputError
from iowatch.kafka.settings import KafkaSettings
from iowatch.plant import load_plant
from iowatch.system_clock import system_ms
from iowatch.times import HOUR_MS, LATEST_MS, to_ms
from iowatch.web import cluster, open_service
from iowatch.web.service import Unavailable
from tests.servers.processes import wait_for
from tests.service.alerting.receivers import SECRET, Hook
from tests.service.web.rig import PLANT, csv_of, reading

pytestmark = pytest.mark.servers


def start_worker(command, plant_file, folder, kafka, prefix):
    options = "--kafka", kafka, "--prefix", prefix, "--partitions", 2, "--health-port", 0
    return command("worker", plant_file, "--data", folder, *options).start()


def test_the_service_feeds_a_cluster_shows_its_results_and_delivers_its_alerts(
    command, plant_file, tmp_path, kafka, prefix, monkeypatch
):
    now_ms, data = system_ms(), tmp_path / "console"
    with Hook() as hook:
        plant_file.write_text(PLANT + hook.route())
        options = "--data", data, "--port", 0, "--kafka", kafka, "--prefix", prefix
        server = command("serve", plant_file, *options, HOOK_SECRET=SECRET).serve(ready=False)
        server.wait_for(lambda: "start a worker" in str(server.get("status")), "word of the missing topics")
        assert server.http.get("/readyz").status_code == 503
        server.post("readings", reading(now_ms, 250), 503)

        worker = start_worker(command, plant_file, tmp_path / "worker", kafka, prefix)
        worker.wait_for(lambda: server.get("status")["ready"], "the service to find the topics")
        history = csv_of(reading(now_ms - hours * HOUR_MS, 250) for hours in range(24, 0, -1))
        assert server.http.post("/api/v1/uploads?name=a.csv", content=history).json()["taken"] == 24
        receipt = server.post("readings", [reading(now_ms, 310), reading(now_ms, 1, "TI-9")])
        worker.wait_for(lambda: server.trail(deliveries=True), "the alert to be delivered")
        server.act("acknowledge", by="Night shift")
        assert server.wait_for(lambda: server.get("rejected"), "the rejection") == receipt["rejected"]

        server.kill()
        server.serve().post("readings", reading(now_ms + 1000, 250))
        worker.wait_for(lambda: "resolved" in hook.reasons("exceedance"), "the resolution")
        assert server.story() == ["raised", "acknowledged", "resolved"]
        assert hook.reasons("exceedance") == ["raised", "acknowledged", "resolved"]

    def mirrored():
        with Database(data, read_only=True) as database, database.transaction():
            slices = View(load_plant(plant_file), database).signal("TI-1", 0, LATEST_MS)
            return [value for each in slices for value in each.value.tolist()]

    worker.wait_for(lambda: mirrored() == [250] * 24 + [310, 250], "the ledger to be mirrored")
    explained = server.wait_for(lambda: server.http.get("/api/v1/why?item=E-8").json().get("item"), "Why")
    assert explained == "E-8"
    server.wait_for(lambda: server.get("costs", item="E-8")[0]["reason"] is None, "the exceedance's cost")
    server.wait_for(lambda: 'class="series' in server.http.get("/item?id=E-8").text, "the trend")
    assert server.terminate() == 0
    assert "Traceback" not in server.output()

    # A new folder reads the same past, and pages nobody for it. It also notices another plant file.
    plant_file.write_text(PLANT.replace("probability_class = 3", "probability_class = 2"))
    plant, settings = load_plant(plant_file), KafkaSettings(kafka, prefix)
    with open_service(plant, tmp_path / "second", kafka=settings) as service:
        wait_for(lambda: service.backend.advance() or service.backend.is_current, "the copy")
        with service.reading() as database:
            assert len(list(database.listing("exceedance"))) == 1
            assert database.sql.execute("SELECT * FROM handling WHERE NOT firing").fetchall() == []
        with pytest.raises(Unavailable, match="another plant file"):
            service.backend.check()
        monkeypatch.setattr(cluster, "SILENT_AFTER_S", 0)
        with pytest.raises(Unavailable, match="no worker"):
            service.backend.check()


def test_a_folder_serves_one_deployment_only(plant_file, tmp_path, kafka, prefix):
    plant, own, copy = load_plant(plant_file), tmp_path / "own", tmp_path / "copy"
    with open_service(plant, own) as service:
        service.backend.advance()
    with open_service(plant, copy, kafka=KafkaSettings(kafka, prefix)):
        pass
    for folder, said in ((own, "records of its own"), (copy, "a copy of the topics")):
        with (
            pytest.raises(InputError, match=said),
            open_service(plant, folder, kafka=KafkaSettings(kafka, "b")),
        ):
            pass
    with Database(copy) as database, pytest.raises(InputError, match="a copy of a cluster's results"):
        Embedded(plant, database)


def test_the_demo_feeds_a_cluster_its_history_and_then_live_readings(command, tmp_path, kafka, prefix):
    began_ms = system_ms()
    options = "--kafka", kafka, "--prefix", prefix, "--partitions", 1, "--data", tmp_path / "feed"
    feed = command("demo", *options).start()
    feed.wait_for(lambda: "Feeding simulated" in feed.output(), "the feed to start")
    consumer = KafkaConsumer(f"{prefix}.readings", bootstrap_servers=kafka, auto_offset_reset="earliest")
    times = set()

    def has_history_and_live():
        for records in consumer.poll(500).values():
            for record in records:
                if record.key == b"TI-1078":
                    times.update(to_ms(datetime.fromisoformat(r["time"])) for r in json.loads(record.value))
        return sum(time_ms > began_ms for time_ms in times) >= 3

    try:
        feed.wait_for(has_history_and_live, "live readings")
    finally:
        consumer.close()
    assert len(times) > 730 * 24
    assert feed.terminate() == 0
