"""What if: a window run again with changes, and the highest temperature that meets a life target."""

from dataclasses import replace
from math import isinf
from typing import Literal

from pydantic import AwareDatetime, Field

from iowatch.analysis.basis import YEAR_DAYS, Basis, date_after
from iowatch.analysis.scenario import Scenario
from iowatch.events import Part, Wall
from iowatch.plant.tables import HotItem
from iowatch.times import spoken_time, to_ms
from iowatch_models.sulfidation.life import Figures
from iowatch_models.sulfidation.outlook import Step, highest_step, temperature_steps
from iowatch_models.sulfidation.settings import DECIMALS
from iowatch_models.sulfidation.whatif import Variant, run


class Outcome(Part):
    """An assessment's figures, and how long the item lasts if it runs so from now on."""

    delta_rul_days: float
    delta_rul_days_joint: float
    rul_days: float
    k: float
    risk: float
    risk_band: str
    wall_loss_mm: float
    lasts_years: float | None = Field(description="From the life really left. Null is over 100 years.")
    end_of_life: AwareDatetime | None = Field(description="Null too with no history, or no life left.")


class TemperatureStep(Part):
    up_to_c: float | None = Field(description="The state's upper bound. The last has none.")
    lasts_years: float | None = Field(description="Null is over 100 years.")
    wall_rate_mm_y: float = Field(description="From the API 581 table, at the state's hottest.")
    meets_target: bool = Field(description="It does, and so does every cooler state.")


class TemperatureLimit(Part):
    target_years: float
    verdict: Literal["limited", "unreachable", "unlimited"]
    temperature_c: float | None = Field(description="Null unless the verdict is `limited`.")
    wall_fails_first: bool | None = Field(
        description="Whether the wall could reach its minimum sooner at that temperature. Null if unknown."
    )
    steps: list[TemperatureStep]
    notes: list[str]


class WhatIf(Part):
    version: Literal[1] = Field(default=1, alias="schema")
    item: str
    window: str | None = Field(description="Null at nominal conditions.")
    days: float
    life_left_days: float = Field(description="What `lasts_years` starts from.")
    changes: list[str]
    baseline: Outcome
    scenario: Outcome
    limit: TemperatureLimit | None = Field(description="Null without `target_years`.")
    notes: list[str] = Field(description="They qualify the figures: show them together.")


def what_if(basis: Basis, scenario: Scenario, wall: Wall | None = None) -> WhatIf:
    """`wall` is the item's estimated wall, against which a temperature limit is checked."""
    variants = Scenario.of({}).variant(basis), scenario.variant(basis)
    results = run(variants, basis.conditions(()), basis.initial_condition)
    before, after = (_outcome(basis, *each) for each in zip(variants, results, strict=True))
    notes = basis.notes(before.delta_rul_days, before.wall_loss_mm)
    if before.delta_rul_days == after.delta_rul_days and before.wall_loss_mm != after.wall_loss_mm:
        notes.append("ΔRUL moves in steps between states, so it misses this change. Wall loss does not.")
    if scenario.material not in (None, basis.item.material):
        notes.append("The other material starts with the same life left: this is not a new item's life.")
    limit = None
    if scenario.target_years:
        limit = _limit(basis, replace(variants[1], temperature_shift_c=None), scenario.target_years, wall)
    return WhatIf(
        item=basis.item.id,
        window=basis.published.window if basis.published else None,
        days=results[0].days[0],
        life_left_days=basis.outlook.life_left_days,
        changes=_changes(basis, scenario),
        baseline=before,
        scenario=after,
        limit=limit,
        notes=notes,
    )


def _outcome(basis: Basis, variant: Variant, figures: Figures) -> Outcome:
    item = basis.item
    risk = float((figures.k * (item.probability_class * item.consequence_class)).round(DECIMALS)[0])
    # Rounded as a published assessment's states are, so that both give one date.
    days = basis.outlook.days(variant.model, figures.states["corrosion_rate"][0].round(DECIMALS))
    return Outcome(
        delta_rul_days=figures.delta_rul_days[0],
        delta_rul_days_joint=figures.delta_rul_days_joint[0],
        rul_days=(basis.life_left_days - figures.delta_rul_days).round(DECIMALS)[0],
        k=figures.k[0],
        risk=risk,
        risk_band=basis.plant.settings.risk_band(risk),
        wall_loss_mm=figures.wall_loss_mm[0],
        lasts_years=_years(days),
        end_of_life=date_after(basis.published, days),
    )


