import csv
import io
import re
from datetime import UTC, datetime

import pytest

from iowatch.analysis.history import History, Missing
from iowatch.demo.feed import simulation_in
from iowatch.errors import InputError
from iowatch.events import Assessment
from iowatch.report.document import document
from iowatch.report.quarter import Quarter
from iowatch.report.tables import table
from tests.service.analysis.rig import NOW_MS, SMALL, hourly, replayed, small, with_second_item

HOT_SPELL = {"T": hourly([240] * 2000 + [270] * 24 + [240] * 400)}


def written(quarter, details=50):
    return document(quarter, details=details, written=datetime(2025, 6, 1, tzinfo=UTC))


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_report_is_of_the_latest_closed_quarter_and_needs_no_other_file(simulated):
    quarter = Quarter(simulated)
    page = written(quarter)
    assert (quarter.window, quarter.closed) == ("2025-Q1", True)
    assert not re.search(r"<script|<link|<img|src=|href=|url\((?!#)|@import", page)
    assert page.count("<article") == len(simulated.plant.items)
    for words in (
        "Risk matrix", "Exceedance register", "Data coverage", "Bayesian network", "Why: life consumed",
        "Measured thickness", "MAOP", "API 581 failure", "uncalibrated defaults",
        *(each.model for each in quarter.assessments),
    ):  # fmt: skip
        assert words in page


def test_every_item_is_tabled_however_few_are_plotted(simulated):
    quarter = Quarter(simulated, unit="VDU")
    page = written(quarter, details=1)
    assert page.count("<article") == 1
    assert all(f"<th>{item}</th>" in page for item in ("F-201", "L-220", "E-230")) and "E-8" not in page


def test_the_tables_hold_the_published_figures_unrounded(simulated):
    found = rows(table(Quarter(simulated, "2024-Q4"), "assessments"))
    assert len(found) == 11
    for row in found:
        (published,) = (
            each for each in simulated.events(Assessment, row["item"]) if each.window == "2024-Q4"
        )
        for name in ("delta_rul_days", "rul_days", "k", "risk", "wall_loss_mm", "coverage"):
            assert float(row[name]) == getattr(published, name)


def test_an_exceedance_across_two_quarters_is_charged_to_each_once():
    with replayed(small(), {"T": hourly([240] * 2160 + [270] * 72 + [240] * 100)}) as history:
        (first,), (second,) = (
            rows(table(Quarter(history, name), "exceedances")) for name in history.windows()
        )
    shares = [float(row["life_days_in_quarter"]) for row in (first, second)]
    assert shares[0] > 0 and shares[1] == pytest.approx(2 * shares[0])
    assert sum(shares) == pytest.approx(float(first["life_days"]))


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "x;=1+1"])
def test_a_name_stays_text_in_a_spreadsheet_and_a_negative_figure_stays_a_number(name):
    plant = small(('"E-8"', f'"{name}"'), ("tan_factor = 2", "consumed_days = 3640"))
    with replayed(plant, HOT_SPELL) as history:
        (row,) = rows(table(Quarter(history), "assessments"))
    assert row["item"].replace("'", "") == name
    assert not any(part[0] in "=+-@" for part in row["item"].split(";"))
    assert float(row["rul_days"]) < 0


def test_an_item_with_no_data_is_reported_as_not_assessed():
    with replayed(with_second_item("T9"), HOT_SPELL) as history:
        assert re.search(r"<th>E-9</th>.*Not assessed", written(Quarter(history)))


def test_a_coverage_is_the_same_figure_in_the_tables_and_in_the_notes():
    with replayed(small(), {"T": hourly([240, float("nan"), 241, 242])}) as history:
        page = written(Quarter(history))
    assert "<b>66.6%</b>" in page and "Temperature is known for 66.6%" in page


def test_a_limit_that_the_records_were_never_checked_against_is_refused():
    with replayed(small(), HOT_SPELL) as history, pytest.raises(InputError, match="another plant file"):
        Quarter(History(small(("high = 254", "high = 238")), history.database))


def test_what_cannot_be_reported_is_named(simulated):
    with pytest.raises(Missing, match="there are 2023-Q2 to 2025-Q2"):
        Quarter(simulated, "2019-Q1")
    with pytest.raises(Missing, match="did you mean 'VDU'"):
        Quarter(simulated, unit="VDU1")
    with replayed(small()) as empty, pytest.raises(Missing, match="nothing has been assessed"):
        Quarter(empty)


def test_the_command_labels_a_report_of_the_demo_s_folder(iowatch, tmp_path):
    (tmp_path / "plant.toml").write_text(SMALL, encoding="utf-8")
    simulation_in(tmp_path / "data", NOW_MS)
    with replayed(small(), HOT_SPELL, folder=tmp_path / "data"):
        page = iowatch("report", "plant.toml", "--data", "data").stdout.splitlines()[0]
    assert b"Simulated data" in (tmp_path / page).read_bytes()


def test_the_command_writes_a_report_from_a_folder_that_is_in_use(iowatch, tmp_path):
    (tmp_path / "plant.toml").write_text(SMALL, encoding="utf-8")
    with replayed(small(), HOT_SPELL, folder=tmp_path / "data"):
        done = iowatch("report", "plant.toml", "--data", "data", "--out", "out")
    assert (done.returncode, done.stderr) == (0, "")
    files = {(tmp_path / line).name: (tmp_path / line).read_bytes() for line in done.stdout.splitlines()}
    assert b"Exceedance register" in files["iowatch-2024-Q1-report.html"]
    assert [row["hours"] for row in rows(files["iowatch-2024-Q1-exceedances.csv"])] == ["24.0"]
