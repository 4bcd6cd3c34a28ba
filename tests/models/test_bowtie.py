import math
import re
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iowatch_models import bowtie

OUTCOMES = {
    "safe": {"works": ["first"]},
    "leak": {"fails": ["first"], "works": ["second"]},
    "fire": {"fails": ["first", "second"]},
}


def analyse(**tables):
    return bowtie.analyse(bowtie.load(tables))


def events(count, probability=0.1):
    return {f"e{i}": {"probability": probability} for i in range(count)}


@st.composite
def bow_ties(draw):
    """Small trees whose gates and barriers share events freely."""
    chances = draw(st.lists(st.sampled_from([0, 0.05, 0.2, 0.35, 0.5, 0.9, 1]), min_size=3, max_size=7))
    names, gates = [f"e{i}" for i in range(len(chances))], {}
    for i in range(draw(st.integers(2, 7))):
        of = draw(st.lists(st.sampled_from(names), min_size=2, max_size=4, unique=True))
        kind = draw(st.sampled_from(["and", "or", "k-of-n"]))
        gates[f"g{i}"] = {"type": kind, "of": of}
        if kind == "k-of-n":
            gates[f"g{i}"]["k"] = draw(st.integers(1, len(of)))
        names.append(f"g{i}")
    first, second = draw(st.sampled_from(names)), draw(st.sampled_from(names))
    used = {names[-1], first, second}
    for name in reversed(gates):
        used |= set(gates[name]["of"]) if name in used else set()
    return {
        "top": names[-1],
        "events": {f"e{i}": {"probability": p} for i, p in enumerate(chances) if f"e{i}" in used},
        "gates": {name: gate for name, gate in gates.items() if name in used},
        "barriers": {"first": {"works_if": first}, "second": {"fails_if": second}},
        "outcomes": OUTCOMES,
    }


def worlds(data, ruled_out=None):
    chance = {name: 0 if name == ruled_out else each["probability"] for name, each in data["events"].items()}
    for states in product((False, True), repeat=len(chance)):
        world = dict(zip(chance, states, strict=True))
        weight = math.prod(chance[name] if true else 1 - chance[name] for name, true in world.items())
        for name, gate in data["gates"].items():
            inputs = [world[each] for each in gate["of"]]
            world[name] = {"and": all(inputs), "or": any(inputs)}.get(
                gate["type"], sum(inputs) >= gate.get("k", 0)
            )
        yield world, weight


@settings(max_examples=150)
@given(bow_ties())
def test_everything_agrees_with_brute_force_enumeration(data):
    found = analyse(**data)
    failing = [(world, weight) for world, weight in worlds(data) if world[data["top"]]]
    top = sum(weight for _, weight in failing)
    assert found.top_event == pytest.approx(top)

    sets = [frozenset(name for name in data["events"] if world[name]) for world, _ in failing]
    minimal = [each for each in sets if not any(other < each for other in sets)]
    assert sorted(sorted(each.events) for each in found.cut_sets) == sorted(map(sorted, minimal))

    outcomes = dict.fromkeys(OUTCOMES, 0.0)
    first, second = data["barriers"]["first"]["works_if"], data["barriers"]["second"]["fails_if"]
    for world, weight in failing:
        outcomes["safe" if world[first] else "fire" if world[second] else "leak"] += weight
    assert found.outcomes == pytest.approx(outcomes)
    assert found.barriers["first"] == (pytest.approx(outcomes["safe"] / top) if top else None)

    for cause in found.causes if top else ():
        without = sum(weight for world, weight in worlds(data, cause.event) if world[data["top"]])
        assert cause.importance == pytest.approx(1 - without / top, abs=1e-9)


def test_the_mic_tree_gives_the_contributions_of_table_4_6():
    found = {cause.event: round(100 * cause.contribution, 2) for cause in analyse(base="mic").causes}
    printed = [3.61] * 5 + [14.46] + [9.64] * 3 + [4.82] * 8
    assert found == {f"X{i}": percent for i, percent in enumerate(printed, 1)}


