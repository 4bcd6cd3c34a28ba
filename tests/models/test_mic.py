import itertools
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iowatch_models import mic
from iowatch_models.mic.inference import marginals

NETWORK = mic.load()
FACTORS = NETWORK.factors
EVIDENCE = st.fixed_dictionaries(
    {name: st.sampled_from([None, *factor.harm]) for name, factor in FACTORS.items()}
).map(lambda states: {name: state for name, state in states.items() if state})
SMALL = """
label = "Ours"
grade_from = [0.2, 0.4, 0.6, 0.8]
factors.food = { about = "Food", harm = { low = 0.0, high = 1.0 }, fixable = true }
factors.water = { about = "Water", harm = { dry = 0.0, damp = 0.5, wet = 1.0 } }
factors.biocide = { about = "Biocide", harm = { no = 1.0, yes = 0.0 }, fixable = true }
gates.cure = { about = "Cure", protective = true, leak = 0.0, raised_by = { biocide = 0.6 } }
gates.potential = { about = "MIC", leak = 0.1, raised_by = { food = 0.8 }, limited_by = { water = 1.0, cure = 0.5 } }
"""  # noqa: E501


def potential(evidence):
    return mic.bounds(NETWORK, evidence, ["potential"])["potential"]


def test_the_network_has_seven_subnetworks_and_twenty_screening_parameters():
    gates = NETWORK.gates.values()
    assert sum(gate.role == "subnetwork" for gate in gates) == 7
    assert sorted(gate.screening for gate in gates if gate.screening) == list(range(1, 21))


def test_a_small_network_matches_arithmetic_on_paper():
    found = mic.assess(mic.load(SMALL), {"food": "high", "biocide": True})
    upper = (1 - 0.9 * 0.2) * (1 - 0.5 * 0.6)
    assert found.potential == mic.Bounds(0, pytest.approx(upper / 2), pytest.approx(upper))
    assert found.grade == "medium"
    assert [(fix.factor, fix.reduction) for fix in found.fixes] == [("food", pytest.approx(0.72 * 0.7 / 2))]
    assert [(each.factor, each.narrowing) for each in found.measurements] == [("water", pytest.approx(upper))]
    assert found.notes[0] == "Ours"


@pytest.mark.parametrize("every", [1, 3, 100])
def test_the_compiled_form_agrees_with_pgmpy(every):
    from iowatch_models.mic import bayesian

    evidence = {
        name: list(factor.harm)[i % len(factor.harm)]
        for i, (name, factor) in enumerate(FACTORS.items())
        if i % every == 0
    }
    expected = bayesian.marginals(NETWORK, evidence, NETWORK.gates)
    assert marginals(NETWORK, evidence, NETWORK.gates) == pytest.approx(expected, abs=1e-12)


@settings(max_examples=8)
@given(EVIDENCE)
def test_worsening_any_factor_never_lowers_the_potential(evidence):
    for name, factor in FACTORS.items():
        states = sorted(factor.harm, key=factor.harm.get)
        for better, worse in itertools.pairwise(potential(evidence | {name: state}) for state in states):
            assert better.lower <= worse.lower
            assert better.average <= worse.average
            assert better.upper <= worse.upper


def test_every_factor_has_an_effect():
    for name, factor in FACTORS.items():
        assert potential({name: factor.best}).average < potential({name: factor.worst}).average


@settings(max_examples=8)
@given(EVIDENCE)
def test_more_evidence_never_widens_the_bounds(evidence):
    before = potential(evidence)
    assert before.lower <= before.average <= before.upper
    for name in FACTORS.keys() - evidence.keys():
        for state in FACTORS[name].harm:
            after = potential(evidence | {name: state})
            assert before.lower <= after.lower <= after.upper <= before.upper


def test_the_three_cases_are_the_least_mean_and_greatest_over_all_ways_to_fill_the_gaps():
    missing = ["temperature", "coating", "pigging", "biofilm"]
    known = {name: list(factor.harm)[1] for name, factor in FACTORS.items() if name not in missing}
    filled = [
        potential(known | dict(zip(missing, states, strict=True))).average
        for states in itertools.product(*(FACTORS[name].harm for name in missing))
    ]
    found = potential(known)
    assert (found.lower, found.average, found.upper) == pytest.approx(
        (min(filled), sum(filled) / len(filled), max(filled))
    )


@pytest.mark.parametrize(
    ("name", "states"),
    [
        ("temperature", {14.9: "unfavourable", 15: "favourable", 70.5: "favourable", 120: "moderate"}),
        ("temperature", {71: "moderate", 120.1: "unfavourable"}),
        ("velocity_m_s", {0: "low", 1: "medium", 2.5: "medium", 2.6: "high"}),
        ("pressure_mpa", {2.9: "low", 3: "medium", 120: "medium", 131: "high"}),
        ("ph", {4.9: "low", 5: "medium", 9.5: "high"}),
        ("pigging", {0: "none", 0.5: "none", 6: "occasional", 7: "frequent"}),
    ],
)
def test_numbers_fall_into_the_bands_of_the_thesis(name, states):
    assert {number: NETWORK.states_of({name: number})[name] for number in states} == states


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("food = 0.8", "food = 1.8", "[gates.potential.raised_by]: food: a probability must be from 0 to 1"),
        ("food = 0.8", "fod = 0.8", "unknown parent 'fod'; did you mean 'food'?"),
        ("biocide = 0.6", "biocide = 0.6, potential = 0.1", "there is a cycle"),
        ("water = 1.0, ", "", "water: no gate uses it"),
        ("water = 1.0", "water = 1.0, food = 0.1", "both raised_by and limited_by"),
        ("leak = 0.1", "leek = 0.1", "did you mean 'leak'?"),
        ('label = "Ours"', "format = 2", "format 2 is newer"),
        ('"Water",', '"Water", range = [0, 1], bands = [{ state = "dry", below = 1 }],', "the last band"),
    ],
)
def test_a_faulty_parameter_file_is_refused(old, new, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        mic.load(SMALL.replace(old, new))
