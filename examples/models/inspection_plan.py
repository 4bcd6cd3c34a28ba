"""Tak and Kim's overhead line at 1 mm/y, planned with their model and with the physical one."""

from dataclasses import replace

from iowatch_models.planning.paper import overhead_line
from iowatch_models.planning.search import plan

for model in ("paper", "physical"):
    found = plan(replace(overhead_line(1.0), model=model))
    schedule = found.outcome.schedule
    print(
        f"{model}: {schedule.wall.thickness_mm} mm, {len(schedule.inspection_years)} inspections, "
        f"cost {found.outcome.total_cost:,.0f}, real risk {found.physical_failure_probability:.1e}"
    )
