"""The API 581 thinning damage factor of an invented drum, before and after a good inspection."""

from iowatch_models.thickness import api581

ratio = api581.strength_ratio(
    pressure_mpa=2.0, diameter_mm=1000, thickness_mm=12.7, flow_stress_mpa=api581.flow_stress_mpa(240, 415)
)
for label, inspections in (("never inspected", {}), ("one grade A inspection", {"A": 1})):
    result = api581.thinning(
        wall_loss_mm=2.5, thickness_mm=12.7, strength_ratio=ratio, inspections=inspections
    )
    print(f"{label}: DF {result.damage_factor:.1f}, {result.pof_per_year:.1e}/y, category {result.category}")
