"""What a worker counts, for Prometheus and for the `worker` points in InfluxDB."""

import time
from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector


class Metrics(Collector):
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"iowatch_{name}", text, labels, registry=registry)

        self.messages = counter("messages", "Messages read from the input topics.")
        self.records = counter("records", "Records accepted.")
        self.rejected = counter("rejected", "Records rejected.")
        self.steps = counter("steps", "Steps of the engine, ticks included.")
        self.events = counter("events", "Events published.", "type")
        self.engine_failures = counter("engine_failures", "Steps in which the engine raised an error.")
        self.checkpoints = counter("checkpoints", "Checkpoints committed.")
        self.changelog_bytes = counter("changelog_bytes", "Bytes written to the ledger topic.")
        self.conflicts = counter("conflicts", "Checkpoints lost to another writer, and done again.")
        self.restarts = counter("stage_restarts", "Times that a stage failed and was started again.", "stage")
        self.sink_points = counter("sink_points", "Points written to InfluxDB.")
        self.sink_failures = counter("sink_failures", "Writes to InfluxDB that failed, to be tried again.")
        self.sink_refused = counter("sink_refused_points", "Points that InfluxDB will never accept.")
        self.sink_up = Gauge("iowatch_sink_up", "1 while InfluxDB takes writes.", registry=registry)
        # The stages fill these in.
        self.lags: dict[str, Callable[[], int]] = {}
        self.newest_reading_ms: Callable[[], dict[str, int]] = dict
        registry.register(self)
        ProcessCollector(registry=registry)

    def data_ages_s(self) -> dict[str, float]:
        return {unit: time.time() - time_ms / 1000 for unit, time_ms in self.newest_reading_ms().items()}

    def collect(self) -> Iterator[GaugeMetricFamily]:
        lags = GaugeMetricFamily("iowatch_lag_messages", "Messages waiting for a stage.", labels=["stage"])
        for stage, lag in self.lags.items():
            lags.add_metric([stage], lag())
        text = "The age of a unit's newest process reading."
        ages = GaugeMetricFamily("iowatch_data_age_seconds", text, labels=["unit"])
        for unit, age_s in self.data_ages_s().items():
            ages.add_metric([unit], age_s)
        yield from (lags, ages)

    def totals(self) -> dict[str, float]:
        """Each counter summed over its labels, each stage's lag, and the memory in use."""
        totals = {f"{stage}_lag": float(lag()) for stage, lag in self.lags.items()}
        for family in self.registry.collect():
            if family.type == "counter" and family.name.startswith("iowatch_"):
                values = (sample.value for sample in family.samples if sample.name.endswith("_total"))
                totals[family.name.removeprefix("iowatch_")] = sum(values, 0.0)
            elif family.name == "process_resident_memory_bytes":
                totals["memory_bytes"] = family.samples[0].value
        return totals
