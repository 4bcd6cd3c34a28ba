"""A replay in several processes gives what one process does, and fails as cleanly."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from iowatch import replay
from iowatch.embedded.parallel import shared_out
from iowatch.engine.inspections import MAX_INSPECTIONS_PER_ITEM
from iowatch.plant import parse_plant
from iowatch.times import from_ms
from tests.servers.processes import wait_for
from tests.service.engine.rig import IOW, ITEM, UNIT, day, hour, toml

# Small enough that each file makes many batches, and that a delegate's writes spill to disk.
SMALL = """
from iowatch.decode.files import plain_text, reader
from iowatch.embedded import overlay
plain_text.BLOCK_BYTES, reader.READINGS_AT_ONCE, overlay.BUFFER_BYTES = 20_000, 1000, 30_000
"""
# With a second thread running, delegates are spawned as on macOS and Windows, and not forked.
THREADED = "import threading; threading.Thread(target=threading.Event().wait, daemon=True).start()"


def plant_text(units="ABC", high=300):
    """Every unit also watches tag A."""
    own = {"nominal_thickness_mm": 10, "threat": [{"kind": "mic", "tags": {"temperature": "A"}}]}
    return toml(
        {
            "plant": {"name": "Test"},
            "unit": [UNIT | {"id": unit} for unit in units],
            "item": [ITEM | own | {"id": f"I{u}", "unit": u, "temperature_tag": u} for u in units],
            "iow": [IOW | {"id": f"W{u}", "item": f"I{u}", "tag": u, "high": high} for u in units],
        }
    )


def write(name, header, rows):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plant.toml").write_text(plant_text())
    readings = [
        (from_ms(hour(n)), tag, 250 + n * (3 + ord(tag) % 3) // 9 % 60) for n in range(2500) for tag in "ABC"
    ]
    write("readings.csv", "time,tag,value", [*readings, (from_ms(hour(7)), "B", 400), ("never", "C", 1)])
    write("late.csv", "time,tag,value", [(from_ms(hour(n)), "C", 250) for n in range(100, 900)])
    # The last moves an inspection to another unit, and one item has one too many.
    due = [(f"N{n}", "IB", from_ms(day(400 + n))) for n in range(MAX_INSPECTIONS_PER_ITEM + 1)]
    write("inspections.csv", "id,item,due", [("M", "IA", "2023-01-09"), *due, ("M", "IC", "2023-01-09")])
    walls = [("IC", "elbow", "2022-01-01", 10), ("IC", "elbow", "2023-02-01", 9.5)]
    write("thickness.csv", "item,cml,time,thickness_mm", walls)


ALL = "readings.csv", "inspections.csv", "thickness.csv"


def command(processes, *arguments, before=""):
    script = f"{before}\nfrom iowatch.cli import main\nmain()"
    options = ["--json", "--processes", str(processes)]
    return [sys.executable, "-c", script, "replay", "plant.toml", *arguments, *options]


def run(*arguments, **how):
    done = subprocess.run(command(*arguments, **how), capture_output=True, text=True, timeout=120)
    return done.returncode, done.stdout, done.stderr


def stored(folder):
    queries = "key, value FROM state", "* FROM units", "id, revision, body, unit, item, start_ms FROM events"
    with closing(sqlite3.connect(f"{folder}/iowatch.sqlite")) as connection:
        return [sorted(connection.execute(f"SELECT {query}")) for query in queries]


@pytest.mark.parametrize("before", [SMALL, THREADED], ids=["forked", "spawned"])
def test_results_and_warnings_are_those_of_one_process(before):
    status, printed, warnings = alone = run(1, *ALL, before=before)
    assert status == 0 and all(json.loads(printed).values())
    assert "corrections" in warnings and "too many inspections" in warnings
    assert run(3, *ALL, before=before) == alone


def test_a_data_folder_ends_up_the_same_through_late_records_and_a_changed_plant_file():
    for text, files in ((plant_text(), ALL), (plant_text(), ["late.csv"]), (plant_text("AB", high=280), [])):
        Path("plant.toml").write_text(text)
        alone = run(1, *files, "--data", "one", before=SMALL)
        assert alone[0] == 0 and run(2, *files, "--data", "two", before=SMALL) == alone
        assert stored("two") == stored("one")
    assert {each["item"] for each in json.loads(alone[1])["assessments"]} == {"IA", "IB"}


@pytest.mark.parametrize("method", ["ingest", "evaluate"])
def test_a_process_that_is_killed_fails_the_run_and_leaves_the_folder_as_it_was(method):
    run(1, "late.csv", "--data", "kept")
    before = stored("kept")
    dying = f"""{SMALL}
import os
from iowatch.engine import Engine
def rigged(engine, unit, *arguments, real=Engine.{method}, **options):
    return os.kill(os.getpid(), 9) if unit == "B" else real(engine, unit, *arguments, **options)
Engine.{method} = rigged
"""
    status, printed, error = run(3, *ALL, "--data", "kept", before=dying)
    assert (status, printed) == (2, "")
    assert "unit 'B' ended with status -9" in error and "Traceback" not in error
    assert stored("kept") == before


def test_a_fault_in_another_process_is_told_in_its_own_words():
    run(1, "late.csv", "--data", "kept")
    with closing(sqlite3.connect("kept/iowatch.sqlite")) as connection, connection:
        connection.execute("UPDATE state SET value = ? WHERE key = ?", (b"9", "C\x1fformat"))
    alone = run(1, "readings.csv", "--data", "kept", before=SMALL)
    assert alone[0] == 2 and "unit 'C' has format 9" in alone[2]
    assert run(3, "readings.csv", "--data", "kept", before=SMALL) == alone


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_no_process_outlives_the_replay(number):
    hanging = """
import pathlib, time
from iowatch.engine import Engine
Engine.evaluate = lambda engine, unit, **_: (pathlib.Path(f"{unit}.begun").touch(), time.sleep(100))
"""
    arguments = command(3, "readings.csv", before=hanging)
    environment = os.environ | {"TMPDIR": str(Path.cwd())}
    process = subprocess.Popen(arguments, stderr=subprocess.PIPE, env=environment, start_new_session=True)
    wait_for(lambda: len(list(Path().glob("*.begun"))) == 3, "every process to begin")
    # Ctrl-C reaches them all.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    # They all hold this pipe, so it ends only when they have.
    assert b"Traceback" not in process.communicate(timeout=30)[1]


def test_units_are_shared_out_by_their_work():
    items = [
        ITEM | {"id": f"I{n}", "unit": unit, "temperature_tag": f"T{n}"} for n, unit in enumerate("ABBBBBC")
    ]
    plant = parse_plant(
        toml({"plant": {"name": "T"}, "unit": [UNIT | {"id": u} for u in "ABC"], "item": items})
    )
    assert shared_out(plant, 2) == [["B"], ["A", "C"]]
    assert len(shared_out(plant, 8)) == 3


def test_only_large_files_get_several_processes_by_default(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert replay.processes_for([Path("readings.csv")]) == 1
    os.truncate("readings.csv", replay.BYTES_WORTH_SHARING)
    assert replay.processes_for([Path("readings.csv")]) == replay.MOST_PROCESSES
