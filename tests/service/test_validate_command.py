import json
import math

import pytest
from click.testing import CliRunner

from docs import update_validation
from iowatch.cli import cli
from iowatch_models import validation
from iowatch_models.validation import Figure


@pytest.fixture(scope="module")
def figures():
    return validation.figures()


def run(monkeypatch, found, *arguments):
    monkeypatch.setattr(validation, "figures", lambda: found)
    return CliRunner().invoke(cli, ["validate", *arguments], catch_exceptions=False)


def test_the_figures_agree_with_an_independent_recomputation(monkeypatch, figures):
    result = run(monkeypatch, figures, "--json")
    computed = {row["id"]: row["computed"] for row in json.loads(result.stdout)}
    expected = {
        "velazquez.he_a.p80": 1.3515,
        "velazquez.he_b.p90": 1.1923,
        "velazquez.maop_shell_mpa": 6.314,
        "velazquez.maop_head_mpa": 8.515,
        "velazquez.lpr_mm_y": 0.1210,
        "tak.even.0.5.replacement_cost": 53.0,
        "tak.even.1.0.inspection_cost": 615.8,
        "tak.even.1.0.failure_probability": 6.81e-7,
        "tak.even.1.5.total_cost": 21_054,
    }
    assert result.exit_code == 0
    assert {id_: computed[id_] for id_ in expected} == pytest.approx(expected, rel=1e-3)


def test_the_text_gives_every_figure_and_its_source(monkeypatch, figures):
    text = run(monkeypatch, figures).stdout
    assert all(each.id in text and each.source in text for each in figures)


@pytest.mark.parametrize(
    ("figure", "status", "exit_code"),
    [
        (Figure("a.b", "s", 1, 1.05, 0.1), "reproduced", 0),
        (Figure("a.b", "s", 1, 2, 0.1), "failed", 1),
        (Figure("a.b", "s", 1, 2, 0.1, False, "known"), "not_reproduced", 0),
        (Figure("a.b", "s", 1, 1, 0.1, False, "no longer true"), "failed", 1),
        (Figure("a.b", "s", None, 2), "not_published", 0),
        (Figure("a.b", "s", None, math.nan), "failed", 1),
    ],
)
def test_it_exits_1_only_for_an_unexplained_result(monkeypatch, figure, status, exit_code):
    result = run(monkeypatch, [figure], "--json")
    assert (json.loads(result.stdout)[0]["status"], result.exit_code) == (status, exit_code)


def test_a_difference_needs_a_reason():
    with pytest.raises(ValueError, match="needs a reason"):
        Figure("a.b", "s", 1, 2, reproduces=False)


def test_the_manual_shows_todays_figures(monkeypatch, figures):
    monkeypatch.setattr(update_validation, "figures", lambda: figures)
    page = update_validation.PAGE.read_text(encoding="utf-8")
    assert page == update_validation.updated(page), "run: python docs/update_validation.py"
