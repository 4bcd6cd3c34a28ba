import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from click.testing import CliRunner

from iowatch import demo, replay
from iowatch.cli import cli
from iowatch.errors import InputError
from iowatch.planning.case_file import load_case
from iowatch.planning.monitored import with_live_item
from iowatch.planning.output import solve
from iowatch_models.planning.paper import overhead_line

EXAMPLES = Path(__file__).parents[2] / "examples/planning"
TURNAROUNDS = EXAMPLES / "turnarounds.toml"


def run(*arguments):
    return CliRunner().invoke(cli, ["plan", *map(str, arguments)], catch_exceptions=False).stdout


@pytest.fixture
def edited(tmp_path):
    def write(old, new, source=TURNAROUNDS):
        text = source.read_text()
        assert old in text
        (path := tmp_path / "case.toml").write_text(text.replace(old, new))
        return path

    return write


@pytest.mark.parametrize("rate", [0.5, 1.0, 1.5])
def test_the_example_files_are_the_papers_cases_with_the_physical_model(rate):
    case, papers = load_case(EXAMPLES / f"tak-{rate}.toml").case(), overhead_line(rate)
    assert case == replace(papers, model="physical", rate=case.rate)
    assert (case.rate.mean_mm_y, case.rate.sd_mm_y) == pytest.approx((0.4 * rate, 0.32 * rate))


def test_inspections_fall_on_turnaround_dates():
    result = json.loads(run(TURNAROUNDS, "--json"))
    assert [each["date"] for each in result["inspections"]] == ["2032-04-01", "2038-04-01"]
    assert result["meets_limit"] and result["first_action"] == "keep"


def test_listed_turnarounds_are_used_unless_another_spacing_is_asked_for(edited):
    unstated = load_case(edited('spacing = "turnarounds"', ""))
    assert unstated.case().spacing == "turnarounds"
    assert unstated.with_settings(spacing="even").case().spacing == "even"


def test_the_printed_limits_follow_the_stated_rule():
    result = json.loads(run(TURNAROUNDS, "--json"))
    first, second = result["inspections"]
    reading = second["replace_below_mm"][1] - result["guard_band_mm"]
    rate = (result["wall_mm"] - reading) / (second["years"] - first["years"])
    assert reading - rate * (16 - second["years"]) == pytest.approx(3.3, abs=0.02)


def test_the_papers_model_is_an_option_with_a_warning():
    assert "DO NOT FOLLOW" not in run(EXAMPLES / "tak-1.5.toml")
    text = run(EXAMPLES / "tak-1.5.toml", "--model", "paper", "--spacing", "free")
    assert "DO NOT FOLLOW" in text and "total 20,496" in text


def test_it_says_when_no_plan_meets_the_limit(edited):
    text = run(edited("max_inspections = 4", "max_inspections = 1", EXAMPLES / "tak-1.5.toml"))
    assert text.startswith("NO PLAN MEETS THE LIMIT") and "Install a wall of 11.9 mm" in text


def test_a_live_item_supplies_the_rate_the_wall_and_the_start(tmp_path):
    text = TURNAROUNDS.read_text()
    (path := tmp_path / "case.toml").write_text(text[: text.index("[rate]")] + text[text.index("[costs]") :])
    with pytest.raises(InputError, match=r"\[rate\] is required"):
        solve(load_case(path))
    live = {"rate_mean_mm_y": 0.3, "rate_sd_mm_y": 0.05, "current_wall_mm": 3.0, "today": date(2033, 1, 1)}
    result = solve(with_live_item(load_case(path), **live))
    assert result["first_action"] == "replace" and result["rate"]["mean_mm_y"] == 0.3
    assert {each["date"] for each in result["inspections"]} <= {"2035-04-01", "2038-04-01", "2041-04-01"}


def test_a_live_item_that_is_not_thinning_needs_no_inspections():
    live = with_live_item(load_case(TURNAROUNDS), rate_mean_mm_y=0, rate_sd_mm_y=0, current_wall_mm=7)
    result = solve(live)
    assert (result["meets_limit"], result["first_action"], result["inspections"]) == (True, "keep", [])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1", "format = 2", "format 2 is newer"),
        ("sd_mm_y", "sd_mm", r"\[rate\]: unknown key 'sd_mm'; did you mean 'sd_mm_y'"),
        ("thickness_mm = 12.7", "thickness_mm = -12.7", r"\[\[wall\]\] number 2: thickness_mm must be"),
        ("cost = 60_000", "", r"\[\[wall\]\] number 1: cost is required"),
        ("thickness_mm = 3.3", "thickness_mm = 10", "9.53 mm is not above the minimum"),
        ("tensile_mpa = 415", "tensile_mpa = true", r"\[pipe\]: tensile_mpa"),
        ("tensile_mpa = 415", "tensile_mpa = nan", r"\[pipe\]: tensile_mpa"),
        ("design_pressure_mpa = 2.4", "design_pressure_mpa = 0.24", "below operating_pressure_mpa"),
        ("allowable_mpa = 130", "", "go together"),
        ("start = 2027-01-01", "", "need a start"),
        ("start = 2027-01-01", 'start = "1/1/2027"', "date without quotes"),
        ("2041-04-01", "2051-04-01", "before the horizon"),
        ("[costs]", "[costs", "not valid TOML"),
        pytest.param("format = 1", "x = " + "[" * 5000, "not valid TOML", id="nested"),
        pytest.param("format = 1", "#" * 1_000_000, "longer than the limit", id="large"),
    ],
)
def test_a_fault_names_the_file_and_the_place(edited, old, new, words):
    with pytest.raises(InputError, match=rf"case\.toml: .*{words}"):
        run(edited(old, new))


@pytest.fixture(scope="module")
def monitored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("monitored")
    with replay.opened(demo.plant(), folder) as embedded:
        embedded.ingest(demo.Simulation(1_798_761_600_000).history())
        replay.evaluate(embedded)
        walls = {wall["item"]: wall for wall in map(json.loads, embedded.database.listing("wall"))}
    return folder, walls


def test_a_monitored_item_brings_its_rate_wall_and_minimum(monitored):
    folder, walls = monitored
    result, estimate = (
        json.loads(run(TURNAROUNDS, "--item", "L-220", "--data", folder, "--json")),
        walls["L-220"]["estimate"],
    )
    assert (result["rate"]["mean_mm_y"], result["rate"]["sd_mm_y"]) == (
        estimate["rate_mm_y"],
        estimate["rate_sd_mm_y"],
    )
    assert (result["current_wall_mm"], result["minimum_mm"]) == (estimate["thickness_mm"]["low"], 4.0)


def test_an_item_with_no_estimated_wall_cannot_be_planned(monitored):
    with pytest.raises(InputError, match=r"no estimated wall for item 'L-22'.*did you mean 'L-220'"):
        run(TURNAROUNDS, "--item", "L-22", "--data", monitored[0])
