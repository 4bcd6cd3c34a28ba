"""Columns and tables that more than one dashboard shows. docs/influxdb.md describes the measurements."""

from deploy.dashboards.grafana import MINUTE, Column, Json, coloured, table

# A point that no longer holds stays in InfluxDB, with its old figures.
STANDING = "withdrawn = false"
BANDS = {"very_low": "green", "low": "blue", "medium": "yellow", "high": "orange", "very_high": "red"}
LEVELS = coloured({"critical": "red", "standard": "orange", "informational": "blue"})
WRAPPED = {"custom.wrapText": True, "custom.minWidth": 360}

_ITEM_PAGE = "/d/iowatch-item?${plant:queryparam}&var-item=${__value.raw:percentencode}"
ITEM = Column("Item", '"item"', style={"links": [{"title": "Open this item", "url": _ITEM_PAGE}]})
QUARTER = Column("Quarter", '"window"')
COVERAGE = Column("Coverage", "coverage", "percentunit", 1)


def moment(title: str, expression: str) -> Column:
    return Column(title, expression, MINUTE, style={"custom.minWidth": 150})


# InfluxQL takes the other columns of a query from the point that its one `last` picks.
LATEST = moment("As of", "last(end_ms)")
LIFE = (
    Column("Risk", "risk", decimals=1),
    Column("Band", "risk_band", style=coloured(BANDS)),
    Column("k", "k", decimals=3),
    Column("RUL, d", "rul_days", decimals=0),
    Column("ΔRUL, d", "delta_rul_days", decimals=1),
    Column("Days", "days", decimals=1),
    COVERAGE,
)
POF = Column("PoF, 1/y", "pof_pof_per_year", "sci", 2)


def open_alerts(where: str) -> Json:
    columns = (
        Column("Severity", "severity", style=LEVELS),
        moment("Since", "start_ms"),
        Column("Unit", '"unit"'),
        ITEM,
        Column("Summary", "summary", style=WRAPPED),
        Column("Action", '"action"', style=WRAPPED),
    )
    return table(
        "Open alerts",
        "Every alert that is firing, whatever the time range. Acknowledge them in the console.",
        (24, 9),
        columns,
        f"alert WHERE state = 'firing' AND {where}",
        ascending="Severity",
    )


def threats(where: str) -> Json:
    columns = (
        ITEM,
        Column("Threat", "kind"),
        Column("Grade", "grade"),
        Column("Score", "score", decimals=2),
        Column("Notes", "notes", style=WRAPPED | {"custom.minWidth": 600}),
        COVERAGE,
        LATEST,
    )
    return table(
        "Other threats: uncalibrated defaults unless the notes say otherwise",
        "Each threat in its latest quarter. Scores of different kinds of threat cannot be compared.",
        (24, 7),
        columns,
        f'threat WHERE {where} GROUP BY "item", kind',
        ascending="Item",
    )
