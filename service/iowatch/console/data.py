"""Data health, uploads, and the records that were refused."""

import math
from datetime import datetime
from typing import Any, NamedTuple, get_args

from fastapi import APIRouter, Response

from iowatch.alerting.records import HandledAlert
from iowatch.analysis.history import History
from iowatch.console.alerts import SENSOR_FAULTS, open_alerts
from iowatch.console.pages import PAGE_ROWS, Paged, Visit
from iowatch.events import Assessment, Rejected, ThreatAssessment, parse_event
from iowatch.plant.channels import Channel
from iowatch.plant.sources import Convention, DateOrder, DecimalMark, ThicknessUnit
from iowatch.plant.tables import HotItem
from iowatch.times import from_ms

router = APIRouter(include_in_schema=False)
# What an upload may say about its file, with the choices where they are few.
_UPLOAD_SETTINGS = {
    "date_order": get_args(DateOrder),
    "decimal": get_args(DecimalMark),
    "quality": get_args(Convention),
    "thickness_unit": get_args(ThicknessUnit),
    **dict.fromkeys(("timezone", "sheet", "tag", "unit"), ()),
}


class Health(NamedTuple):
    series: int
    # By series that is not well, the alert that says so. Shelving an alert does not mend a sensor.
    faults: dict[str, HandledAlert]
    short_items: int
    refused: int
    # Over the units: the time up to which each has been assessed, or None for never.
    clocks: dict[str, datetime | None]

    def having(self, fault: str) -> int:
        return sum(SENSOR_FAULTS[alert.kind] == fault for alert in self.faults.values())


class Series(NamedTuple):
    channel: Channel
    fault: str
    last: datetime | None
    value: float | None


def health(history: History, alerts: list[HandledAlert]) -> Health:
    firing = [alert for alert in alerts if alert.state == "firing"]
    sql = history.database.sql
    (refused,) = sql.execute(
        "SELECT total(json_extract(body, '$.count')) FROM events WHERE type = 'rejected'"
    ).fetchone()
    clocks: dict[str, datetime | None] = dict.fromkeys(history.plant.units)
    query = (
        "SELECT unit, body, max(start_ms) FROM events "
        "WHERE type IN ('assessment', 'threat') AND NOT withdrawn GROUP BY unit"
    )
    for unit, body, _ in sql.execute(query):
        if unit in clocks and isinstance(newest := parse_event(body), Assessment | ThreatAssessment):
            clocks[unit] = newest.end
    return Health(
        series=len(_read_series(history)),
        faults={
            each.tag: each for kind in SENSOR_FAULTS for each in firing if each.kind == kind and each.tag
        },
        short_items=len({alert.item for alert in firing if alert.kind == "low_coverage"}),
        refused=round(refused),
        clocks=clocks,
    )


def _read_series(history: History) -> list[Channel]:
    """All but the assay series of units that have no use for them."""
    plant = history.plant
    watched = {iow.tag for iow in plant.iows.values()}
    assayed = {item.unit for item in plant.items.values() if isinstance(item, HotItem)}
    return [
        each
        for each in plant.channels.values()
        if not each.is_assay or each.id in watched or each.units[0] in assayed
    ]


def _series(history: History, channel: Channel, alert: HandledAlert | None) -> Series:
    fault, (_, last_ms) = SENSOR_FAULTS[alert.kind] if alert else "", history.view.extent(channel.id)
    if last_ms is None:
        return Series(channel, fault, None, None)
    value = float(next(history.view.signal(channel.id, last_ms, last_ms + 1)).value[0])
    return Series(channel, fault, from_ms(last_ms), None if math.isnan(value) else value)


@router.get("/data")
def data(visit: Visit, page: int = 1) -> Response:
    def fill(history: History) -> dict[str, Any]:
        state = health(history, open_alerts(history))
        paged = Paged.of(
            sorted(_read_series(history), key=lambda each: (each.id not in state.faults, each.id)), page
        )
        query = "SELECT body FROM events WHERE type = 'rejected' ORDER BY sequence DESC LIMIT ?"
        return {
            "health": state,
            "settings": _UPLOAD_SETTINGS,
            "paged": paged,
            "series": [_series(history, each, state.faults.get(each.id)) for each in paged.rows],
            "rejected": [
                Rejected.model_validate_json(body)
                for (body,) in history.database.sql.execute(query, [PAGE_ROWS])
            ],
        }

    return visit.page("data.html", fill)
