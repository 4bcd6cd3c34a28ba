"""The paper's twelve corrosion inputs (Table 6), its pressures (Table 1) and consequences (Table 2)."""

from iowatch_models.inputs import Input

LEVELS_PERCENT = {"very_low": 0.0, "low": 25.0, "average": 50.0, "high": 75.0, "very_high": 100.0}
SEVERITIES = ("negligible", "minor", "moderate", "critical", "catastrophic")
EXPOSURES = {
    "buried": ("buried", "internal"),
    "aerial": ("atmospheric", "internal"),
    "both": ("atmospheric", "buried", "internal"),
}

PREVENTION = {
    "atmospheric": {
        "atmospheric_coating": "Efficiency of the coating above ground",
        "atmospheric_inspection": "Efficiency of inspection for atmospheric corrosion",
    },
    "buried": {
        "buried_coating": "Efficiency of the coating below ground",
        "cathodic_protection": "Efficiency of cathodic protection",
        "buried_inspection": "Efficiency of inspection for soil-side corrosion",
    },
    "internal": {
        "inhibitors": "Efficiency of inhibitors",
        "internal_inspection": "Efficiency of inspection for internal corrosion",
    },
}
ATTRIBUTES = {
    "atmospheric": {"atmosphere_corrosivity": "Corrosivity of the atmosphere"},
    "buried": {
        "age_rating": "Age of the pipeline, as a rating and not in years",
        "soil_corrosivity": "Corrosivity of the soil",
    },
    "internal": {
        "fluid_aggressiveness": "Aggressiveness of the fluid",
        "operating_severity": "Severity of the operating conditions",
    },
}
CONSEQUENCES = {
    "people_consequence": "Harm to people: 1 is light injuries, 5 is many deaths",
    "environment_consequence": "Harm to the environment: 1 is no impact, 5 is permanent damage",
    "operation_consequence": "Lost operation: 2 h, 6 h, 12 h, a day or a week",
}
RATINGS = {
    name: about
    for mechanism in PREVENTION
    for name, about in (PREVENTION[mechanism] | ATTRIBUTES[mechanism]).items()
}

INPUTS = {
    "exposure": Input("Where the section runs; both if not given", tuple(EXPOSURES)),
    "pressure_mpa": Input("Operating pressure, gauge", (), "MPa", (-0.11, 500), required=True),
    "design_pressure_mpa": Input("Design pressure, gauge", (), "MPa", (0.001, 500), required=True),
    **{name: Input(about, tuple(LEVELS_PERCENT), "%", (0, 100)) for name, about in RATINGS.items()},
    **{
        name: Input(about, SEVERITIES, valid_range=(1, 5), required=True, whole=True)
        for name, about in CONSEQUENCES.items()
    },
}
