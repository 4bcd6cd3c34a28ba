"""A pipeline section's corrosion indices, and its place in the risk matrix."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from pydantic import Field

from iowatch.assess.inputs_case import InputsCase
from iowatch.assess.plots.matrix import Matrix
from iowatch.assess.report import Findings, Table
from iowatch_models import pipeline
from iowatch_models.datafile import build


class _Case(InputsCase):
    method: pipeline.Method = Field(default_factory=pipeline.Method)


def run(tables: dict[str, Any], folder: Path) -> Findings:
    case = build(_Case, tables)
    rules = case.load_parameters(pipeline.load, folder)
    case.check(pipeline.INPUTS)
    method = rules.method.model_copy(update=case.method.model_dump(exclude_unset=True))
    risk = pipeline.assess(rules, case.inputs, method)
    band = risk.band
    highest = max(each.index_percent for each in risk.mechanisms.values())
    return Findings(
        summary=(
            f"Risk {risk.score} of 25: {band.name}. Supervision: {band.supervision}. "
            f"Pig every {band.pigging_interval_years} years."
        ),
        tables=[
            Table(
                f"Corrosion indices ({', '.join(f'{key}: {value}' for key, value in method)})",
                ("Corrosion", "Prevention", "Attributes", "Index"),
                [[name, *(f"{p:.1f}%" for p in astuple(each))] for name, each in risk.mechanisms.items()],
            ),
            Table(
                "Classes",
                ("Criterion", "Value", "Class"),
                [
                    ["Highest corrosion index", f"{highest:.1f}%", str(risk.index_class)],
                    [
                        "Operating over design pressure",
                        f"{risk.pressure_ratio_percent:.1f}%",
                        str(risk.pressure_class),
                    ],
                    ["Probability: the higher of those", "", str(risk.probability_class)],
                    ["Consequence: the highest of three", "", str(risk.consequence_class)],
                ],
            ),
        ],
        notes=risk.notes,
        data={
            "fingerprint": rules.digest(),
            "method": method.model_dump(),
            **asdict(risk),
            "probability_class": risk.probability_class,
            "score": risk.score,
            "grade": band.name,
            "supervision": band.supervision,
            "pigging_interval_years": band.pigging_interval_years,
        },
        chart=Matrix(risk.probability_class, risk.consequence_class),
    )
