"""The data page: each series, uploads, and the records that were refused."""

import math
from datetime import datetime
from typing import Any, NamedTuple, get_args

from fastapi import APIRouter, Response

from iowatch.alerting.records import HandledAlert
from iowatch.analysis.history import History
from iowatch.console.alerts import SENSOR_FAULTS, open_alerts
from iowatch.console.health import health, read_series
from iowatch.console.pages import PAGE_ROWS, Paged, Visit
from iowatch.events import Rejected
from iowatch.plant.channels import Channel
from iowatch.plant.sources import Convention, DateOrder, DecimalMark, ThicknessUnit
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


class Series(NamedTuple):
    channel: Channel
    fault: str
    last: datetime | None
    value: float | None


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
            sorted(read_series(history), key=lambda each: (each.id not in state.faults, each.id)), page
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
