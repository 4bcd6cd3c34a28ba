"""A what-if in words and rows, for the console and the terminal alike."""

from iowatch.analysis.basis import HORIZON_YEARS
from iowatch.analysis.whatif import Outcome, TemperatureLimit, WhatIf
from iowatch.plant import Plant
from iowatch.report.wording import NONE, local, number, risk, signed, words

STEP_HEADS = "Temperature, °C", "Life lasts, y", "Table rate, mm/y", "Meets target"
WALL_FIRST = "Do not run that hot: the wall could reach its minimum before then."
_FIGURES = (
    ("Life consumed (ΔRUL), d", "delta_rul_days", 1),
    ("Life consumed, jointly, d", "delta_rul_days_joint", 1),
    ("Life left after it, d", "rul_days", 1),
    ("Wall loss, mm", "wall_loss_mm", 4),
    ("k", "k", 3),
)


def years(value: float | None) -> str:
    return f"over {HORIZON_YEARS}" if value is None else number(value, 2)


def rows(answer: WhatIf, plant: Plant) -> list[tuple[str, str, str, str]]:
    """Each figure's name, its value before and after, and the change."""
    before, after = answer.baseline, answer.scenario

    def figure(name: str, decimals: int) -> tuple[str, str, str]:
        old, new = getattr(before, name), getattr(after, name)
        return number(old, decimals), number(new, decimals), signed(new - old, decimals)

    def runs_out(outcome: Outcome) -> str:
        return "used up" if outcome.lasts_years == 0 else local(outcome.end_of_life, plant.zone, "%Y-%m-%d")

    gain = NONE if None in (before.lasts_years, after.lasts_years) else figure("lasts_years", 2)[2]
    return [
        *((label, *figure(name, decimals)) for label, name, decimals in _FIGURES),
        ("Risk", risk(before.risk, plant.settings), risk(after.risk, plant.settings), figure("risk", 2)[2]),
        ("Risk band", words(before.risk_band), words(after.risk_band), ""),
        ("If this goes on, life lasts, y", years(before.lasts_years), years(after.lasts_years), gain),
        *([("Life runs out", runs_out(before), runs_out(after), "")] if answer.window else []),
    ]


def verdict(limit: TemperatureLimit) -> str:
    target = f"the life left last {limit.target_years:g} year{'s' * (limit.target_years != 1)}"
    if limit.temperature_c is not None:
        return f"{limit.temperature_c:g} °C is the highest steady temperature that lets {target}."
    which = "No" if limit.verdict == "unreachable" else "By the network alone, any"
    return f"{which} temperature lets {target}."


def steps(limit: TemperatureLimit) -> list[tuple[str, str, str, str]]:
    """Each state's temperature, how long life lasts, the wall loss rate, and whether it meets the target."""
    return [
        (
            "hotter" if step.up_to_c is None else f"up to {step.up_to_c:g}",
            years(step.lasts_years),
            number(step.wall_rate_mm_y, 3),
            "yes" if step.meets_target else "no",
        )
        for step in limit.steps
    ]


def as_text(answer: WhatIf, plant: Plant) -> str:
    lines = [
        f"{answer.item}, {answer.window or 'at nominal conditions'}: {answer.days:.1f} days",
        f"What if: {', '.join(answer.changes) or 'nothing changes'}",
        *_aligned(
            [("", "As it ran" if answer.window else "Nominal", "What if", "Change"), *rows(answer, plant)]
        ),
        *answer.notes,
    ]
    if limit := answer.limit:
        lines += ["", verdict(limit), *([WALL_FIRST] if limit.wall_fails_first else [])]
        lines += [*_aligned([STEP_HEADS, *steps(limit)]), *limit.notes]
    return "\n".join(lines).replace("\n\n\n", "\n\n").rstrip()


def _aligned(table: list[tuple[str, str, str, str]]) -> list[str]:
    first, *others = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = (
        "   ".join([name.ljust(first), *map(str.rjust, cells, others)]).rstrip() for name, *cells in table
    )
    return ["", *lines, ""]
