"""Keep a Prometheus Alertmanager in step, through its API v2.

It knows an alert by its labels, forgets alerts when it restarts, and ends them when they are not repeated.
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx

from iowatch.alerting.channel import Channel
from iowatch.alerting.outbox import Notice
from iowatch.plant.routes import AlertmanagerRoute

# Far longer than its own five minutes, so that an outage of iowatch does not read as a recovery.
FIRING_FOR = timedelta(days=7)

Labels = dict[str, str]


class Alertmanager(Channel):
    def __init__(self, route: AlertmanagerRoute, console_url: str) -> None:
        super().__init__(route, console_url)
        self._api, self._user = f"{route.url.rstrip('/')}/api/v2", route.user
        if not route.user and not re.fullmatch(r"[!-~]*", self.secret):
            raise self.fault("a bearer token must be ASCII, with no spaces")

    def deliver(self, notice: Notice, previous: Notice | None) -> str:
        firing = _firing(notice)
        ended = [labels for labels in (_firing(previous) if previous else []) if labels not in firing]
        if previous is None and not firing:
            ended = [_labels(notice)]
        if notice.alert.handling.shelved_until or (previous and previous.alert.handling.shelved_until):
            self._silence(notice)
        self._call("POST", "alerts", json=[*self._alerts(notice), *self._alerts(notice, ended)])
        return "to Alertmanager"

    def repeat(self, notices: Sequence[Notice]) -> None:
        if alerts := [alert for notice in notices for alert in self._alerts(notice)]:
            self._call("POST", "alerts", json=alerts)

    def _alerts(self, notice: Notice, ended: list[Labels] | None = None) -> list[dict[str, Any]]:
        alert = notice.alert
        # A reading may be stamped ahead of the wall clock, and it refuses an end before the start.
        past = notice.time - timedelta(seconds=1)
        common = {
            "annotations": {
                "summary": alert.summary,
                "action": alert.action,
                "status": alert.handling.status,
            },
            "startsAt": min(alert.start, past).isoformat(),
            "endsAt": (datetime.now(UTC) + FIRING_FOR if ended is None else notice.time).isoformat(),
            "generatorURL": self.link(notice),
        }
        return [{"labels": labels, **common} for labels in (_firing(notice) if ended is None else ended)]

    def _silence(self, notice: Notice) -> None:
        """A shelving is a silence, since to end the alert would say that it had resolved."""
        alert = notice.alert
        for silence in self._call("GET", "silences", params={"filter": f'alert_id="{alert.id}"'}).json():
            if silence["createdBy"] == "iowatch" and silence["status"]["state"] != "expired":
                self._call("DELETE", f"silence/{silence['id']}")
        if (until := alert.handling.shelved_until) and until > datetime.now(UTC):
            silence = {
                "matchers": [{"name": "alert_id", "value": alert.id, "isRegex": False}],
                "startsAt": notice.time.isoformat(),
                "endsAt": until.isoformat(),
                "createdBy": "iowatch",
                "comment": "Shelved in iowatch.",
            }
            self._call("POST", "silences", json=silence)

    def _call(self, method: str, path: str, **settings: Any) -> httpx.Response:
        if self._user:
            settings["auth"] = self._user, self.secret
        elif self.secret:
            settings["headers"] = {"Authorization": f"Bearer {self.secret}"}
        return self.request(method, f"{self._api}/{path}", **settings)


def _firing(notice: Notice) -> list[Labels]:
    """The alert itself and, while its escalation is unanswered, a second one that can be routed apart."""
    if notice.alert.state != "firing":
        return []
    labels, handling = _labels(notice), notice.alert.handling
    unanswered = handling.escalated and handling.status == "unacknowledged"
    return [labels, labels | {"alertname": "IowatchEscalation"}] if unanswered else [labels]


def _labels(notice: Notice) -> Labels:
    alert = notice.alert
    labels = {"alertname": f"Iowatch{alert.kind.title().replace('_', '')}", "alert_id": alert.id}
    about = alert.model_dump(include={"kind", "severity", "unit", "item", "iow", "tag"}, exclude_none=True)
    return labels | about | {"plant": notice.plant}
