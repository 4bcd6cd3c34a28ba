"""Hand a route its notices, and try again until it has taken each."""

import logging
from collections.abc import Callable

from iowatch.alerting import outbox
from iowatch.alerting.alertmanager import Alertmanager
from iowatch.alerting.channel import Channel, Undelivered
from iowatch.alerting.mail import Mail
from iowatch.alerting.records import Happening, TrailEntry, append
from iowatch.alerting.webhook import Webhook
from iowatch.embedded import Database
from iowatch.embedded.shared import SharedDatabase
from iowatch.plant import Plant
from iowatch.plant.routes import Route
from iowatch.times import MINUTE_MS, SECOND_MS, from_ms

LONGEST_WAIT_MS = MINUTE_MS
REPEAT_EVERY_MS = MINUTE_MS
MAX_NOTICES_A_ROUND = 50

_log = logging.getLogger(__name__)


class Courier:
    """A notice leaves the outbox only after it was taken, so a crash may repeat one but never loses one."""

    def __init__(self, channel: Channel, data: SharedDatabase, now_ms: Callable[[], int]) -> None:
        self.route = channel.id
        self._channel, self._data, self._now_ms = channel, data, now_ms
        self._repeated_ms = 0

    def run(self) -> None:
        """Deliver what is due. Raises `Undelivered` while any notice is failing."""
        for _ in range(MAX_NOTICES_A_ROUND):
            with self._data.reading() as database:
                queued = outbox.next_due(database, self.route, self._now_ms(), LONGEST_WAIT_MS)
            if queued is None:
                break
            self._deliver(queued)
        self._repeat()
        with self._data.reading() as database:
            if error := outbox.last_error(database, self.route):
                raise Undelivered(error)

    def _deliver(self, queued: outbox.Queued) -> None:
        try:
            how = self._channel.deliver(queued.notice, queued.previous)
        except Exception as error:
            # Whatever went wrong, this notice must wait its turn and let the others by.
            why = str(error) if isinstance(error, Undelivered) else f"it failed ({type(error).__name__})"
            _log.debug("delivery failed", exc_info=True)
            wait_ms = min(SECOND_MS << min(queued.attempts, 10), LONGEST_WAIT_MS)
            with self._data.writing() as database:
                outbox.postpone(database, queued, self._now_ms() + wait_ms, why)
                if not queued.attempts:
                    self._record(database, queued, "delivery_failed", f"{why}; it will be tried again")
            raise Undelivered(why) from None
        with self._data.writing() as database:
            outbox.remove(database, queued)
            if how:
                self._record(database, queued, "delivered", how)

    def _repeat(self) -> None:
        now_ms = self._now_ms()
        if isinstance(self._channel, Alertmanager) and abs(now_ms - self._repeated_ms) >= REPEAT_EVERY_MS:
            with self._data.reading() as database:
                notices = outbox.standing(database, self.route)
            self._channel.repeat(notices)
            self._repeated_ms = now_ms

    def _record(self, database: Database, queued: outbox.Queued, kind: Happening, text: str) -> None:
        notice = queued.notice
        note = f"{notice.reason.replace('_', ' ').capitalize()}, route {self.route}: {text}"
        entry = TrailEntry(time=from_ms(self._now_ms()), kind=kind, severity=notice.alert.severity, note=note)
        append(database, notice.alert.id, entry)


def couriers(
    plant: Plant, data: SharedDatabase, now_ms: Callable[[], int], console_url: str
) -> list[Courier]:
    """One for each route. Raises `InputError` if a route cannot work as it is written."""
    return [Courier(_channel(route, plant, console_url), data, now_ms) for route in plant.routes.values()]


def _channel(route: Route, plant: Plant, console_url: str) -> Channel:
    match route.kind:
        case "webhook":
            return Webhook(route, console_url)
        case "email":
            return Mail(route, console_url, plant.zone)
        case "alertmanager":
            return Alertmanager(route, console_url)
