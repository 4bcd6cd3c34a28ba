"""The case study of Mishina et al.: a buried ethylene line (Tables 5 and 6)."""

from iowatch_models import pipeline
from iowatch_models.validation.figure import Figure

_SOURCE = "Mishina et al., section 3.1"
_MPA_PER_PSI = 0.006894757
_CASE: dict[str, float | str] = {
    "exposure": "buried",
    "pressure_mpa": 640 * _MPA_PER_PSI,
    "design_pressure_mpa": 2700 * _MPA_PER_PSI,
    "buried_coating": 75,
    "cathodic_protection": 75,
    "buried_inspection": 75,
    "age_rating": 0,
    "soil_corrosivity": 50,
    "inhibitors": 50,
    "internal_inspection": 75,
    "fluid_aggressiveness": 50,
    "operating_severity": 25,
    "people_consequence": 1,
    "environment_consequence": 3,
    "operation_consequence": 3,
}


def figures() -> list[Figure]:
    risk = pipeline.assess(pipeline.load(), _CASE)
    return [
        Figure(
            "mishina.case.interval_years",
            _SOURCE,
            published=6,
            computed=risk.band.pigging_interval_years,
            reason="The paper prints no fuzzy rules, so this agreement does not calibrate iowatch's own.",
        ),
        Figure(
            "mishina.case.score",
            _SOURCE,
            published=4,
            computed=risk.score,
            reproduces=False,
            reason="The pressure ratio is class 2 and the worst consequence class 3; the band is the same.",
        ),
    ]
