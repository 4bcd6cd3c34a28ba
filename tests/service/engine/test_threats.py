import pytest

from iowatch.plant import parse_plant
from iowatch_models import threats
from tests.service.engine.rig import hourly, replayed, tables, toml

CONSTANTS = {
    "design_pressure_mpa": 5,
    "people_consequence": 3,
    "environment_consequence": 3,
    "operation_consequence": 3,
}


def cold_plant(kind, inputs, tags):
    item = {"id": "L-1", "unit": "U", "threat": [{"kind": kind, "inputs": inputs, "tags": tags}]}
    return parse_plant(toml({"plant": {"name": "Cold"}, "unit": [{"id": "U"}], "item": [item]}))


def test_an_item_with_only_a_threat_is_assessed_on_the_means_of_its_live_inputs():
    plant = cold_plant("mic", {"sulfate_mg_l": 200}, {"temperature": "T", "ph": "PH"})
    rig = replayed(plant, hourly(20, 30, 30, 40, 0) + hourly(6.5, -9999, 7.5, None, 7, tag="PH"))
    (threat,) = rig.listed("threat")
    assert (threat.live_inputs, threat.coverage) == ({"temperature": 30, "ph": 7}, 0.5)
    expected = threats.load("mic").evaluate({"sulfate_mg_l": 200, "temperature": 30, "ph": 7})
    assert (threat.grade, threat.score) == (expected.grade, pytest.approx(expected.score))
    assert any("uncalibrated" in note for note in threat.notes)
    assert rig.listed("assessment") == []


def test_a_quarter_is_graded_on_its_worst_day_and_not_on_its_mean():
    plant = cold_plant("mic", {}, {"temperature": "T"})
    (threat,) = replayed(plant, hourly(*[220] * 48, *[35] * 24, *[220] * 48)).listed("threat")
    assert (threat.worst_day.day, threat.live_inputs) == (3, {"temperature": 35})
    assert threat.score == pytest.approx(threats.load("mic").evaluate({"temperature": 35}).score)


def test_a_threat_with_no_live_input_is_still_assessed():
    rig = replayed(parse_plant(toml(tables(item={"threat": [{"kind": "mic"}]}))), hourly(250, 251))
    assert [(each.coverage, each.live_inputs) for each in rig.listed("threat")] == [(1, {})]


def test_a_silent_input_is_unknown_and_says_so():
    rig = replayed(cold_plant("mic", {}, {"temperature": "T", "ph": "PH"}), hourly(20, 21, 22, 23))
    (threat,) = rig.listed("threat")
    assert (threat.coverage, threat.notes[-1]) == (0, "PH had no good reading, so ph is unknown.")
    assert [each.tag for each in rig.alerts("stale_data")] == ["PH"]


def test_a_threat_that_worsens_raises_an_alert():
    model = threats.load("pipeline")
    ratings = {name: "average" for name, each in model.inputs.items() if "average" in each.states}
    plant = cold_plant("pipeline", CONSTANTS | ratings, {"pressure_mpa": "T"})
    rig = replayed(plant, hourly(*[0.5] * (90 * 24)))
    rig.feed(hourly(4.9, 5, 4.9, first=90 * 24))
    first, second = rig.listed("threat")
    assert model.grades.index(second.grade) > model.grades.index(first.grade)
    (alert,) = rig.alerts("threat")
    assert alert.summary == f"L-1: the pipeline threat went from {first.grade} to {second.grade} in 2023-Q2."
