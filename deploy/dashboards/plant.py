"""The plant overview. It shows the present, so it ignores the time range."""

from deploy.dashboards import findings, health
from deploy.dashboards.findings import BANDS, ITEM, LATEST, STANDING
from deploy.dashboards.grafana import Column, Json, dashboard, fixed, override, panel, rows, select, table

BY_ITEM = f'assessment WHERE {STANDING} GROUP BY "item"'


def build() -> Json:
    worst = table(
        "Worst items",
        "Each item's latest quarter, by risk = k × P × C. ΔRUL is the life consumed in that quarter's days. "
        "An item that has never had a reading is not listed.",
        (15, 13),
        (ITEM, *findings.LIFE, findings.POF, LATEST),
        BY_ITEM,
        descending="Risk",
    )
    coverage = table(
        "Coverage",
        "The share of each item's latest quarter with a known temperature, and with assayed sulphur and TAN.",
        (12, 9),
        (ITEM, findings.COVERAGE, Column("Assays", "assay_coverage", "percentunit", 1), LATEST),
        BY_ITEM,
        ascending="Coverage",
    )
    panels = [
        _risk_matrix(),
        worst,
        findings.open_alerts(STANDING),
        coverage,
        health.freshness((8, 9)),
        health.workers((4, 9)),
        findings.threats(STANDING),
    ]
    return dashboard("iowatch-plant", "Plant overview", panels, "now-1h")


def _risk_matrix() -> Json:
    """A series for each band that the engine gave, since a plant may move the edges or rename the bands."""
    latest = f'(SELECT last(probability) AS probability, consequence, risk, risk_band, "item" FROM {BY_ITEM})'
    # Single words, since Grafana strips any word that all the series' names share.
    series = {band: f"risk_band = '{band}'" for band in BANDS}
    series["other"] = " AND ".join(f"risk_band != '{band}'" for band in BANDS)
    targets = []
    for name, where in series.items():
        columns = Column("k × P", "probability"), Column(name, "consequence"), Column("Risk", "risk"), ITEM
        targets.append(rows(select(columns, f"{latest} WHERE {where}")))
    axes = {
        "x": {"matcher": {"id": "byName", "options": "k × P"}},
        "y": {"matcher": {"id": "byRegexp", "options": f"/^({'|'.join(series)})$/"}},
    }
    style = {
        "show": "points",
        "pointSize": {"fixed": 16},
        "fillOpacity": 70,
        "axisLabel": "Consequence class",
    }
    colours = BANDS | {"other": "purple"}
    description = (
        "Each item's latest quarter, coloured by risk band. Items in the same place hide each other."
    )
    return panel("xychart", "Risk matrix", description, (9, 13), targets) | {
        "transformations": [{"id": "filterFieldsByName", "options": {"exclude": {"names": ["Time"]}}}],
        "options": {
            "mapping": "auto",
            "series": [axes],
            "legend": {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []},
            "tooltip": {"mode": "single", "sort": "none"},
        },
        "fieldConfig": {
            "defaults": {"min": 0.5, "max": 5.5, "custom": style},
            "overrides": [
                override("byName", "k × P", {"min": 0, "custom.axisLabel": "k × probability class"}),
                *(override("byName", name, fixed(colour)) for name, colour in colours.items()),
            ],
        },
    }
