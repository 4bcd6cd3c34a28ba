import json

import pytest

from iowatch_models.thickness import api581


@pytest.fixture
def reference(shared):
    return json.loads((shared / "data/api581/thinning_cases.json").read_text())


def ratio_of(given, flow):
    common = {"thickness_mm": given["t_rdi_mm"], "flow_stress_mpa": flow}
    if "pressure_mpa" in given:
        return api581.strength_ratio(
            **common, **{k: given[k] for k in ("pressure_mpa", "diameter_mm", "shape")}
        )
    minimum = max(given["t_min_mm"], given["t_structural_mm"])
    return api581.strength_ratio_from_minimum(
        **common, minimum_mm=minimum, **{k: given[k] for k in ("allowable_mpa", "weld_efficiency")}
    )


def test_every_step_agrees_with_a_peer_implementation(reference):
    assert len(reference["peer_computed"]) == 12
    for case in reference["peer_computed"]:
        given = case["inputs"]
        flow = api581.flow_stress_mpa(given["yield_mpa"], given["tensile_mpa"], given["weld_efficiency"])
        result = api581.thinning(
            wall_loss_mm=given["rate_mm_y"] * given["age_y"],
            thickness_mm=given["t_rdi_mm"],
            strength_ratio=ratio_of(given, flow),
            confidence=given["confidence"],
            inspections={grade.upper(): given[f"n_{grade}"] for grade in "abcd"},
            injection_point=given["f_ip"] == 3,
            dead_leg=given["f_dl"] == 3,
            online_monitoring_factor=given["f_om"],
        )
        renamed = {"flow_stress_mpa": flow, "df_base": result.base_damage_factor, "df": result.damage_factor}
        for name, expected in case["expected"].items():
            found = renamed[name] if name in renamed else getattr(result, name)
            assert found == pytest.approx(expected, rel=reference["relative_tolerance"]), (case["name"], name)


def test_single_steps_agree_with_the_peers_own_tests(reference):
    expected = {case["name"]: case["expected"] for case in reference["from_public_tests"]}
    at_capacity = api581.thinning(wall_loss_mm=0, thickness_mm=10, strength_ratio=1)
    assert at_capacity.base_damage_factor == pytest.approx(expected["at_capacity"]["df_base"])
    assert api581.state_posterior("low", {"A": 1}) == pytest.approx(expected["posterior"]["posterior"])
    assert api581.probability_of_failure(10) == pytest.approx(expected["pof"]["pof_per_year"])


def test_the_damage_factor_rises_with_loss():
    losses = [step / 10 for step in range(101)]
    factors = [
        api581.thinning(wall_loss_mm=x, thickness_mm=10, strength_ratio=0.2).damage_factor for x in losses
    ]
    assert factors == sorted(factors) and factors[0] < 1 < 1000 < factors[-1]


def test_categories_include_their_upper_bound_and_can_be_moved():
    assert [api581.category(factor) for factor in (0.1, 1, 10, 100, 1000, 1001)] == [1, 1, 2, 3, 4, 5]
    assert api581.category(15, bounds=(2, 20, 100, 1000)) == 2


def test_ineffective_inspections_change_nothing_and_many_good_ones_do_not_underflow():
    assert api581.state_posterior("medium", {"E": 9}) == pytest.approx((0.7, 0.2, 0.1))
    assert api581.state_posterior("low", {"D": 10_000}) == pytest.approx((1, 0, 0))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"wall_loss_mm": -1}, "wall_loss_mm"),
        ({"thickness_mm": 0}, "thickness_mm"),
        ({"confidence": "sure"}, "low, medium, high"),
        ({"inspections": {"F": 1}}, "effectiveness"),
        ({"inspections": {"A": -1}}, "count"),
        ({"category_bounds": (1, 100, 10, 1000)}, "rising"),
    ],
)
def test_impossible_input_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        api581.thinning(**{"wall_loss_mm": 1, "thickness_mm": 10, "strength_ratio": 0.2} | change)
