"""Solve a case file, and give the plan as a JSON object or as text."""

import math
from dataclasses import asdict
from datetime import date, timedelta
from typing import Any

from iowatch.errors import faults_of
from iowatch.planning.case_file import CaseFile
from iowatch_models.planning.search import FORM_TOLERANCE, NEGLIGIBLE_PROBABILITY, plan
from iowatch_models.thickness.rates import DAYS_PER_YEAR

SCHEMA = 1


def solve(file: CaseFile) -> dict[str, Any]:
    """The best plan, as `iowatch plan --json` prints it."""
    case = file.case()
    with faults_of(file.name):
        found = plan(case)
    outcome, schedule = found.outcome, found.outcome.schedule
    limits = found.replace_below_mm
    inspections = [
        {
            "years": years,
            "date": _day(file.start, years),
            # Rounded up, so that a reading checked against the printed figure errs on the safe side.
            "replace_below_mm": [
                math.ceil(limits[put_in][at - put_in] * 100 - 1e-9) / 100 for put_in in range(at + 1)
            ],
            "replacement_probability": outcome.replacement_probabilities[at],
            "failure_probability": outcome.failure_probabilities[at],
        }
        for at, years in enumerate(schedule.inspection_years)
    ]
    in_service = "keep" if schedule.keep_current else "replace"
    return {
        "schema": SCHEMA,
        "model": case.model,
        "spacing": case.spacing,
        "meets_limit": found.meets_limit,
        "failure_limit": case.failure_limit,
        "failure_probability": outcome.failure_probability,
        "physical_failure_probability": found.physical_failure_probability,
        "horizon_years": case.horizon_years,
        "rate": asdict(case.rate),
        "minimum_mm": case.minimum_mm,
        "current_wall_mm": case.current_wall_mm,
        "first_action": "install" if case.current_wall_mm is None else in_service,
        "wall_mm": schedule.wall.thickness_mm,
        "guard_band_mm": schedule.guard_band_mm,
        "inspections": inspections,
        "costs": {
            "design": outcome.design_cost,
            "inspection": outcome.inspection_cost,
            "replacement": outcome.replacement_cost,
            "failure": outcome.failure_cost,
            "total": outcome.total_cost,
        },
        "form_check": asdict(found.form_check) | {"agrees": found.form_check.agrees},
    }


def as_text(result: dict[str, Any]) -> str:
    """The result of `solve`, for a person."""
    costs = "  ".join(f"{name} {cost:,.0f}" for name, cost in result["costs"].items())
    paragraphs = [
        _verdict(result),
        _first_action(result),
        _timetable(result["inspections"]),
        f"Expected cost, discounted:  {costs}",
        _form_check(result["form_check"]),
    ]
    return "\n\n".join(paragraphs)


def _day(start: date | None, years: float) -> str | None:
    return (start + timedelta(days=round(years * DAYS_PER_YEAR))).isoformat() if start else None


def _chance(probability: float) -> str:
    return f"{probability:.2e}" if probability >= NEGLIGIBLE_PROBABILITY else f"<{NEGLIGIBLE_PROBABILITY:.0e}"


def _verdict(result: dict[str, Any]) -> str:
    lines = [
        f"Probability of failure in {result['horizon_years']:g} years: "
        f"{_chance(result['failure_probability'])} (limit {result['failure_limit']:g}; "
        f"{result['model']} model)"
    ]
    if not result["meets_limit"]:
        lines.insert(0, "NO PLAN MEETS THE LIMIT; this is the nearest found.")
        lines.append("Allow more inspections, earlier ones, or a thicker wall.")
    if result["model"] == "paper":
        real = result["physical_failure_probability"]
        lines.append("DO NOT FOLLOW THIS PLAN: the paper's model gives the wall back at every inspection.")
        lines.append(f"On a pipe that keeps its loss, the probability of failure is {real:.2g}.")
    return "\n".join(lines)


def _first_action(result: dict[str, Any]) -> str:
    wall, current = f"{result['wall_mm']:g} mm", f"{result['current_wall_mm'] or 0:.2f} mm"
    action = {
        "install": f"Install a wall of {wall}.",
        "keep": f"Keep the present wall of {current}; any replacement is {wall}.",
        "replace": f"Replace the present wall of {current} now, with {wall}.",
    }[result["first_action"]]
    return f"{action} The minimum is {result['minimum_mm']:.2f} mm."


def _timetable(inspections: list[dict[str, Any]]) -> str:
    if not inspections:
        return "The plan has no inspections. Those that a code requires still apply."
    lines = [
        "     Year  Date        P(replace)  Replace below, mm (first pipe, then one put in at 1, 2, ...)"
    ]
    for number, each in enumerate(inspections, start=1):
        limits = " ".join(f"{limit:5.2f}" for limit in each["replace_below_mm"])
        when = f"{each['years']:6.2f}  {each['date'] or '-':10}"
        lines.append(f"{number:<3}{when}  {each['replacement_probability']:10.3f}  {limits}")
    return "\n".join(lines)


def _form_check(check: dict[str, Any]) -> str:
    text = (
        f"Check of the methods: uninspected for {check['years']:.2f} years, the first pipe bursts with\n"
        f"probability {_chance(check['form'])} by FORM and {_chance(check['quadrature'])} by quadrature."
    )
    if not check["agrees"]:
        text += f"\nThey differ by more than {FORM_TOLERANCE:.0%}. Only the paper's model relies on FORM."
    return text
