"""`serve` and `demo`, as processes."""

import json
import socket
import ssl
import threading
from itertools import count

import httpx
import pytest

from iowatch import demo
from iowatch.demo.feed import LATE_ASSAYS_AFTER_MS, Feed, simulation_in
from iowatch.embedded import Database
from iowatch.engine import View
from iowatch.errors import InputError
from iowatch.plant import load_plant
from iowatch.system_clock import system_ms
from iowatch.times import DAY_MS, LATEST_MS
from iowatch.web.jobs import Job, running
from iowatch.web.service import RESULTS_JOB
from tests.servers.certificates import self_signed
from tests.servers.processes import wait_for
from tests.service.web.rig import START_MS, csv_of, reading


def test_whatever_got_a_2xx_survives_kill_9(command, plant_file, tmp_path):
    server = command("serve", plant_file, "--data", tmp_path / "data", "--port", 0)
    numbers, answered, size = count(), [], 20

    def send():
        with httpx.Client(base_url=server.url, timeout=60) as client:
            for number in numbers:
                batch = [reading(START_MS + (number * size + n) * 1000, 310) for n in range(size)]
                try:
                    if client.post("/api/v1/readings", json=batch).is_success:
                        answered.append(number)
                except httpx.TransportError:
                    return

    for round_number in range(1, 4):
        server.serve()
        senders = [threading.Thread(target=send) for _ in range(4)]
        for sender in senders:
            sender.start()
        server.wait_for(lambda rounds=round_number: len(answered) > 40 * rounds, "some answers")
        server.act("notes", note=f"round {round_number}")
        server.kill()
        for sender in senders:
            sender.join()

    assert [entry["note"] for entry in server.serve().trail()] == [None, "round 1", "round 2", "round 3"]
    with Database(tmp_path / "data", read_only=True) as database:
        slices = View(load_plant(plant_file), database).signal("TI-1", 0, LATEST_MS)
        kept = {(time_ms - START_MS) // 1000 for each in slices for time_ms in each.time_ms.tolist()}
    batches = {second // size for second in kept}
    assert batches >= set(answered)
    assert len(kept) == size * len(batches)


def test_serve_watches_a_folder_over_tls_and_stops_cleanly(command, plant_file, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    certificate, key = self_signed(tmp_path)
    options = "--data", tmp_path / "data", "--watch", inbox, "--tls-cert", certificate, "--tls-key", key
    server = command("serve", plant_file, "--port", 0, *options, IOWATCH_TOKEN="a-token-for-this-test")
    server.http = httpx.Client(verify=ssl.create_default_context(cafile=certificate), timeout=60)
    assert server.serve().http.get("/api/v1/alerts").status_code == 401
    server.http.headers["Authorization"] = "Bearer a-token-for-this-test"
    (inbox / "today.csv").write_text(csv_of([reading(system_ms(), 310)]))
    assert server.wait_for(server.alert, "the alert")["state"] == "firing"
    assert server.terminate() == 0
    assert server.url.startswith("https:")
    assert "Traceback" not in server.output()


def test_a_port_that_is_taken_is_one_line_and_exit_2(command, plant_file, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        server = command("serve", plant_file, "--data", tmp_path / "data", "--port", taken.getsockname()[1])
        assert server.finish() == 2
    assert server.output().startswith("iowatch: cannot listen on 127.0.0.1")


def test_a_failing_job_is_reported_and_run_again_and_only_the_engine_s_makes_it_unready(site):
    faults = {RESULTS_JOB, "route pager"}

    def job(name):
        def run():
            if name in faults:
                raise OSError("out of order")
            site.service.backend.advance()

        return Job(name, run, 0.01)

    with running(site.service, list(map(job, faults))):
        wait_for(lambda: site.get("status")["problems"].keys() == faults, "both to be reported")
        for ask in (site.http.get, site.http.head):
            assert [ask(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        faults.remove(RESULTS_JOB)
        wait_for(lambda: site.http.get("/readyz").status_code == 200, "readiness")
        assert site.get("status")["problems"] == {"route pager": "out of order"}


def test_the_demo_serves_a_live_feed_and_carries_on_after_a_restart(command, tmp_path):
    server = command("demo", "--port", 0, "--data", tmp_path / "demo", "--no-browser").serve()

    def clock():
        return server.get("assessments", item="F-1")[-1]["end"]

    def history():
        return server.get("exceedances", item="E-8", open=False)

    first, before = clock(), history()
    server.wait_for(lambda: clock() > first, "the live feed")
    assert server.get("status")["simulated"]
    assert "simulated history" in server.output()
    assert server.terminate() == 0
    server.serve()
    assert before
    assert history() == before


def test_the_feed_sends_history_then_the_late_assays_and_repeats_what_was_not_taken(tmp_path):
    now_ms, sent = START_MS, []
    simulation = simulation_in(tmp_path, now_ms)
    feed = Feed(simulation, lambda: now_ms)
    with pytest.raises(ZeroDivisionError):
        feed.send_due(lambda _: 1 / 0)
    for step_ms in (0, LATE_ASSAYS_AFTER_MS - 1, 1, 0):
        now_ms += step_ms
        feed.send_due(sent.extend)
    sizes = [len(each.batch) for each in sent]
    assert sizes[::2] == [len(simulation.history()), len(simulation.late_assays())]
    assert sum(sizes[1::2]) == len(simulation.live(START_MS, now_ms))
    assert simulation_in(tmp_path, now_ms + DAY_MS) == simulation


def test_the_demo_keeps_out_of_a_plant_s_data_folder(tmp_path):
    Database(tmp_path).close()
    with pytest.raises(InputError, match="of its own"):
        simulation_in(tmp_path, START_MS)


def test_the_exported_files_replay_to_the_tables_that_the_demo_prints(command, tmp_path):
    folder = tmp_path / "unit"
    exported = command("demo", "--export", folder, "--print")
    assert exported.finish() == 0
    replay = command("replay", folder / "plant.toml", *folder.glob("*.csv"), "--json")
    assert replay.finish() == 0
    results = json.loads(replay.output())
    assert results["rejected"] == 0
    assert {each["item"] for each in results["assessments"] + results["threats"]} == set(demo.plant().items)
    rows = [line.split() for line in exported.output().splitlines()]
    for each in filter(lambda each: each["closed"], results["assessments"]):
        (row,) = (row for row in rows if row[:2] == [each["item"], each["window"]])
        assert f"{each['delta_rul_days']:.1f}" in row
    assert command("demo", "--export", folder).finish() == 2
