import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples/models"


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("thickness_rates", "remaining life 8.0 years, next measurement in 2029.5"),
        ("thinning_rate", "probe gives 0.121 mm/y"),
        ("calibration", "minimum reached in 4."),
        ("calibration_study", "| As modelled, same slate |"),
        ("damage_factor", "one grade A inspection: DF 16.4"),
        ("inspection_plan", "physical: 10.3 mm, 4 inspections"),
    ],
)
def test_the_example_runs(name, printed, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, "2"])
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert printed in capsys.readouterr().out
