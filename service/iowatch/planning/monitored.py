"""Plan for an item that is being monitored, from its latest estimate in a data folder."""

from datetime import date
from pathlib import Path

from iowatch.embedded import Database
from iowatch.errors import InputError, faults_of, suggestion
from iowatch.events import Wall
from iowatch.planning.case_file import CaseFile
from iowatch_models.planning.case import Rate
from iowatch_models.thickness.rates import DAYS_PER_YEAR


def for_item(file: CaseFile, folder: Path, item: str) -> tuple[CaseFile, str]:
    """The case with the item's rate and wall in it, and a sentence that says what those rest on."""
    with Database(folder, read_only=True) as database:
        walls = {wall.item: wall for wall in map(Wall.model_validate_json, database.listing("wall"))}
    if not (estimate := walls[item].estimate if item in walls else None):
        estimated = [name for name, wall in walls.items() if wall.estimate]
        raise InputError(
            f"{folder} has no estimated wall for item {item!r}, which takes readings and either "
            f"nominal_thickness_mm or a measurement{suggestion(item, estimated)}"
        )
    live = with_live_item(
        file,
        rate_mean_mm_y=estimate.rate_mm_y,
        rate_sd_mm_y=estimate.rate_sd_mm_y,
        current_wall_mm=estimate.thickness_mm.low,
        today=estimate.time.date(),
    )
    basis = f"{estimate.measurements} measurements" if estimate.measurements else "its nominal wall alone"
    return live.with_minimum_of(walls[item].minimum_thickness_mm or 0), (
        f"{item} on {estimate.time.date()}, from {basis}: {estimate.rate_mm_y:.3f} ± "
        f"{estimate.rate_sd_mm_y:.3f} mm/y, "
        f"and a wall of {estimate.thickness_mm.low:.2f} mm (10th percentile)."
    )


def with_live_item(
    file: CaseFile,
    *,
    rate_mean_mm_y: float,
    rate_sd_mm_y: float,
    current_wall_mm: float,
    today: date | None = None,
) -> CaseFile:
    """The case for an item in service, with its calibrated rate and estimated wall in place of the file's.

    A calibrated rate is skewed and belongs to the location, so it is log-normal and outlasts a replacement.
    The planner takes the wall as exact: pass the low end of its interval. With `today`, the plan starts then,
    and turnarounds that are past or beyond its horizon are left out.
    """
    with faults_of("the item's live rate"):
        # The model needs a rate above zero; a nanometre a year stands for none.
        mean, sd = (1e-6 if 0 <= each < 1e-6 else each for each in (rate_mean_mm_y, rate_sd_mm_y))
        rate = Rate(mean, sd, distribution="lognormal", persists=True)
    plan = file.tables.plan
    ahead = today and [
        day for day in plan.turnarounds if 0 < (day - today).days / DAYS_PER_YEAR < plan.horizon_years
    ]
    live = CaseFile(file.name, file.tables.model_copy(update={"rate": rate}))
    return live.with_settings(current_wall_mm=current_wall_mm, start=today, turnarounds=ahead)
