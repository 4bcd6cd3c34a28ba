"""Real exports, read as they stand, and checked against plain readings of the same bytes."""

import csv
import json
from datetime import datetime

import numpy as np
import pytest
from click.testing import CliRunner

from iowatch.batch import BAD
from iowatch.cli import cli
from iowatch.errors import InputError
from iowatch.times import DAY_MS, HOUR_MS, to_ms
from tests.service.decode.rig import item, plant, read


@pytest.fixture
def real(shared):
    return shared / "data" / "real"


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.reader(file))


def test_the_russian_export_with_an_alias_gives_the_result_of_the_clean_case(shared, real, tmp_path):
    case, site = shared / "cases" / "real-furnace", tmp_path / "plant.toml"
    alias = '\n[[tag]]\nid = "H-1201.OUT"\naliases = ["Температура на выходе из H-1201"]\n'
    site.write_text((case / "plant.toml").read_text() + alias, encoding="utf-8")

    def replay(readings):
        files = [site, readings, case / "assays.csv", case / "inspections.csv"]
        return json.loads(CliRunner().invoke(cli, ["replay", "--json", *map(str, files)]).stdout)

    clean, exported = replay(case / "readings.csv"), replay(real / "gasoline_unit_ru.csv")
    assert (clean.pop("rejected"), exported.pop("rejected")) == (0, 5 * 11_570)
    assert exported == clean and len(clean["assessments"]) > 10


def test_the_machine_temperatures_keep_their_repeated_hour_as_corrections(real):
    rows = read(real, None, name="nab_machine_temperature.csv", tag="TF").batch.samples["TF"]
    plain = [
        (to_ms(datetime.fromisoformat(at)), float(v), 0)
        for at, v in rows_of(real / "nab_machine_temperature.csv")[1:]
    ]
    assert rows.tolist() == plain
    assert len(rows) - len(np.unique(rows["time_ms"])) == 12


def test_the_datalink_export_is_two_series_that_run_evenly_through_every_change_of_the_clocks(real):
    power, energy = "EL_Solar_BusBarn_Total_KW", "EL_Solar_BusBarn_KWH_Dtot"
    site = plant("America/Chicago", item("P", power) + item("E", energy))
    decoded = read(real, None, name="pi_datalink_solar.csv", site=site)
    plain = rows_of(real / "pi_datalink_solar.csv")[2:]
    assert decoded.rejected == []
    for tag, column, steps in (
        (power, 1, {HOUR_MS}),
        (energy, 4, {DAY_MS - HOUR_MS, DAY_MS, DAY_MS + HOUR_MS}),
    ):
        rows, cells = decoded.batch.samples[tag], [row[column] for row in plain if row[column]]
        assert set(np.diff(rows["time_ms"]).tolist()) == steps
        is_word = np.array([cell[0] in "C[" for cell in cells])
        assert ((rows["quality"] == BAD) == is_word).all()
        assert rows["value"][~is_word].tolist() == [float(cell) for cell in cells if cell[0] not in "C["]


def test_the_wonderware_reply(real):
    tag, path = "MIX_TI01.Obj.Out_rCurrentValue", real / "wonderware_processvalues.json"
    rows = read(real, None, name=path.name, site=plant(extra=item("M", tag))).batch.samples[tag]
    plain = json.loads(path.read_text())["value"]
    assert rows["time_ms"].tolist() == [to_ms(datetime.fromisoformat(each["DateTime"])) for each in plain]
    assert [None if q == BAD else v for _, v, q in rows.tolist()] == [each["Value"] for each in plain]


def test_monthly_assays_of_many_grades_need_one_to_be_chosen(real):
    name = "crudemonitor_monthly.csv"
    with pytest.raises(InputError, match="--where 'Name="):
        read(real, None, name=name)
    found = read(real, None, name=name, where={"Name": "Midale"}).batch.samples
    plain = [row for row in rows_of(real / name) if row[0] == "Midale"]
    for channel, column in (("CDU.sulphur", 6), ("CDU.tan", 14)):
        expected = [
            (to_ms(datetime.fromisoformat(row[3])), float(row[column]), 0) for row in plain if row[column]
        ]
        assert found[channel].tolist() == expected


@pytest.mark.parametrize(
    ("name", "more"), [("crudes.csv", []), ("crude_cuts.csv", ["--where", "cut=Fresh Oil Sample"])]
)
def test_tables_of_crudes_are_a_library_and_not_assays(real, name, more):
    with pytest.raises(InputError, match="crude library"):
        read(real, None, name=name)
    crudes = json.loads(CliRunner().invoke(cli, ["inspect", "--json", str(real / name), *more]).stdout)[
        "crudes"
    ]
    assert list(crudes) == list(
        dict.fromkeys(row[0] for row in rows_of(real / name)[1:] if not more or row[1] == "Fresh Oil Sample")
    )
    assert crudes["Aasgard Blend"] == {"sulphur": 0.11282, "tan": 0.020403}
