"""Writes to InfluxDB for as long as it takes, and keeps account of how that goes."""

import asyncio
import logging
import time
from collections.abc import Callable

from iowatch.sinks.influx import InfluxSettings, InfluxWriter, Refusal, Unavailable
from iowatch.sinks.line_protocol import NS_PER_MS, line, series
from iowatch.system_clock import system_ms
from iowatch.worker.metrics import Metrics

FIRST_BACKOFF_S = 0.25
MAX_BACKOFF_S = 10.0
MAX_RETRY_AFTER_S = 120.0
HEALTH_EVERY_S = 10.0

log = logging.getLogger(__name__)


class Reassigned(Exception):
    """The lines may be another worker's to write by now."""


class Delivery:
    def __init__(self, influx: InfluxSettings, metrics: Metrics, worker_name: str) -> None:
        self.writer = InfluxWriter(influx, self._health_lines)
        # For the caller to take and reset.
        self.refusals: list[Refusal] = []
        self.unanswered = False
        self._url, self._metrics, self._name = influx.url, metrics, worker_name
        self._cause: str | None = None
        self._health_due = 0.0

    async def write(self, lines: list[bytes], owned: Callable[[], bool]) -> None:
        backoff_s = FIRST_BACKOFF_S
        while owned():
            try:
                refusals = await self.writer.write(lines)
            except Unavailable as fault:
                self._failed(fault)
                self.unanswered |= fault.unanswered
                await asyncio.sleep(max(backoff_s, min(fault.retry_after_s, MAX_RETRY_AFTER_S)))
                backoff_s = min(2 * backoff_s, MAX_BACKOFF_S)
            else:
                self._succeeded()
                for refusal in refusals:
                    log.error(
                        "InfluxDB refused a point: %s", refusal.reason, extra={"points": refusal.points}
                    )
                refused = min(sum(refusal.points for refusal in refusals), len(lines))
                self._metrics.sink_refused.inc(refused)
                self._metrics.sink_points.inc(len(lines) - refused)
                self.refusals += refusals
                return
        raise Reassigned

    async def report_health(self) -> None:
        """Write this worker's own figures, if they are due. They are not kept through an outage."""
        if time.monotonic() >= self._health_due:
            try:
                await self.writer.check()
            except Unavailable as fault:
                self._failed(fault)
            else:
                self._succeeded()
            self._health_due = time.monotonic() + HEALTH_EVERY_S

    def _health_lines(self) -> bytes:
        time_ns = system_ms() // 1000 * 1000 * NS_PER_MS
        lines = [line(series("worker", {"worker": self._name}), self._metrics.totals(), time_ns)]
        for unit, age_s in self._metrics.data_ages_s().items():
            lines.append(line(series("data_age", {"unit": unit}), {"seconds": age_s}, time_ns))
        return "\n".join(lines).encode()

    def _failed(self, fault: Unavailable) -> None:
        self._metrics.sink_failures.inc()
        self._metrics.sink_up.set(0)
        if str(fault) != self._cause:
            log.error("cannot write to InfluxDB at %s: %s", self._url, fault)
        self._cause = str(fault)

    def _succeeded(self) -> None:
        self._metrics.sink_up.set(1)
        if self._cause:
            log.info("InfluxDB takes writes again")
        self._cause = None
