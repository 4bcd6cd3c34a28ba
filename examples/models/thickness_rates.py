"""Rates, remaining life and the next measurement at one CML. The readings are invented."""

from iowatch_models.thickness.rates import CLASS_LIMIT_YEARS, Reading, cml_rates

readings = [Reading(2012.5, 9.5), Reading(2017.5, 9.0), Reading(2021.5, 8.5), Reading(2025.5, 7.3)]
rates = cml_rates(readings, minimum_mm=4.9, limit_years=CLASS_LIMIT_YEARS["piping_1"])

print(f"long-term rate {rates.long_term_mm_y:.3f} mm/y, short-term rate {rates.short_term_mm_y:.3f} mm/y")
print(
    f"remaining life {rates.remaining_life_years:.1f} years, next measurement in {rates.next_due_years:.1f}"
)
