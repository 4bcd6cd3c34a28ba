"""The health of the plant's data, in the few figures that the overview and the data page show."""

from datetime import datetime
from typing import NamedTuple

from iowatch.alerting.records import HandledAlert
from iowatch.analysis.history import History
from iowatch.console.alerts import SENSOR_FAULTS
from iowatch.events import Assessment, ThreatAssessment, parse_event
from iowatch.plant.channels import Channel
from iowatch.plant.tables import HotItem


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
        series=len(read_series(history)),
        faults={
            each.tag: each for kind in SENSOR_FAULTS for each in firing if each.kind == kind and each.tag
        },
        short_items=len({alert.item for alert in firing if alert.kind == "low_coverage"}),
        refused=round(refused),
        clocks=clocks,
    )


def read_series(history: History) -> list[Channel]:
    """All but the assay series of units that have no use for them."""
    plant = history.plant
    watched = {iow.tag for iow in plant.iows.values()}
    assayed = {item.unit for item in plant.items.values() if isinstance(item, HotItem)}
    return [
        each
        for each in plant.channels.values()
        if not each.is_assay or each.id in watched or each.units[0] in assayed
    ]
