"""Plan for an item that is being monitored, from its latest estimate in a data folder."""

from pathlib import Path

from iowatch.embedded import Database
from iowatch.errors import InputError, suggestion
from iowatch.events import Wall
from iowatch.planning.case_file import CaseFile, with_live_item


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
