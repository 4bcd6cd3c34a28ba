"""One item: its conditions against its limits, the life that they have consumed, and its wall."""

from deploy.dashboards import findings, wall
from deploy.dashboards.findings import LATEST, LEVELS, LIFE, QUARTER, STANDING, moment
from deploy.dashboards.grafana import (
    MINUTE,
    SOURCE,
    Column,
    Json,
    chart,
    dashboard,
    fixed,
    lines,
    override,
    table,
    variable,
)

HIDDEN = 2
# The default `max_gap` of a tag: a longer silence breaks the line.
MAX_GAP_MS = 2 * 3600 * 1000


def _is(tag: str, name: str) -> str:
    """Grafana has no way to escape an InfluxQL string, but it can escape a regular expression."""
    return f'"{tag}" =~ /^${{{name}:regex}}$/'


THIS_ITEM = _is("item", "item")
OWN = f"{STANDING} AND {THIS_ITEM}"
OVERLAPPING = "time <= ${__to}ms AND (open = true OR end_ms >= ${__from})"


def _planned(measurement: str, fields: str, where: str = "") -> str:
    """What is in the plant file now. A removal marks only that day's point, so only the last counts."""
    latest = (
        f"SELECT last(withdrawn) AS gone, {fields} FROM {measurement}{where and ' WHERE '}{where} GROUP BY *"
    )
    return f"({latest}) WHERE gone = false"


def build() -> Json:
    now = table(
        "Now",
        "The latest quarter. ΔRUL is the life consumed in its days, and risk is k × P × C.",
        (24, 4),
        (QUARTER, *LIFE, findings.POF, LATEST),
        f"assessment WHERE {OWN}",
    )
    temperature = _signal("Temperature", "temperature_tag", "celsius")
    # An alert about a tag that several items share names only the first of them.
    own_tag = f"({_is('tag', 'temperature_tag')} AND \"tag\" != '')"
    panels = [
        now,
        temperature,
        _assay("Sulphur", "sulphur_tag", "wt%"),
        _assay("TAN", "tan_tag", "mg KOH/g"),
        *_life(),
        _exceedances(),
        findings.open_alerts(f"{STANDING} AND ({THIS_ITEM} OR {own_tag})"),
        *wall.tables(OWN),
        findings.threats(OWN),
        _quarters(),
        _signal("Other watched tag", "watched", "none") | {"repeat": "watched", "repeatDirection": "v"},
    ]
    marked = panels.index(temperature) + 1
    marks = [
        _marks("Exceedances", "open = false", "end_ms", marked),
        _marks("Open exceedances", "open = true", "start_ms * 0 + ${__to}", marked),
    ]
    return dashboard("iowatch-item", "Item", panels, "now-90d", _variables(), marks)


def _variables() -> list[Json]:
    items = 'SELECT "item" FROM ' + _planned("item", '"item"')
    tags = [
        variable(
            name, f"SELECT {name} FROM {_planned('item', name, THIS_ITEM)}", hide=HIDDEN, skipUrlSync=True
        )
        for name in ("temperature_tag", "sulphur_tag", "tan_tag")
    ]
    not_temperature = _is("tag", "temperature_tag").replace("=~", "!~")
    others = _planned("iow", '"tag"', f"{THIS_ITEM} AND {not_temperature}")
    every = {"multi": True, "includeAll": True, "current": {"text": "All", "value": "$__all"}}
    watched = variable("watched", f'SELECT "tag" FROM {others}', hide=HIDDEN, skipUrlSync=True, **every)
    return [variable("item", items, label="Item", sort=1), *tags, watched]


