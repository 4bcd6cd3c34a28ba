"""`iowatch assess`, through the same entry point as the installed command."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from iowatch.assess.case import MODELS
from iowatch.assess.report import figure
from iowatch.cli import main
from iowatch_models.validation import mishina, thesis_bowtie, thesis_mic, thesis_pump

EXAMPLES = Path(__file__).resolve().parents[2] / "examples/assess"


@pytest.fixture
def assess(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["iowatch", "assess", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def case(tmp_path):
    """A copy of an example, with fewer histories and one edit."""

    def write(name, old="", new=""):
        text = (EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")
        assert old in text
        path = tmp_path / "case.toml"
        path.write_text(
            text.replace(old, new).replace("histories = ", "histories = 500 # "), encoding="utf-8"
        )
        return path

    return write


def words_in(svg):
    return " ".join(ElementTree.parse(svg).getroot().itertext())


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.toml")))
def test_every_example_gives_a_table_json_and_a_plot_that_all_carry_its_notes(assess, case, tmp_path, name):
    code, table, errors = assess(case(name), "--plot", tmp_path / "plot.svg")
    report = json.loads(assess(case(name), "--json")[1])
    assert (code, errors, report["schema"]) == (0, "", 1)
    for words in (report["title"], *report["notes"]):
        assert words in table
        assert words in words_in(tmp_path / "plot.svg")


def test_every_model_has_an_example():
    texts = [path.read_text(encoding="utf-8") for path in EXAMPLES.glob("*.toml")]
    assert [model for model in MODELS if not any(f'model = "{model}"' in text for text in texts)] == []


def test_the_examples_give_the_figures_that_validate_prints(assess, case):
    figures = [
        each for module in (mishina, thesis_bowtie, thesis_mic, thesis_pump) for each in module.figures()
    ]
    assert [each.id for each in figures if each.status == "failed"] == []
    computed = {each.id: each.computed for each in figures}
    mic, pipeline, bowtie, pump = (
        json.loads(assess(case(name), "--json")[1])
        for name in ("mic", "pipeline", "bowtie-mic", "petri-pump")
    )
    assert mic["potential"]["upper"] == computed["thesis.mic.upper"]
    assert (pipeline["score"], pipeline["pigging_interval_years"]) == (computed["mishina.case.score"], 6)
    assert bowtie["top_event"] == computed["thesis.bowtie.top_event"] == pytest.approx(0.007494, abs=5e-7)
    assert pump["prior"]["PF"]["exact"][-1] == pytest.approx(computed["thesis.pump.bspn_year_10"], abs=0.005)


def test_a_plant_can_replace_the_shipped_parameters(assess, case, tmp_path):
    own = assess("--defaults", "mic")[1].replace('label = "Weights', 'label = "Ours." # ')
    (tmp_path / "ours.toml").write_text(own.replace("leak = 0.01", "leak = 0.5"), encoding="utf-8")
    shipped = json.loads(assess(case("mic"), "--json")[1])
    path = case("mic", "[inputs]", 'parameters = "ours.toml"\n[inputs]')
    replaced = json.loads(assess(path, "--json")[1])
    assert replaced["potential"]["average"] > shipped["potential"]["average"]
    assert (replaced["notes"][0], replaced["fingerprint"] == shipped["fingerprint"]) == ("Ours.", False)

    (tmp_path / "ours.toml").write_text(own.replace("leak = 0.01", "leak = 2"), encoding="utf-8")
    assert "ours.toml: [gates.potential]: leak: a probability must be" in assess(path)[2]


def test_the_printed_bow_tie_is_a_case_of_its_own(assess, tmp_path):
    (tmp_path / "own.toml").write_text(assess("--defaults", "bowtie")[1], encoding="utf-8")
    assert "Minimal cut sets: 108." in assess(tmp_path / "own.toml")[1]


def test_a_case_can_choose_the_fuzzy_method(assess, case):
    report = assess(case("pipeline", "[inputs]", '[method]\ncombine = "worst"\n[inputs]'))[1]
    assert "Risk 9 of 25: medium. Supervision: detective. Pig every 4 years." in report


def test_a_closed_limiting_gate_still_reports_and_plots(assess, case, tmp_path):
    code, table, _ = assess(case("bowtie-mic", "= 1.2", "= 6"), "--plot", tmp_path / "plot.svg")
    assert code == 0
    assert "closed by pressure_mpa. With it open, the top event's probability is 0.007494." in table
    assert "nothing to plot" in words_in(tmp_path / "plot.svg")


def test_users_text_stays_text(assess, case, tmp_path):
    path = case("bowtie-own", "Desalter upset", r"<script>&[/bold]\u001b[2J")
    table = assess(path, "--plot", tmp_path / "plot.svg")[1]
    assert "<script>&[/bold] [2J" in table
    assert "<script>&[/bold] [2J" in words_in(tmp_path / "plot.svg")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("mic", "format = 1", "format = 2", "format 2 is newer than this iowatch reads (1)"),
        ("mic", "format = 1", 'format = "1"', "format: should be a whole number without quotes"),
        ("mic", '"mic"', '"mik"', "did you mean 'mic'?"),
        ("mic", 'model = "mic"', "", "model: is required"),
        ("mic", "ph = 6.8", "ph = 6,8", "not valid TOML"),
        ("mic", "ph = 6.8", "ph = nan", "inputs: ph: expected"),
        ("mic", "ph = 6.8", "ph = [6.8]", "inputs: ph: expected"),
        ("mic", "ph = 6.8", "ph = " + "[" * 5000, "nested too deeply"),
        ("mic", "ph = 6.8", "#" * 1_000_000, "longer than the limit"),
        (
            "pipeline",
            "soil_corrosivity",
            "soil",
            "inputs: unknown factor 'soil'; did you mean 'soil_corrosivity'?",
        ),
        ("bowtie-own", "= 0.01", "= -0.01", "[events.power]: probability: a probability must be from 0 to 1"),
        ("bowtie-own", "= 0.01", '= "1%"', "[events.power]: probability: should be a valid number, not '1%'"),
        (
            "petri-net",
            "histories = 20000",
            "histories=2000000",
            "[simulation]: histories: should be less than",
        ),
        ("petri-net", "lead_time_h =", "lambda =", "[define]: lambda: 'lambda' is a reserved word"),
        ("petri-resilience", "= 7.0", "= 13.0", "replace_at_mm must be less than wall_mm"),
    ],
    ids=lambda value: value[:16],
)
def test_a_faulty_case_names_its_file_and_field(assess, case, name, old, new, message):
    path = case(name, old, new)
    code, table, errors = assess(path)
    assert (code, table) == (2, "")
    assert errors.startswith(f"iowatch: {path}: ")
    assert message in errors


def test_a_plot_cannot_overwrite_a_case(assess, tmp_path):
    path = Path(shutil.copy(EXAMPLES / "mic.toml", tmp_path))
    assert assess(path, "--plot", path)[0] == 2
    assert path.read_bytes() == (EXAMPLES / "mic.toml").read_bytes()


def test_a_figure_just_under_one_is_not_printed_as_one():
    assert [figure(each) for each in (0.9999987, 1.0, 0.123456, 87600.0)] == [
        "0.9999987",
        "1",
        "0.1235",
        "87,600",
    ]
