"""Grafana's JSON for the few kinds of panel that the dashboards use."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import Any

Json = dict[str, Any]

# Grafana takes a panel without a version for an old one, and rewrites its options.
VERSION = "12.2.1"
# A variable, so that each page names the plant, and one Grafana can serve several.
SOURCE = {"type": "influxdb", "uid": "${plant}"}
GRID_WIDTH = 24
DATE, MINUTE = "time:YYYY-MM-DD", "time:YYYY-MM-DD HH:mm"


@dataclass(frozen=True)
class Column:
    """An InfluxQL expression, with how it is shown. `style` holds further field settings."""

    title: str
    expression: str
    unit: str | None = None
    decimals: int | None = None
    style: Json = field(default_factory=dict)

    @property
    def settings(self) -> Json:
        formats = {"unit": self.unit, "decimals": self.decimals}
        return {name: value for name, value in formats.items() if value is not None} | self.style


def select(columns: Sequence[Column], source: str) -> str:
    expressions = ", ".join(f'{column.expression} AS "{column.title}"' for column in columns)
    return f"SELECT {expressions} FROM {source}"


def rows(query: str) -> Json:
    return {"query": query, "resultFormat": "table"}


def lines(query: str, alias: str = "$col") -> Json:
    return {"query": query, "resultFormat": "time_series", "alias": alias}


def override(matcher: str, target: str, settings: Json) -> Json:
    properties = [{"id": name, "value": value} for name, value in settings.items()]
    return {"matcher": {"id": matcher, "options": target}, "properties": properties}


def fixed(colour: str) -> Json:
    return {"color": {"mode": "fixed", "fixedColor": colour}}


def coloured(colours: dict[str, str]) -> Json:
    """A column's style. A value that is not listed keeps its text and gets no colour."""
    options = {value: {"color": colour} for value, colour in colours.items()}
    return {"mappings": [{"type": "value", "options": options}], "custom.cellOptions": {"type": "color-text"}}


def panel(kind: str, title: str, description: str, size: tuple[int, int], targets: Sequence[Json]) -> Json:
    return {
        "type": kind,
        "title": title,
        "description": description,
        "pluginVersion": VERSION,
        "datasource": SOURCE,
        "gridPos": {"w": size[0], "h": size[1]},
        "targets": [
            {"refId": letter, "datasource": SOURCE, "rawQuery": True, **target}
            for letter, target in zip(ascii_uppercase, targets, strict=False)
        ],
    }


def table(
    title: str,
    description: str,
    size: tuple[int, int],
    columns: Sequence[Column],
    source: str,
    *,
    ascending: str | None = None,
    descending: str | None = None,
) -> Json:
    order = ascending or descending
    shown = {"include": {"names": [column.title for column in columns]}}
    return panel("table", title, description, size, [rows(select(columns, source))]) | {
        "transformations": [{"id": "filterFieldsByName", "options": shown}],
        "options": {
            "showHeader": True,
            "sortBy": [{"displayName": order, "desc": bool(descending)}] if order else [],
        },
        "fieldConfig": {
            "defaults": fixed("text") | {"custom": {"minWidth": 90}},
            "overrides": [override("byName", each.title, each.settings) for each in columns if each.settings],
        },
    }


def chart(
    title: str,
    description: str,
    size: tuple[int, int],
    targets: Sequence[Json],
    unit: str = "none",
    *,
    decimals: int | None = None,
    custom: Json | None = None,
    overrides: Sequence[Json] = (),
) -> Json:
    formats = {"unit": unit} | ({} if decimals is None else {"decimals": decimals})
    return panel("timeseries", title, description, size, targets) | {
        "options": {
            "legend": {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []},
            "tooltip": {"mode": "multi", "sort": "none"},
        },
        "fieldConfig": {
            "defaults": formats | {"color": {"mode": "palette-classic"}, "custom": custom or {}},
            "overrides": list(overrides),
        },
    }


def variable(name: str, query: str, **settings: Any) -> Json:
    """Its values are read again whenever the dashboard is loaded."""
    return {"type": "query", "name": name, "datasource": SOURCE, "query": query, "refresh": 1} | settings


def dashboard(
    uid: str,
    title: str,
    panels: Sequence[Json],
    since: str,
    variables: Sequence[Json] = (),
    annotations: Sequence[Json] = (),
) -> Json:
    """Panels are numbered from 1, and fill rows in their order."""
    placed, x, y, row_height = [], 0, 0, 0
    for number, each in enumerate(panels, 1):
        size = each["gridPos"]
        if x + size["w"] > GRID_WIDTH:
            x, y, row_height = 0, y + row_height, 0
        placed.append({"id": number} | each | {"gridPos": size | {"x": x, "y": y}})
        x, row_height = x + size["w"], max(row_height, size["h"])
    plant = {"type": "datasource", "name": "plant", "label": "Plant", "query": "influxdb", "refresh": 1}
    others = {"type": "dashboards", "title": "iowatch", "tags": ["iowatch"], "icon": "", "tooltip": ""}
    others_behaviour = {"asDropdown": False, "targetBlank": False, "includeVars": True, "keepTime": False}
    return {
        "uid": uid,
        "title": title,
        "tags": ["iowatch"],
        "schemaVersion": 42,
        "editable": False,
        # Due dates are UTC midnights, which a browser's zone would move to the day before.
        "timezone": "utc",
        "time": {"from": since, "to": "now"},
        "refresh": "30s",
        "graphTooltip": 1,
        "links": [others | others_behaviour],
        "templating": {"list": [plant, *variables]},
        "annotations": {"list": list(annotations)},
        "panels": placed,
    }
