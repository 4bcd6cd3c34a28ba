"""`iowatch replay` and `iowatch check`, through the installed command."""

import json
import os
import pty
import sqlite3
import subprocess
import sys

import pytest

from tests.service.engine.rig import tables, toml

READINGS = (
    "time,tag,value\n2023-01-01T00:00:00Z,T,360\n2023-01-01T01:00:00Z,T,380\n2023-01-01T02:00:00Z,T,361\n"
)


def iowatch(*arguments, **settings):
    command = [sys.executable, "-m", "iowatch", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **settings)


def results(*arguments):
    done = iowatch("replay", *arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.toml").write_text(toml(tables(iow={})))
    (tmp_path / "readings.csv").write_text(READINGS)
    return tmp_path


def test_the_real_furnace_gives_its_expected_figures(shared):
    case = shared / "cases/real-furnace"
    found, expected = (
        results(case / "plant.toml", *case.glob("*.csv")),
        json.loads((case / "expected.json").read_text()),
    )
    assert found["rejected"] == 0
    for kind, order in (("assessments", ("item", "window")), ("exceedances", ("start",))):
        ours, theirs = (
            sorted(side[kind], key=lambda e: [e[key] for key in order]) for side in (found, expected)
        )
        for event, figures in zip(ours, theirs, strict=True):
            assert {key: event[key] for key in figures} == pytest.approx(figures, abs=1e-6)


def test_the_table_shows_figures_exceedances_and_alerts_and_nothing_is_kept(here):
    done = iowatch(
        "replay",
        "plant.toml",
        "readings.csv",
        "--until",
        "2023-01-01T04:30",
        env=os.environ | {"TMPDIR": str(here)},
    )
    assert done.stderr == ""
    assert "2023-Q1*" in done.stdout and "2023-01-01 01:00  2023-01-01 02:00" in done.stdout
    assert "T has had no good reading since 2023-01-01 02:00 UTC" in done.stdout
    assert sorted(path.name for path in here.iterdir()) == ["plant.toml", "readings.csv"]


def test_the_table_never_rounds_coverage_up_to_the_whole(here):
    rows = (f"{1_672_531_200 + 3600 * n},T,{'Bad' if n == 5 else 300 + n % 2}\n" for n in range(1001))
    (here / "readings.csv").write_text("time,tag,value\n" + "".join(rows))
    assert " 99.9% " in iowatch("replay", "plant.toml", "readings.csv").stdout


def test_bad_records_are_rejected_and_the_rest_count(here):
    lines = [
        '{"tag": "T", "time": "2023-01-01T03:00:00Z", "value": 362}',
        "{not json",
        '{"tag": "T", "time": "2199-01-01T00:00:00Z", "value": 362}',
        '{"tag": "T", "time": "2023-01-01T04:00:00Z", "value": Infinity}',
    ]
    (here / "more.jsonl").write_text("\n".join(lines))
    (here / "assays.csv").write_text(
        "time,unit,sulphur\n2023-01-01T00:00:00Z,U,1\n2023-01-01T00:00:00Z,X,1\n"
    )
    found = results("plant.toml", "readings.csv", "more.jsonl", "assays.csv")
    assert (found["rejected"], found["assessments"][0]["end"]) == (4, "2023-01-01T03:00:00Z")


def test_a_stray_early_reading_is_pointed_out(here):
    (here / "readings.csv").write_text(READINGS + "2017-01-01T00:00:00Z,T,Pt Created\n")
    assert "whole quarters of E-8; if a stray" in iowatch("replay", "plant.toml", "readings.csv").stderr


def test_a_correction_wins_and_is_counted(here):
    (here / "readings.csv").write_text(READINGS + "2023-01-01T01:00:00Z,T,365\n")
    done = iowatch("replay", "plant.toml", "readings.csv", "--json")
    assert json.loads(done.stdout)["exceedances"] == []
    assert "corrections" in done.stderr and done.stderr.strip().endswith(": 1")


def test_a_data_folder_adds_up_and_recomputes_under_a_changed_plant_file(here):
    (first,) = results("plant.toml", "readings.csv", "--data", "kept")["assessments"]
    (here / "later.csv").write_text("time,tag,value\n2023-01-01T03:00:00Z,T,366\n")
    (second,) = results("plant.toml", "later.csv", "--data", "kept")["assessments"]
    assert (second["id"], second["days"], second["revision"] > first["revision"]) == (
        first["id"],
        0.125,
        True,
    )
    (here / "plant.toml").write_text(toml(tables(iow={"high": 365})))
    assert [each["peak"] for each in results("plant.toml", "--data", "kept")["exceedances"]] == [380, 366]


def test_a_failed_run_leaves_the_data_folder_as_it_was(here):
    (here / "junk.csv").write_text("nothing,useful\n1,2\n")
    assert iowatch("replay", "plant.toml", "readings.csv", "junk.csv", "--data", "kept").returncode == 2
    assert results("plant.toml", "--data", "kept")["assessments"] == []


def test_a_newer_data_folder_is_refused(here):
    results("plant.toml", "readings.csv", "--data", "kept")
    with sqlite3.connect(here / "kept/iowatch.sqlite") as connection:
        connection.execute("PRAGMA user_version = 99")
    done = iowatch("replay", "plant.toml", "--data", "kept")
    assert done.returncode == 2 and "format 99 is newer" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["replay", "plant.toml"], "name at least one FILE"),
        (["replay", "plant.toml", "absent.csv"], "absent.csv"),
        (["replay", "plant.toml", "readings.csv", "--until", "soon"], "--until: 'soon'"),
        (["replay", "plant.toml", "readings.csv", "--data", "readings.csv/x"], "cannot keep data here"),
        (["check", "readings.csv"], "readings.csv: not valid TOML"),
    ],
)
def test_unusable_input_exits_2_without_a_traceback(here, arguments, message):
    done = iowatch(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr


def test_an_option_can_come_from_the_environment(here):
    done = iowatch("replay", "plant.toml", "readings.csv", env=os.environ | {"IOWATCH_JSON": "1"})
    assert len(json.loads(done.stdout)["exceedances"]) == 1


def test_the_table_prints_on_a_console_that_lacks_its_symbols(here):
    done = iowatch("replay", "plant.toml", "readings.csv", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, "?RUL" in done.stdout) == (0, True)


def test_a_long_run_shows_progress_on_a_terminal(here):
    script = "from iowatch.cli import main, progress; progress.PATIENCE_S = 0; main()"
    ours, theirs = pty.openpty()
    command = [sys.executable, "-c", script, "replay", "plant.toml", "readings.csv", "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    assert b"Assessing" in os.read(ours, 65536)
    assert json.loads(done.stdout)["rejected"] == 0
    os.close(ours)


def test_check_counts_what_a_plant_holds(here):
    assert iowatch("check", "plant.toml").stdout == "plant.toml: OK. Test: 1 unit, 1 item, 1 window, 1 tag.\n"
