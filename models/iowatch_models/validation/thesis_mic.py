"""Taleb-Berrouane (2020), chapter 2: the MIC potential of a line that leaked (Tables 2.11 and 2.12)."""

from iowatch_models import mic
from iowatch_models.validation.figure import Figure

_CASE: dict[str, float | str] = {
    "temperature": 21,
    "pressure_mpa": 0.69,
    "ph": 6.8,
    "flow_type": "continuous",
    "velocity_m_s": "low",
    "debris": "low",
    "water": "medium",
    "pren": "low",
    "coating": "none",
    "pigging": 0,
    "srb": "high",
    "apb": "medium",
    "ferrous_sulfide": "high",
    "pits": "high",
    "general_corrosion": "low",
}


def figures() -> list[Figure]:
    potential = mic.assess(mic.load(), _CASE).potential
    return [
        Figure(
            f"thesis.mic.{case}",
            "Taleb-Berrouane, Table 2.12",
            published,
            getattr(potential, case),
            tolerance=0.005,
            reproduces=False,
            reason="The conditional tables are not printed; iowatch's weights are uncalibrated defaults.",
        )
        for case, published in (("lower", 0.71), ("average", 0.82), ("upper", 0.96))
    ]
