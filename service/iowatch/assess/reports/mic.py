"""The MIC potential, its sub-networks and screening parameters, and what to do next."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from iowatch.assess.inputs_case import InputsCase
from iowatch.assess.plots.bars import Bar, Bars
from iowatch.assess.report import ROWS_SHOWN, Findings, Table, first_of, percent
from iowatch_models import mic
from iowatch_models.datafile import build

_CASES = ("Lower case", "Average", "Upper case")
_PROTECTIVE = "* Protective: a higher figure is better, so it is highest in the lower case."


def run(tables: dict[str, Any], folder: Path) -> Findings:
    case = build(InputsCase, tables)
    network = case.load_parameters(mic.load, folder)
    case.check(network.inputs)
    found = mic.assess(network, case.inputs)

    gates = network.gates
    subnetworks = [name for name, gate in gates.items() if gate.role == "subnetwork"]
    screening = [name for name, gate in gates.items() if gate.screening]
    screening.sort(key=lambda name: -abs(gates[name].protective - found.nodes[name].average))

    def label(name: str) -> str:
        return gates[name].about + " *" * gates[name].protective

    def row(name: str) -> list[str]:
        return [label(name), *map(percent, astuple(found.nodes[name]))]

    def bar(name: str) -> Bar:
        lower, average, upper = (100 * each for each in astuple(found.nodes[name]))
        return Bar(label(name), average, marks=(lower, upper), joined=True)

    def nodes(names: list[str]) -> list[dict[str, Any]]:
        keys = {"about", "screening", "protective"}
        return [
            {"node": name, **gates[name].model_dump(include=keys), **asdict(found.nodes[name])}
            for name in names
        ]

    lower, average, upper = map(percent, astuple(found.potential))
    fixes = [[f.factor, f.state, f.best, f"{100 * f.reduction:.1f}"] for f in found.fixes]
    measurements = [[each.factor, f"{100 * each.narrowing:.1f}"] for each in found.measurements]
    overall = [mic.POTENTIAL, *subnetworks]
    return Findings(
        summary=f"MIC potential: lower {lower}, average {average}, upper {upper}. Grade: {found.grade}.",
        tables=[
            Table("Sub-networks", ("Node", *_CASES), [row(name) for name in overall]),
            Table(
                "Screening parameters, most adverse first",
                ("SP", "Parameter", *_CASES),
                [[str(gates[name].screening), *row(name)] for name in screening],
                labels=2,
            ),
            Table(
                first_of("What to fix", len(fixes)),
                ("Factor", "Now", "Best", "Points off the average"),
                fixes[:ROWS_SHOWN],
                labels=3,
            ),
            Table(
                first_of("What to measure next", len(measurements)),
                ("Factor", "Points off upper − lower"),
                measurements[:ROWS_SHOWN],
            ),
        ],
        notes=[*found.notes, _PROTECTIVE],
        data={
            "fingerprint": network.digest(),
            "grade": found.grade,
            "potential": asdict(found.potential),
            "states": found.evidence,
            "subnetworks": nodes(subnetworks),
            "screening_parameters": nodes(screening),
            "fixes": [asdict(each) for each in found.fixes],
            "measurements": [asdict(each) for each in found.measurements],
        },
        chart=Bars(
            {
                "Potential and sub-networks": [bar(name) for name in overall],
                "Screening parameters": [bar(name) for name in screening],
            },
            axis="Percent. Bars are the average case; lines run between the lower and the upper case.",
            top=100,
        ),
    )
