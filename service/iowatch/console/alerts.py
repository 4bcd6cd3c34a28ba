"""The list of alerts, and one alert with its trail. Responses go to the API."""

from typing import Any

from fastapi import APIRouter, Response

from iowatch.alerting.records import find_alert, handled_alerts, trail
from iowatch.analysis.history import History, Missing
from iowatch.console.pages import Paged, Visit

router = APIRouter(include_in_schema=False)


@router.get("/alerts")
def alerts(visit: Visit, show: str = "", item: str = "", page: int = 1) -> Response:
    def fill(history: History) -> dict[str, Any]:
        found = handled_alerts(history.database, open_only=show != "all", item=item or None)
        if show == "all":
            found.sort(key=lambda alert: alert.start, reverse=True)
        elif show:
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
