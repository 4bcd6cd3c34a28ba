"""`inspect`, `init`, and the options that settle files."""

import json

import pytest
from click.testing import CliRunner

from iowatch.cli import cli
from iowatch.errors import InputError
from iowatch.plant import load_plant
from tests.service.decode.rig import plant_text

EXPORT = """Furnace export
Timestamp;TI101 (°F);Flow "A" [m3/h]
13/03/2024 08:00;698;12,5
13/03/2024 11:00;I/O Timeout;12,6
13/03/2024 14:00;-9999;12,7
13/03/2024 17:00;662;12,8
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "export.csv").write_text(EXPORT, encoding="utf-8")
    (tmp_path / "site.toml").write_text(plant_text("Europe/Rome"), encoding="utf-8")
    return lambda line, **more: CliRunner().invoke(cli, line.split(), catch_exceptions=False, **more).stdout


def test_inspect_shows_layout_zone_units_tags_span_and_bad_values(run):
    found = json.loads(run("inspect export.csv --plant site.toml --json"))
    (table,), (tag,) = found["tables"], found["matched"]
    assert (table["kind"], table["layout"], table["header_row"]) == ("readings", "wide", 2)
    assert table["zone"].startswith("Europe/Rome")
    assert (tag["first"], tag["last"]) == ("2024-03-13T07:00:00Z", "2024-03-13T16:00:00Z")
    assert (tag["stated_uoms"], tag["uom"], tag["lowest"], tag["highest"]) == (["°F"], "degC", 350, 370)
    assert (tag["count"], tag["bad"], tag["out_of_range"]) == (4, 1, 1)
    assert found["unmatched"] == {'Flow "A"': 4}
    assert "TI102" in found["absent"]
    text = run("inspect export.csv --plant site.toml")
    assert "°F -> degC" in text and 'Not in the plant file: Flow "A" (4)' in text


def test_inspect_needs_no_plant_and_strict_fails_on_any_rejection(run):
    assert "8 records would be taken, and 0 rejected" in run("inspect export.csv --strict")
    with pytest.raises(InputError, match="--strict: 4 rejected"):
        run("inspect export.csv --plant site.toml --strict")


def test_settings_come_from_options_and_the_environment(run, tmp_path):
    (tmp_path / "a.csv").write_text("time,TI101\n03/04/2024,1\n")
    assert "2024-04-03" in run("inspect a.csv --date-order dmy")
    assert "2024-03-04" in run("inspect a.csv", env={"IOWATCH_DATE_ORDER": "mdy"})
    for wrong, message in (("--date-order dym", "--date-order: 'dym'"), ("--column time", "FIELD=HEADER")):
        with pytest.raises(InputError, match=message):
            run(f"inspect a.csv {wrong}")


def test_init_writes_files_that_its_own_suggested_command_runs(run):
    suggested = run("init start").splitlines()[-1].removeprefix("  iowatch ")
    result = json.loads(run(f"{suggested} --json --strict"))
    assert {each["item"] for each in result["assessments"]} == {"TRANSFER-LINE", "BOTTOMS-LINE"}
    assert {each["iow"] for each in result["exceedances"]} == {"IOW-1", "IOW-2"}


def test_the_starters_commented_settings_are_valid(run, tmp_path):
    run("init")
    path = tmp_path / "plant.toml"
    lines = path.read_text(encoding="utf-8").splitlines()
    is_setting = [line.startswith("# [") or (line.startswith("# ") and " = " in line[:22]) for line in lines]
    path.write_text(
        "\n".join(line[2 * on :] for line, on in zip(lines, is_setting, strict=True)), encoding="utf-8"
    )
    site = load_plant(path)
    assert site.sources and site.crudes and site.files.date_order


@pytest.mark.parametrize("name", ["plant.toml", "simulated-thickness.csv"])
def test_init_never_overwrites(run, tmp_path, name):
    (tmp_path / name).write_text("mine")
    before = set(tmp_path.iterdir())
    with pytest.raises(InputError, match="nothing was written"):
        run("init")
    assert ((tmp_path / name).read_text(), set(tmp_path.iterdir())) == ("mine", before)


def test_init_from_drafts_a_plant_that_reads_the_file(run, tmp_path):
    (tmp_path / "crudes.csv").write_text('name,sulfur_wt_pct,tan\n"A ""x"" \\",1.5,0.2\n')
    (tmp_path / "lab.csv").write_text("unit,date,sulphur\nVDU,03/04/2024,2.5\n")
    run("init --from export.csv --from crudes.csv --from lab.csv --date-order dmy")
    site = load_plant(tmp_path / "plant.toml")
    assert list(site.items) == ["TI101"]
    assert (site.channels["TI101"].scale, site.channels["TI101"].max_gap_ms) == ("degF", 6 * 3_600_000)
    assert (site.items["TI101"].nominal_temperature, site.units["VDU"].nominal_sulphur) == (350, 2.5)
    assert site.crudes['A "x" \\'].sulphur == 1.5
    assert "DRAFT" in site.site.name
    assert json.loads(run("replay plant.toml export.csv lab.csv --json"))["assessments"]