def _limit(basis: Basis, variant: Variant, target_years: float, wall: Wall | None) -> TemperatureLimit:
    steps = temperature_steps(variant, basis.conditions(()), basis.outlook)
    best = highest_step(steps, target_years * YEAR_DAYS)
    verdict: Literal["limited", "unreachable", "unlimited"]
    if best is None:
        verdict, notes = "unreachable", ["Even the coolest state uses up the life left too soon."]
    elif isinf(best.up_to_c):
        verdict = "unlimited"
        notes = ["That is not a safe limit: the network's weights stop rising, and wall loss does not."]
    else:
        verdict = "limited"
        notes = ["Consumed life moves in steps, so the limit is the upper bound of a temperature state."]
    wall_fails_first = None
    if best:
        wall_fails_first, note = _check_wall(basis.item, _rate_mm_y(best), target_years, wall)
        notes += [note, *_limits_passed(basis, best.up_to_c)]
    return TemperatureLimit(
        target_years=target_years,
        verdict=verdict,
        temperature_c=best.up_to_c if best and verdict == "limited" else None,
        wall_fails_first=wall_fails_first,
        steps=[
            TemperatureStep(
                up_to_c=None if isinf(step.up_to_c) else step.up_to_c,
                lasts_years=_years(step.lasts_days),
                wall_rate_mm_y=_rate_mm_y(step),
                meets_target=best is not None and step.up_to_c <= best.up_to_c,
            )
            for step in steps
        ],
        notes=notes,
    )


def _check_wall(item: HotItem, rate_mm_y: float, years: float, wall: Wall | None) -> tuple[bool | None, str]:
    """The network knows nothing of the wall, so a limit that it allows may still wear through."""
    loss_mm, estimate = rate_mm_y * years, wall.estimate if wall else None
    words = f"At the hottest that meets the target, the tables give {loss_mm:.2f} mm of loss in that time"
    if estimate and estimate.measurements and estimate.rate_mm_y > estimate.streamed_rate_mm_y > 0:
        loss_mm *= estimate.rate_mm_y / estimate.streamed_rate_mm_y
        words += f", or {loss_mm:.2f} mm as calibrated at the fastest CML"
    thickness_mm = estimate.thickness_mm.low if estimate else item.nominal_thickness_mm
    if thickness_mm is None or not item.minimum_thickness_mm:
        return None, f"{words}. Check that the wall can spare it."
    spare_mm = max(thickness_mm - item.minimum_thickness_mm, 0)
    if estimate and estimate.measurements:
        return loss_mm > spare_mm, f"{words}. The wall has {spare_mm:.2f} mm to spare (10th percentile)."
    # A wall that was never measured can be shown to fail, but not to last.
    return loss_mm > spare_mm or None, f"{words}. Unmeasured, the wall may have {spare_mm:.2f} mm to spare."


def _limits_passed(basis: Basis, temperature_c: float) -> list[str]:
    """A limit that was retired by the window's end has no say in what follows."""
    plant, notes = basis.plant, []
    after_ms = to_ms(basis.published.end) if basis.published else 0
    for iow in plant.iows.values():
        if iow.tag != basis.item.temperature_tag or iow.high is None or temperature_c <= iow.high:
            continue
        if (until_ms := plant.ms(iow.valid_until)) is None:
            notes.append(f"{iow.id} allows only {iow.high:g} °C.")
        elif until_ms > after_ms:
            notes.append(f"{iow.id} allows only {iow.high:g} °C, until {spoken_time(until_ms, plant.zone)}.")
    return notes


def _changes(basis: Basis, scenario: Scenario) -> list[str]:
    feed = scenario.feed(basis.plant)
    phrases = (
        ("a steady {:g} °C", scenario.temperature),
        ("temperature {:+g} °C", scenario.shift),
        ("crude {}", scenario.crude),
        ("sulphur {:.4g} wt%", feed.get("sulphur")),
        ("TAN {:.4g} mg KOH/g", feed.get("tan")),
        ("material {}", scenario.material),
        ("{:g}% of inspections done", scenario.inspections),
    )
    return [phrase.format(value) for phrase, value in phrases if value is not None]


def _rate_mm_y(step: Step) -> float:
    return round(float(step.figures.wall_loss_mm[0] / step.figures.days[0]) * YEAR_DAYS, 6)


def _years(days: float) -> float | None:
    return None if isinf(days) else round(days / YEAR_DAYS, 6)