def _signal(title: str, name: str, unit: str) -> Json:
    tag = _is("tag", name)
    readings = (
        'SELECT max("value") AS "Highest", min("value") AS "Lowest" FROM reading '
        f"WHERE {tag} AND good = true AND $timeFilter GROUP BY time($__interval) fill(null)"
    )
    limits = (
        f"SELECT threshold FROM {_planned('iow', 'threshold', f'{THIS_ITEM} AND {tag}')} GROUP BY iow, side"
    )
    level = {"custom.transform": "constant", "custom.lineStyle": {"fill": "dash", "dash": [10, 10]}}
    return chart(
        f"{title}: ${{{name}}}",
        "The highest and lowest good reading in each step. Dashed lines are the plant file's limits, "
        "whatever their dates of validity. A limit on a rolling mean or with a delay can be crossed "
        "without an exceedance.",
        (24, 9),
        [lines(readings), lines(limits, "$tag_iow, $tag_side limit")],
        unit,
        # Left to itself, Grafana shows 365.4 as 365.
        decimals=2,
        custom={"spanNulls": MAX_GAP_MS, "showPoints": "always", "pointSize": 2},
        overrides=[override("byFrameRefID", "B", fixed("red") | level | {"custom.showPoints": "never"})],
    )


def _marks(name: str, where: str, until: str, panel_id: int) -> Json:
    """Grafana drops a row that holds a null, so open exceedances need their own query."""
    query = (
        f'SELECT iow, "level", {until} AS "until" FROM exceedance '
        f"WHERE {OWN} AND {_is('tag', 'temperature_tag')} AND {where} AND {OVERLAPPING}"
    )
    # Grafana puts the measurement before the name of each column.
    columns = {"titleColumn": "iow", "textColumn": "level", "timeEndColumn": "until"}
    target = {"refId": "A", "query": query, "rawQuery": True, "fromAnnotations": True}
    return {
        "name": name,
        "datasource": SOURCE,
        "enable": True,
        "iconColor": "red",
        "filter": {"ids": [panel_id]},
        "target": target | {key: f"exceedance.{column}" for key, column in columns.items()},
    }


def _assay(title: str, name: str, unit: str) -> Json:
    query = (
        f'SELECT "value" AS "{title}" FROM reading WHERE {_is("tag", name)} AND good = true AND $timeFilter'
    )
    return chart(
        f"{title}, {unit}",
        "The unit's assays, before the item's own factor is applied.",
        (12, 7),
        [lines(query)],
        custom={"drawStyle": "points", "pointSize": 4, "axisSoftMin": 0},
    )


def _life() -> list[Json]:
    charts = {
        "ΔRUL against calendar time, days": (
            'delta_rul_days AS "ΔRUL", days AS "Calendar"',
            "Both start again each quarter. Where ΔRUL is higher, the item ages faster than the calendar.",
        ),
        "RUL, days": ('rul_days AS "RUL"', "Remaining useful life."),
        "k": ('k AS "k"', "The factor on the probability class, over the quarter so far."),
        "Wall loss in the quarter, mm": (
            'wall_loss_mm AS "Wall loss"',
            "From the API 581 rate tables, before any calibration by measurements.",
        ),
    }
    return [
        chart(
            title,
            f"{description} Each point is drawn at the start of a day, and holds the figure at its end.",
            (12, 7),
            [lines(f"SELECT {expressions} FROM trend WHERE {OWN} AND $timeFilter")],
            custom={"lineInterpolation": "stepAfter"},
        )
        for title, (expressions, description) in charts.items()
    ]


def _exceedances() -> Json:
    columns = (
        Column("IOW", "iow"),
        Column("Tag", '"tag"'),
        Column("Level", '"level"', style=LEVELS),
        moment("Start", "start_ms"),
        Column("End", "end_ms", MINUTE, style={"noValue": "open", "custom.minWidth": 150}),
        Column("Hours", "hours", decimals=2),
        Column("Side", "side"),
        # As text, so that it is not rounded.
        Column("Limit", '"limit"', "string"),
        Column("Peak", "peak", decimals=2),
    )
    source = f"exceedance WHERE {OWN} AND {OVERLAPPING}"
    return table(
        "Exceedances", "Those that overlap the time range.", (24, 7), columns, source, descending="Start"
    )


def _quarters() -> Json:
    columns = (
        QUARTER,
        *LIFE,
        Column("Wall loss, mm", "wall_loss_mm", decimals=3),
        findings.POF,
        Column("Closed", "closed"),
        Column("Model", "model"),
    )
    description = "Every quarter, as last revised. Model is a hash of the tables and settings used."
    return table("Quarters", description, (24, 10), columns, f"assessment WHERE {OWN}", descending="Quarter")
