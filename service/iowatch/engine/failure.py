"""An item's API 581 thinning probability of failure, on the wall loss from the stream."""

from iowatch.engine.measurements import Measurements
from iowatch.events import FailureProbability
from iowatch.plant.tables import HotItem
from iowatch.plant.walls import ThicknessRules
from iowatch_models.sulfidation.settings import DECIMALS
from iowatch_models.thickness import api581

CATEGORIES = ("1", "2", "3", "4", "5")


def failure_probability(
    item: HotItem, rules: ThicknessRules, measurements: Measurements, time_ms: int, streamed_mm: float
) -> FailureProbability | None:
    """At the item's worst CML. Until one is measured, the wall was nominal when the stream began."""
    if not (strength := item.mechanical):
        return None
    walls: list[tuple[str | None, float, float]] = []
    for name, series in measurements.until(time_ms).items():
        last = measurements.trusted(series)
        walls.append((name, last.thickness_mm, streamed_mm - measurements.streamed_mm[last.time_ms]))
    flow_stress_mpa = api581.flow_stress_mpa(
        strength.yield_mpa, strength.tensile_mpa, strength.weld_efficiency
    )
    results = []
    for cml, thickness_mm, lost_mm in walls or [(None, item.nominal_thickness_mm or 0, streamed_mm)]:
        result = api581.thinning(
            wall_loss_mm=max(lost_mm, 0),
            thickness_mm=thickness_mm,
            strength_ratio=api581.strength_ratio(
                pressure_mpa=strength.pressure_mpa,
                diameter_mm=strength.diameter_mm,
                thickness_mm=thickness_mm,
                flow_stress_mpa=flow_stress_mpa,
                shape=strength.shape,
            ),
            confidence=strength.confidence,
            inspections=strength.inspections,
            injection_point=strength.injection_point,
            dead_leg=strength.dead_leg,
            online_monitoring_factor=strength.online_monitoring_factor,
            management_factor=strength.management_factor,
            category_bounds=rules.category_bounds,
        )
        results.append(
            FailureProbability(
                cml=cml,
                thickness_mm=thickness_mm,
                art=round(result.art, DECIMALS),
                strength_ratio=round(result.strength_ratio, DECIMALS),
                damage_factor=round(result.damage_factor, DECIMALS),
                pof_per_year=result.pof_per_year,
                category=result.category,
            )
        )
    return max(results, key=lambda each: (each.damage_factor, each.art))
