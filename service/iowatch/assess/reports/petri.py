"""Simulated estimates with their confidence intervals, for each kind of Petri-net case."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from iowatch.assess.plots.lines import Line, Lines, Panel
from iowatch.assess.report import Findings, Table, figure
from iowatch_models.datafile import build
from iowatch_models.petri import Estimate, Net, Results, Simulation, bayesian, rams, resilience, simulate
from iowatch_models.petri.simulation import Sampling

_PANELS = 12


class _NetCase(Net):
    simulation: Simulation


class _BayesianCase(bayesian.Network):
    simulation: Simulation


class _RamsCase(rams.System):
    simulation: Simulation


class _ResilienceCase(resilience.Pipeline):
    simulation: Sampling = Sampling()


def _simulated(sampling: Sampling) -> str:
    run = f"Simulated: {sampling.histories:,} histories, seed {sampling.seed}."
    return f"{run} Intervals are 95% and cover sampling error only."


def _cells(estimate: Estimate | None) -> list[str]:
    if estimate is None:
        return ["–", "–"]
    return [figure(estimate.mean), f"{figure(estimate.low)} to {figure(estimate.high)}"]


def _in_words(estimate: Estimate | None) -> str:
    return "{} ({})".format(*_cells(estimate))


def _line(name: str, times_h: Sequence[float], series: Sequence[Estimate | None]) -> Line:
    known = [(time_h, each) for time_h, each in zip(times_h, series, strict=True) if each]
    return Line(name, [(t, each.mean) for t, each in known], [(t, each.low, each.high) for t, each in known])


def _over_time(results: Results, simulation: Simulation, summary: str) -> Findings:
    observed = results.observed
    panels = [Panel(name, [_line("", results.times_h, each.series)]) for name, each in observed.items()]
    shown = f" First {_PANELS} of {len(panels)} values." if len(panels) > _PANELS else ""
    notes = [_simulated(simulation)]
    if same := [
        name for name, each in observed.items() if (last := each.series[-1]) and last.low == last.high
    ]:
        notes.append(
            f"Alike in every history, so the interval says nothing of rarer events: {', '.join(same)}."
        )
    return Findings(
        summary=summary,
        tables=[
            Table(
                "Estimates",
                ("Value", f"At {figure(simulation.horizon_h)} h", "Interval", "Time average", "Interval"),
                [[name, *_cells(each.series[-1]), *_cells(each.average)] for name, each in observed.items()],
            )
        ],
        notes=notes,
        data={"simulation": simulation.model_dump(), **asdict(results)},
        chart=Lines(
            panels[:_PANELS], axis=f"Hours. Values are read at each step; shading is the interval.{shown}"
        ),
    )


def run_net(tables: dict[str, Any], _folder: Path) -> Findings:
    case = build(_NetCase, tables)
    summary = f"Places: {len(case.places)}. Transitions: {len(case.transitions)}."
    return _over_time(simulate(case, case.simulation), case.simulation, summary)


def run_rams(tables: dict[str, Any], _folder: Path) -> Findings:
    case = build(_RamsCase, tables)
    results = rams.assess(case, case.simulation)
    summary = (
        f"Over {figure(case.simulation.horizon_h)} h: "
        f"availability {_in_words(results.observed['availability'].average)}, "
        f"reliability {_in_words(results.observed['reliability'].series[-1])}."
    )
    return _over_time(results, case.simulation, summary)


def _profile_table(title: str, case: _BayesianCase, curves: Mapping[str, bayesian.Curve]) -> Table:
    rows = [
        [name, case.nodes[name].about, *_cells(curve.simulated[-1]), figure(curve.exact[-1])]
        for name, curve in curves.items()
    ]
    title = f"{title} at {figure(case.simulation.horizon_h)} h"
    return Table(title, ("Node", "Description", "Simulated", "Interval", "Exact"), rows, labels=2)


def run_bayesian(tables: dict[str, Any], _folder: Path) -> Findings:
    case = build(_BayesianCase, tables)
    found = bayesian.profiles(case, case.simulation)
    given = "given " + ", ".join(name if seen else f"not {name}" for name, seen in case.evidence.items())
    notes = [_simulated(case.simulation)]
    if any(curve.exact[-1] is None for curve in found.posterior.values()):
        notes.append("The evidence is impossible at the horizon, so there is no posterior there.")
    panels = [
        Panel(
            f"{name} {node.about}",
            [
                _line(kind, found.times_h, curves[name].simulated)
                for kind, curves in (("prior", found.prior), (given, found.posterior))
                if name in curves
            ],
            span=(0, 1),
        )
        for name, node in case.nodes.items()
    ]
    last, horizon_h = case.order[-1], figure(case.simulation.horizon_h)
    return Findings(
        summary=f"P({last}) at {horizon_h} h: {_in_words(found.prior[last].simulated[-1])}.",
        tables=[
            _profile_table("Prior probability", case, found.prior),
            _profile_table(f"Probability {given},", case, found.posterior),
        ],
        notes=notes,
        data={"simulation": case.simulation.model_dump(), "evidence": case.evidence, **asdict(found)},
        chart=Lines(panels, axis="Hours. Lines are simulated probabilities; shading is the interval."),
    )


def run_resilience(tables: dict[str, Any], _folder: Path) -> Findings:
    case = build(_ResilienceCase, tables)
    found = resilience.assess(case, case.simulation)
    metrics = found.metrics
    overall, life = _in_words(metrics["resilience"]), _in_words(metrics["life_years"])
    wall = [
        Line("managed", found.managed),
        Line("unmanaged", found.unmanaged),
        Line("replace at", [(0, case.replace_at_mm), (found.managed[-1][0], case.replace_at_mm)]),
    ]
    return Findings(
        summary=f"Resilience {overall}. Life {life} years.",
        tables=[
            Table(
                "Means over one life of the pipe",
                ("Metric", "Mean", "Interval"),
                [[name, *_cells(each)] for name, each in metrics.items()],
            )
        ],
        notes=[*resilience.NOTES, _simulated(case.simulation)],
        data={"simulation": case.simulation.model_dump(), **asdict(found)},
        chart=Lines(
            [Panel("Wall in mm, in one simulated history of middling resilience", wall)], axis="Years"
        ),
    )
