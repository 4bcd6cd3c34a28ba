"""Alert handling after ISA-18.2, and delivery.

desk ─ outbox ─ courier ─┬─ webhook         `desk` records what happens to an alert and queues notices;
  └─ records             ├─ mail            `courier` hands them on until a route has taken them;
                         └─ alertmanager    `records` is how the rest of iowatch reads all this.
"""

from iowatch.alerting.records import HandledAlert, Handling, TrailEntry, handled_alerts, trail

__all__ = ["HandledAlert", "Handling", "TrailEntry", "handled_alerts", "trail"]
