import pytest
from click.testing import CliRunner

from iowatch.cli import cli
from iowatch.errors import InputError
from iowatch.plant import load_plant, loading, parse_plant
from iowatch.plant.doubts import doubts
from iowatch_models.sulfidation.rate_file import COLUMNS
from tests.service.engine.rig import IOW, ITEM, plant, replayed, steady, tables, toml


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"item": {"material": None, "materail": "5cr"}},
            "[[item]] 'E-8': unknown key 'materail'; did you mean 'material'?",
        ),
        (
            {"item": {"material": "carbon steel"}},
            "unknown material 'carbon steel'; did you mean 'carbon_steel'?",
        ),
        ({"item": {"material": None}}, "[[item]] 'E-8': material is required"),
        ({"item": {"id": None}}, "[[item]] number 1: id is required"),
        ({"item": {"id": "E\n8"}}, "id: must be printable"),
        ({"item": {"unit": "u"}}, "[[item]] 'E-8': unknown unit 'u'; did you mean 'U'?"),
        ({"item": {"probability_class": 6}}, "probability_class: should be less than or equal to 5"),
        ({"item": {"nominal_temperature": True}}, "nominal_temperature: should be a valid number"),
        ({"item": {"monitored_from": "03/04/2023"}}, "monitored_from: '03/04/2023' is not a date"),
        (
            {"item": {"nominal_thickness_mm": 5, "minimum_thickness_mm": 6}},
            "must be below nominal_thickness_mm",
        ),
        ({"item": {"nominal_thickness_mm": -5}}, "nominal_thickness_mm: should be greater than 0"),
        (
            {"item": {"mechanical": {"pressure_mpa": 1}}},
            "[[item]] 'E-8': mechanical: diameter_mm is required",
        ),
        (
            {"item": {"threat": [{"kind": "mick"}]}},
            "threat 'mick': unknown kind of threat 'mick'; did you mean 'mic'?",
        ),
        ({"item": {"threat": [{"kind": "mic", "inputs": {"sandy": "low"}}]}}, "did you mean 'sand'?"),
        ({"unit": {"nominal_tan": None}}, "[[unit]] 'U': nominal_tan is required"),
        ({"iow": {"item": "E8"}}, "[[iow]] 'W': unknown item 'E8'; did you mean 'E-8'?"),
        ({"iow": {"level": "critcal"}}, "level: 'critcal' is not valid; did you mean 'critical'?"),
        ({"iow": {"high": None}}, "[[iow]] 'W': needs a limit"),
        ({"iow": {"low": 369, "deadband": 2}}, "plus the deadband must be below high"),
        ({"iow": {"on_delay": 15}}, "on_delay: 15 has no unit"),
        ({"iow": {"on_delay": "soon"}}, "on_delay: 'soon' is not a duration"),
        ({"iow": {"tag": "U.sulfur"}}, "did you mean 'U.sulphur'?"),
        ({"iow": {"valid_from": "2024-01-01", "valid_until": "2023-01-01"}}, "valid_from must be before"),
        ({"tag": {"id": "t"}}, "[[tag]] 't': no item or window reads this tag; did you mean 'T'?"),
        ({"tag": {"uom": "bar"}}, "[[tag]] 'T': unknown temperature unit 'bar'"),
        ({"tag": {"valid_range": [5, 1]}}, "valid_range must be [lowest, highest]"),
        ({"tag": {"aliases": ["P"]}, "iow": {"tag": "P"}}, "alias 'P' already names 'P'"),
        ({"site": {"timezone": "Europe/Roma"}}, "did you mean 'Europe/Rome'?"),
        ({"site": {"format": 2, "novelty": 1}}, "format 2 is newer than this iowatch reads"),
        ({"model": {"tan_edges": [1, 2]}}, "[model]: tan_edges needs 4 numbers"),
        ({"model": {"risk_band_edges": [3, 8, 8, 9]}}, "[model]: risk_band_edges must rise"),
        ({"model": {"corrosion_rates": "absent.csv"}}, "corrosion_rates: absent.csv: cannot be read"),
        ({"thickness": {"fleet_rates_mm_y": {"E-1": [0.1]}}}, "[thickness]: fleet_rates_mm_y: vessel 1"),
        ({"files": {"unit": "V"}}, "[files]: unknown unit 'V'"),
        ({"source": [{"id": "s", "format": "ip21", "tag": "t"}]}, "[[source]] 's': unknown tag 't'"),
        ({"source": [{"id": n, "format": "kepware", "topic": "t"} for n in "ab"]}, "'a' already reads this"),
        ({"tag": {"aliases": "TI_101"}}, "aliases: should be a list in square brackets, not 'TI_101'"),
        ({"tag": {"valid_range": [5]}}, "valid_range: has too few values"),
        ({"item": {"id": 101}}, "[[item]] number 1: id: should be text in quotes, not 101"),
        ({"iows": []}, "unknown key 'iows'; did you mean 'iow'?"),
    ],
)
def test_a_fault_is_named_with_its_place(changes, message):
    with pytest.raises(InputError, match=r"^plant file: ") as raised:
        plant(**changes)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (toml(tables() | {"iow": [IOW, IOW]}), "[[iow]] 'W': this id is used twice"),
        (toml(tables() | {"item": ITEM}), "write this table with double brackets"),
        (toml(tables(iow={})).replace("370", "nan"), "high: should be a finite number"),
        ("[plant]\nname = ", "not valid TOML"),
        ("", "[plant] is required\nplant file: [[unit]] is required\nplant file: [[item]] is required"),
        ("a = " + "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_malformed_file_is_refused(text, message):
    with pytest.raises(InputError) as raised:
        parse_plant(text)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"iow": {"tag": "t"}}, "'T' and 't' differ only in case"),
        ({"tag": {"uom": "degF", "valid_range": [400, 900]}}, "valid_range is in °C"),
        ({"iow": {}, "tag": {"valid_range": [0, 370]}}, "raises no exceedance"),
        ({"iow": {}, "tag": {"valid_range": [0, 500]}}, None),
    ],
)
def test_check_warns_of_what_is_valid_but_cannot_be_meant(tmp_path, changes, words):
    (path := tmp_path / "plant.toml").write_text(toml(tables(**changes)))
    result = CliRunner().invoke(cli, ["check", str(path)])
    assert result.exit_code == 0
    assert words in result.stderr if words else not result.stderr


