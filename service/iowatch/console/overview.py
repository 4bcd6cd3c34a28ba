"""The overview: what needs the engineer today."""

from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from iowatch.alerting.records import HandledAlert, urgency
from iowatch.analysis.history import History
from iowatch.console.alerts import by_item, open_alerts
from iowatch.console.health import health
from iowatch.console.pages import Paged, Visit, address
from iowatch.report.standing import Standing, band_counts, matrix_of

router = APIRouter(include_in_schema=False)
ALERTS_SHOWN = 8


class Need(NamedTuple):
    """An item, and its open alerts that are not shelved, the most pressing first."""

    standing: Standing
    alerts: list[HandledAlert]


def _rank(need: Need) -> tuple[object, ...]:
    # An informational alert does not lift an item above one at a higher risk.
    urgent = need.alerts and need.alerts[0].severity != "informational"
    return urgency(need.alerts[0]) if urgent else (), need.standing.concern, len(need.alerts)


def _ranked(history: History, alerts: list[HandledAlert], unit: str, search: str) -> list[Need]:
    own = by_item(history.plant, [alert for alert in alerts if alert.handling.status != "shelved"])
    newest = history.newest()
    needs = (
        Need(Standing(history.plant, item, newest.get(item.id), history.threats(item)), own[item.id])
        for item in history.plant.items.values()
        if unit in ("", item.unit) and search.strip().casefold() in f"{item.id} {item.description}".casefold()
    )
    return sorted(needs, key=_rank, reverse=True)


@router.get("/")
def overview(visit: Visit, unit: str = "", q: str = "", page: int = 1) -> Response:
    def fill(history: History) -> dict[str, Any]:
        alerts = open_alerts(history)
        needs = _ranked(history, alerts, unit, q)
        standings = [need.standing for need in needs]
        return {
            "needs": Paged.of(needs, page),
            "wall_of": history.wall,
            "matrix": matrix_of(history.plant, standings, lambda item: address("/item", id=item)),
            "bands": band_counts(history.plant, standings),
            "unassessed": sum(not each.assessed for each in standings),
            "alerts": alerts,
            "shown": alerts[:ALERTS_SHOWN],
            "health": health(history, alerts),
        }

    return visit.page("overview.html", fill)


@router.get("/frame")
def frame(visit: Visit) -> Response:
    """The header alone, for a page whose own content must hold still."""
    return visit.page("frame.html", lambda _: {})
