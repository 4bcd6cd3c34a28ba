import re
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iowatch_models import pipeline
from iowatch_models.pipeline import Method, fuzzy
from iowatch_models.pipeline.inputs import ATTRIBUTES, RATINGS

RULES = pipeline.load()
HARMFUL = {name for group in ATTRIBUTES.values() for name in group}
SOUND = {name: 0 if name in HARMFUL else 100 for name in RATINGS} | {
    "pressure_mpa": 1,
    "design_pressure_mpa": 10,
    "people_consequence": 1,
    "environment_consequence": 1,
    "operation_consequence": 1,
}
POINTS = np.random.default_rng(1).uniform(0, 100, (6, 2))
UNIVERSE = np.linspace(-16, 116, 2641)


def triangles(universe, peaks, half_width):
    import skfuzzy

    return [skfuzzy.trimf(universe, [peak - half_width, peak, peak + half_width]) for peak in peaks]


@pytest.mark.parametrize("defuzzification", get_args(fuzzy.Defuzzification))
@pytest.mark.parametrize("aggregation", ["sum", "max"])
@pytest.mark.parametrize("implication", ["product", "min"])
def test_every_method_agrees_with_scikit_fuzzy(implication, aggregation, defuzzification):
    import skfuzzy

    method = Method(implication=implication, aggregation=aggregation, defuzzification=defuzzification)
    both = np.multiply if implication == "product" else np.fmin
    terms = triangles(UNIVERSE, RULES.index_peaks, 15)
    for point in POINTS:
        grades = triangles(point, RULES.input_peaks, 25)
        implied = [
            both(both(grades[i][0], grades[j][1]), terms[term - 1])
            for (i, j), term in np.ndenumerate(RULES.rules.buried)
        ]
        output = np.round(getattr(np, aggregation)(implied, axis=0), 12)
        expected = np.clip(skfuzzy.defuzz(UNIVERSE, output, defuzzification), 0, 100)
        assert RULES.index_percent("buried", *point, method) == pytest.approx(expected, abs=0.01)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_classic_mamdani_agrees_with_a_whole_scikit_fuzzy_controller():
    from skfuzzy import control

    rows, columns = (control.Antecedent(np.arange(101.0), name) for name in ("attributes", "prevention"))
    index = control.Consequent(UNIVERSE, "index")
    rows.automf(names=list("01234"))
    columns.automf(names=list("01234"))
    for term, shape in enumerate(triangles(UNIVERSE, RULES.index_peaks, 15), 1):
        index[str(term)] = shape
    rules = [
        control.Rule(rows[str(i)] & columns[str(j)], index[str(term)])
        for (i, j), term in np.ndenumerate(RULES.rules.internal)
    ]
    peer = control.ControlSystemSimulation(control.ControlSystem(rules))
    for attributes, prevention in POINTS:
        peer.inputs({"attributes": attributes, "prevention": prevention})
        peer.compute()
        found = RULES.index_percent(
            "internal", attributes, prevention, Method(implication="min", aggregation="max")
        )
        assert found == pytest.approx(peer.output["index"], abs=0.01)


@settings(max_examples=25)
@given(st.fixed_dictionaries(dict.fromkeys(RATINGS, st.floats(0, 100))), st.floats(0, 1))
def test_a_worse_or_missing_input_never_lowers_an_index(ratings, step):
    before = pipeline.assess(RULES, SOUND | ratings)
    for name, value in ratings.items():
        worse = value + step * (100 - value) if name in HARMFUL else value * (1 - step)
        without = {key: each for key, each in ratings.items() if key != name}
        for changed in (ratings | {name: worse}, without):
            for mechanism, after in pipeline.assess(RULES, changed).mechanisms.items():
                assert after.index_percent >= before.mechanisms[mechanism].index_percent - 1e-6


def test_a_method_that_is_not_monotone_says_so():
    classic = Method(implication="min", aggregation="max")
    indices = [RULES.index_percent("buried", 60, prevention, classic) for prevention in range(101)]
    assert max(np.diff(indices)) > 0.1
    assert "can lower an index" in pipeline.assess(RULES, SOUND, classic).notes[-1]


@pytest.mark.parametrize(
    ("pressure", "expected"), [(1.4, 1), (1.41, 2), (3.5, 2), (4.9, 3), (5.6, 4), (5.61, 5), (9, 5)]
)
def test_the_pressure_ratio_sets_the_class_at_the_edges_of_table_1(pressure, expected):
    risk = pipeline.assess(RULES, SOUND | {"pressure_mpa": pressure, "design_pressure_mpa": 7})
    assert risk.probability_class == expected
    assert ("above the design pressure" in risk.notes[-1]) == (pressure > 7)


def test_scores_map_to_the_intervals_of_table_3():
    years = {
        score: pipeline.risk_band(score).pigging_interval_years for score in (3, 4, 8, 9, 12, 15, 16, 20)
    }
    assert years == {3: 8, 4: 6, 8: 6, 9: 4, 12: 4, 15: 3, 16: 3, 20: 2}


def test_the_worst_mechanism_and_the_worst_consequence_govern():
    bare = {"atmospheric_coating": 0, "atmospheric_inspection": 0, "atmosphere_corrosivity": "very high"}
    inputs = SOUND | bare | {"environment_consequence": "critical"}
    assert pipeline.assess(RULES, inputs).score == 5 * 4
    buried = pipeline.assess(RULES, inputs | {"exposure": "buried"})
    assert buried.score == 1 * 4
    assert buried.notes[-1].startswith("Not used, because the exposure is buried: atmospheric_coating")


def test_weights_shift_the_mean_of_a_group():
    rules = pipeline.load(pipeline.default_text().replace("[weights]", "[weights]\ninhibitors = 3"))
    assert pipeline.assess(rules, SOUND | {"inhibitors": 0}).mechanisms["internal"].prevention_percent == 25


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[3, 2, 2, 1, 1]", "[3, 2, 3, 1, 1]", "rules.atmospheric: the index must not"),
        (
            "[3, 2, 2, 1, 1]",
            "[6, 2, 2, 1, 1]",
            "[rules]: atmospheric number 2 number 1: should be less than or equal to 5",
        ),
        ("[5, 15,", "[15, 5,", "index_peaks: the peaks must rise"),
        ("[weights]", "[weights]\ninhibitor = 2", "did you mean 'inhibitors'?"),
        ('"centroid"', '"center"', "[method]: defuzzification: should be 'centroid', 'bisector'"),
    ],
)
def test_a_faulty_parameter_file_is_refused(old, new, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        pipeline.load(pipeline.default_text().replace(old, new))
