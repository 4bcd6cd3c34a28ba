"""The item dashboard's tables about the wall: as measured, as estimated, and how likely it is to fail."""

from deploy.dashboards.findings import LATEST, POF, moment
from deploy.dashboards.grafana import DATE, Column, Json, coloured, table

_PERCENTILES = {"10%": "low", "Median": "median", "90%": "high"}


def tables(where: str) -> list[Json]:
    walls = f"wall WHERE {where}"
    return [
        _measured(where),
        _estimated(walls),
        _end_of_life(walls),
        _thinning(walls),
        _failure(where),
    ]


def _measured(where: str) -> Json:
    columns = (
        Column("CML", "cml"),
        Column("Measured", "measured_ms", DATE),
        Column("Wall, mm", "thickness_mm", decimals=2),
        Column("Long term, mm/y", "long_term_mm_y", decimals=3),
        Column("Short term, mm/y", "short_term_mm_y", decimals=3),
        Column("Life from then, y", "remaining_life_years", decimals=1),
        Column("Next due", "next_due_ms", DATE),
        Column("Below minimum", "below_minimum", style=coloured({"true": "red"})),
        Column("Apparent growth", "apparent_growth", style=coloured({"true": "orange"})),
    )
    description = "The latest measurement at each condition monitoring location (CML)."
    source = f"thickness WHERE {where}"
    return table("Measured thickness", description, (24, 7), columns, source, ascending="Wall, mm")


def _estimated(source: str) -> Json:
    columns = (
        *(Column(title, f"estimate_thickness_mm_{end}", decimals=2) for title, end in _PERCENTILES.items()),
        Column("Minimum", "minimum_thickness_mm", decimals=2),
        Column("Measurements", "estimate_measurements"),
        moment("As of", "estimate_time_ms"),
    )
    description = (
        "The thinnest CML: the streamed wall loss, calibrated by measurements. 10% to 90% is an 80% credible "
        "interval. With no measurements, the wall is taken as nominal when the stream began."
    )
    return table("Estimated wall, mm", description, (12, 4), columns, source)


def _end_of_life(source: str) -> Json:
    columns = (
        *(Column(title, f"estimate_end_of_life_{end}_ms", DATE) for title, end in _PERCENTILES.items()),
        Column("Rate, mm/y", "estimate_rate_mm_y", decimals=3),
        Column("Rate SD", "estimate_rate_sd_mm_y", decimals=3),
    )
    description = (
        "When the wall reaches its minimum, if the calibrated rate holds. A blank date is more than "
        "100 years off, or the item has no minimum."
    )
    return table("End of life", description, (12, 4), columns, source)


def _thinning(source: str) -> Json:
    verdicts = {"true": {"text": "No: do not rely on this", "color": "red"}, "false": {"text": "Yes"}}
    style = coloured({}) | {"mappings": [{"type": "value", "options": verdicts}], "custom.minWidth": 180}
    columns = (
        Column("Prior fits", "thinning_prior_conflict", style=style),
        Column("80%, mm/y", "thinning_p80_mm_y", decimals=3),
        Column("90%, mm/y", "thinning_p90_mm_y", decimals=3),
        Column("CMLs", "thinning_cmls"),
        Column("Prior", "thinning_prior"),
    )
    description = (
        "Percentiles of the Bayesian rate over the item's CMLs (Velázquez et al.), from measurements."
    )
    return table("Thinning rate", description, (12, 4), columns, source)


def _failure(where: str) -> Json:
    columns = (
        POF,
        Column("Category", "pof_category"),
        Column("Damage factor", "pof_damage_factor", decimals=2),
        Column("CML", "pof_cml"),
        LATEST,
    )
    description = "API 581 thinning, at the worst CML. Blank where the item has no mechanical data."
    return table("Probability of failure", description, (12, 4), columns, f"assessment WHERE {where}")
