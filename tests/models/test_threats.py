import json
import math
import re
import subprocess
import sys

import pytest

from iowatch_models import mic, threats


def mild(threat):
    """A full set of inputs, each at the end of its scale that gives the lower score."""
    inputs = {}
    for name, each in threat.inputs.items():
        inputs[name] = each.states[1] if each.states else each.valid_range[1] / 10
    for name, each in threat.inputs.items():
        inputs[name] = min(
            each.states or each.valid_range, key=lambda v: threat.evaluate(inputs | {name: v}).score
        )
    return inputs


@pytest.fixture(scope="module", params=threats.kinds())
def threat(request):
    return threats.load(request.param, None)


def test_results_are_plain_json_and_carry_the_label(threat):
    result = threat.evaluate({})
    assert result.grade == threat.grades[-1]
    assert json.loads(json.dumps(result.figures, allow_nan=False)) == result.figures
    assert "uncalibrated defaults" in result.notes[0]


def test_losing_an_input_never_improves_the_score(threat):
    inputs = mild(threat)
    threat.check(inputs, [])
    result = threat.evaluate(inputs)
    assert result.grade == threat.grades[0]
    while inputs:
        inputs.popitem()
        before, result = result, threat.evaluate(inputs)
        assert result.score >= before.score


@pytest.mark.parametrize("number", [-9999.0, 1e300, math.inf, math.nan])
def test_an_impossible_live_number_counts_as_missing(threat, number):
    numeric = [name for name, each in threat.inputs.items() if each.numeric]
    result = threat.evaluate(dict.fromkeys(numeric, number))
    assert result.figures == threat.evaluate({}).figures
    assert f"{numeric[0]} is outside its valid range, and counts as missing." in result.notes


@pytest.mark.parametrize(
    ("kind", "constants", "live", "message"),
    [
        ("mic", {"temprature": 20}, [], "unknown factor 'temprature'; did you mean 'temperature'?"),
        ("mic", {}, ["pressure"], "did you mean 'pressure_mpa'?"),
        ("mic", {"coating": "damagd"}, [], "coating: unknown state 'damagd'; did you mean 'damaged'?"),
        ("mic", {"ph": 15}, [], "or a number from 0 to 14, not 15"),
        ("mic", {"ph": True}, [], "ph: expected one of"),
        ("mic", {"srb": 1}, [], "srb: expected one of low, high, not 1"),
        ("mic", {}, ["coating"], "coating: cannot follow a tag"),
        ("mic", {"ph": 7}, ["ph"], "both a constant and a live input"),
        ("pipeline", {}, ["pressure_mpa"], "design_pressure_mpa: is required"),
        ("pipeline", {"people_consequence": 2.5}, [], "a whole number from 1 to 5"),
        ("pipline", {}, [], "did you mean 'pipeline'?"),
    ],
)
def test_a_faulty_configuration_is_refused(kind, constants, live, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        threats.load(kind, None).check(constants, live)


def test_the_fingerprint_follows_the_parameters_and_not_the_comments():
    shipped = threats.load("mic", None).fingerprint
    assert threats.load("mic", mic.default_text() + "\n# Checked.").fingerprint == shipped
    assert (
        threats.load("mic", mic.default_text().replace("leak = 0.01", "leak = 0.02")).fingerprint != shipped
    )


def test_threats_leave_the_slow_libraries_unloaded():
    code = (
        "import sys; from iowatch_models import threats\n"
        "for kind in threats.kinds(): threats.load(kind, None).evaluate({})\n"
        "print(sorted({'pgmpy', 'scipy', 'pandas'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