def test_a_threat_refuses_a_tag_in_another_unit():
    with pytest.raises(InputError, match="pressure_mpa: takes MPa, but tag 'P' is in bar"):
        plant(
            item={"threat": [{"kind": "mic", "tags": {"pressure_mpa": "P"}}]}, tag={"id": "P", "uom": "bar"}
        )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "plant.toml").write_bytes(toml(tables()).replace("\n", "\r\n").encode(encoding))
    assert load_plant(tmp_path / "plant.toml").hash == plant().hash


def test_an_oversized_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "MAX_FILE_BYTES", 2**20)
    (tmp_path / "plant.toml").write_text("#" * (2**20 + 1))
    with pytest.raises(InputError, match="larger than 1 MiB"):
        load_plant(tmp_path / "plant.toml")


def with_own_rates(folder, rated, used):
    rows = [f"{rated},{s},{a},{t},50" for s in range(6) for a in (0, 9) for t in range(450, 850, 50)]
    (folder / "rates.csv").write_text("\n".join([",".join(COLUMNS), *rows]))
    own = tables(item={"material": used}, model={"corrosion_rates": "rates.csv"})
    (folder / "plant.toml").write_text(toml(own))
    return load_plant(folder / "plant.toml")


def test_own_rates_cannot_go_unused_unnoticed(tmp_path):
    with pytest.raises(InputError, match="write 'Carbon Steel' as 'carbon_steel'"):
        with_own_rates(tmp_path, "Carbon Steel", "carbon_steel")
    assert "changes nothing" in next(doubts(with_own_rates(tmp_path, "CS", "carbon_steel")))
    assert not list(doubts(with_own_rates(tmp_path, "carbon_steel", "carbon_steel")))


def test_a_plant_may_bring_its_own_rates(tmp_path):
    (assessment,) = replayed(with_own_rates(tmp_path, "clad", "clad"), steady(250)).listed("assessment")
    assert assessment.wall_loss_mm == pytest.approx(50 * 0.0254 * 90 / 365.25)


def test_a_plant_may_bring_its_own_fleet():
    fleet = {
        f"E-{v}": [round(0.01 * (v + 3) * (1 + n * n / (20 + v)), 4) for n in range(12)] for v in range(12)
    }
    assert plant().hyperpriors is None
    assert plant(thickness={"fleet_rates_mm_y": fleet}).hyperpriors.location.location < 0.1