def test_sequences_are_ranked_against_the_most_probable():
    first, second, *_ = analyse(base="mic").cut_sets
    assert first.events == ("X3", "X6", "X8", "X9", "X10", "X13")
    assert first.probability == pytest.approx(0.7 * 0.3 * 0.3 * 0.25 * 0.2 * 0.4)
    assert second.ratio == pytest.approx(0.2 / 0.25)


def test_one_limiting_factor_closes_the_gate_and_an_unknown_one_does_not():
    unknown, hot = analyse(base="mic"), analyse(base="mic", conditions={"temperature": 150})
    assert unknown.top_event == analyse(base="mic", conditions={"temperature": 149}).top_event > 0
    assert "taken to allow" in unknown.notes[-1]
    assert (hot.top_event, hot.cut_sets, hot.top_event_without_limits) == (0, [], unknown.top_event)
    assert "closed by temperature" in hot.notes[-1]


def test_a_plants_history_replaces_the_shipped_one_whole():
    found = analyse(base="mic", history={"X6": 3}, events={"X6": {"probability": 0.6}})
    assert found.history_distance == pytest.approx(1 - 108 / 747)
    assert found.top_event == pytest.approx(2 * analyse(base="mic").top_event)
    assert found.notes[0].endswith("not from your plant: 29 of 30 event probabilities.")


def test_the_deepest_tree_allowed_is_solved():
    gates = {f"g{i}": {"type": "or", "of": [f"e{i}", f"g{i + 1}" if i < 298 else "e299"]} for i in range(299)}
    found = analyse(top="g0", events=events(300, 0.001), gates=gates, barriers={"b": {"fails_if": "g0"}})
    assert found.top_event == pytest.approx(1 - 0.999**300)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"events": {"X1": {"probability": 1.2}}},
            "[events.X1]: probability: a probability must be from 0 to 1",
        ),
        ({"events": {"x1": {"probability": 0.2}}}, "events.x1: leads to neither"),
        (
            {"gates": {"deposits": {"type": "or", "of": ["X7", "X8", "X9", "mic"]}}},
            "there is a cycle: mic -> ",
        ),
        ({"gates": {"treated": {"type": "or", "of": ["Z1", "Z22"]}}}, "'Z22'; did you mean 'Z2'?"),
        ({"gates": {"treated": {"type": "k-of-n", "k": 3, "of": ["Z1", "Z2"]}}}, "k must be from 1 to 2"),
        ({"gates": {"treated": {"type": "or", "of": ["Z1", "Z2", "growth_allowed"]}}}, "cannot depend on"),
        ({"conditions": {"water_ppm": -9999}}, "conditions.water_ppm: cannot be under 0"),
        ({"conditions": {"pressure": 1}}, "did you mean 'pressure_mpa'?"),
        ({"outcomes": {"other": {"fails": ["mitigation"]}}}, "both unmitigated_failure and other apply"),
        (
            {
                "barriers": {"bund": {"works_if": "Z1"}},
                "outcomes": {"near_miss": {"works": ["bund"], "fails": ["bund"]}},
            },
            "none applies",
        ),
        ({"history": {"Y1": 2}}, "history.Y1: is not a cause"),
    ],
)
def test_a_faulty_bow_tie_is_refused(tables, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        analyse(base="mic", **tables)


def test_trees_past_the_limits_are_refused():
    def vote(count, k):
        return {"top": {"type": "k-of-n", "k": k, "of": list(events(count))[:300]}}

    with pytest.raises(ValueError, match="20,000 minimal cut sets"):
        analyse(top="top", events=events(40), gates=vote(40, 20))
    with pytest.raises(ValueError, match="at most 300"):
        analyse(top="top", events=events(301), gates=vote(301, 1))
    pairs = {f"p{i}": {"type": "and", "of": [f"e{i}", f"e{i + 30}"]} for i in range(30)}
    tangle = {"all": {"type": "and", "of": list(events(60))}, "top": {"type": "or", "of": ["all", *pairs]}}
    with pytest.raises(ValueError, match="too entangled"):
        analyse(top="top", events=events(60), gates=pairs | tangle)
