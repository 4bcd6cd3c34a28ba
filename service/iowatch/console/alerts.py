"""The list of alerts, and one alert with its trail. Responses go to the API."""

from collections import defaultdict
from typing import Any

from fastapi import APIRouter, Response

from iowatch.alerting.records import HandledAlert, find_alert, handled_alerts, trail
from iowatch.analysis.history import History, Missing, any_item
from iowatch.console.pages import Paged, Visit
from iowatch.plant import Plant

router = APIRouter(include_in_schema=False)
SENSOR_FAULTS = {"frozen_sensor": "frozen", "stale_data": "stale"}


def open_alerts(history: History) -> list[HandledAlert]:
    return handled_alerts(history.database, open_only=True)


def by_item(plant: Plant, alerts: list[HandledAlert]) -> dict[str | None, list[HandledAlert]]:
    """An alert on a sensor names one item, but concerns every item that reads the sensor."""
    readers: dict[str | None, set[str | None]] = defaultdict(set)
    for item in plant.items.values():
        for tag in item.tags:
            readers[tag].add(item.id)
    for iow in plant.iows.values():
        if not plant.channels[iow.tag].is_assay:
            readers[iow.tag].add(iow.item)
    concerning = defaultdict(list)
    for alert in alerts:
        for name in {alert.item} | (readers[alert.tag] if alert.kind in SENSOR_FAULTS else set()):
            concerning[name].append(alert)
    return concerning


@router.get("/alerts")
def alerts(visit: Visit, show: str = "", item: str = "", page: int = 1) -> Response:
    def fill(history: History) -> dict[str, Any]:
        if show == "all":
            found = sorted(handled_alerts(history.database), key=lambda alert: alert.start, reverse=True)
        else:
            found = open_alerts(history)
        if item:
            found = by_item(history.plant, found)[item]
            if not found:
                # An empty list for a misspelt item would read as "no alerts".
                any_item(history.plant, item)
        if show not in ("", "all"):
            found = [alert for alert in found if alert.handling.status == show]
        return {"alerts": Paged.of(found, page)}

    return visit.page("alerts.html", fill)


@router.get("/alert")
def alert(visit: Visit, id: str = "") -> Response:
    def fill(history: History) -> dict[str, Any]:
        if not (found := find_alert(history.database, id)):
            raise Missing("there is no alert with this id")
        return {"alert": found, "trail": trail(history.database, id)}

    return visit.page("alert.html", fill)
