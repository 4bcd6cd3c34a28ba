"""Service health, from the points that each worker writes about itself every 10 s."""

from deploy.dashboards.grafana import Column, Json, chart, dashboard, lines, override, panel, table

_STEPS = "WHERE $timeFilter GROUP BY time($__interval)"


def build() -> Json:
    since_start = "Totals since each worker started."
    charts = [
        _by_worker(
            "Lag",
            "Messages waiting for each stage. While the sink lags, every dashboard is behind.",
            'max(decode_lag) AS "decode", max(engine_lag) AS "engine", max(sink_lag) AS "sink"',
        ),
        _by_worker(
            "Throughput",
            "Records accepted, and points written to InfluxDB, each second.",
            'non_negative_derivative(max(records), 1s) AS "records", '
            'non_negative_derivative(max(sink_points), 1s) AS "points"',
        ),
        _by_worker(
            "Rejected",
            f"{since_start} The rejected topic has the reasons.",
            'max(rejected) AS "records", max(sink_refused_points) AS "points refused by InfluxDB"',
        ),
        _by_worker(
            "Failures",
            f"{since_start} An outage of InfluxDB shows as a gap, and then a rise in failed writes.",
            'max(sink_failures) AS "failed writes", max(engine_failures) AS "engine failures", '
            'max(stage_restarts) AS "stage restarts"',
        ),
        _by_worker("Memory", "Resident memory.", 'max(memory_bytes) AS "memory"', "bytes"),
        chart(
            "Age of the data",
            "The time since each unit's newest process reading.",
            (12, 8),
            [lines(f'SELECT max("seconds") FROM data_age {_STEPS}, "unit" fill(null)', "$tag_unit")],
            "s",
        ),
    ]
    # Twice the reporting interval, so that only a missed report leaves a gap.
    panels = [workers((6, 6)), freshness((18, 6)), *(each | {"interval": "20s"} for each in charts)]
    return dashboard("iowatch-health", "Service health", panels, "now-1h")


def workers(size: tuple[int, int]) -> Json:
    latest = 'SELECT last(records) AS heard FROM worker WHERE time > now() - 1m GROUP BY "worker"'
    query = f"SELECT count(heard) FROM ({latest})"
    description = (
        "Workers that have written to InfluxDB in the last minute. With none, every figure is stale."
    )
    steps = [{"value": None, "color": "red"}, {"value": 1, "color": "green"}]
    return panel("stat", "Workers reporting", description, size, [lines(query)]) | {
        "options": {
            "reduceOptions": {"calcs": ["lastNotNull"]},
            "colorMode": "background",
            "graphMode": "none",
        },
        "fieldConfig": {
            "defaults": {
                "noValue": "None: figures are stale",
                "color": {"mode": "thresholds"},
                "thresholds": {"mode": "absolute", "steps": steps},
            },
            "overrides": [],
        },
    }


def freshness(size: tuple[int, int]) -> Json:
    result = table(
        "Newest reading",
        "When a worker last reported on each unit, and how old the unit's newest process reading was then.",
        size,
        (Column("Unit", '"unit"'), Column("Age then", 'last("seconds")', "s", 1)),
        'data_age WHERE time > now() - 30d GROUP BY "unit"',
        descending="Age then",
    )
    result["transformations"][0]["options"]["include"]["names"].append("Time")
    result["fieldConfig"]["overrides"].append(override("byName", "Time", {"displayName": "Reported"}))
    return result


def _by_worker(title: str, description: str, expressions: str, unit: str = "short") -> Json:
    query = f'SELECT {expressions} FROM worker {_STEPS}, "worker" fill(null)'
    return chart(
        title, description, (12, 8), [lines(query, "$col, $tag_worker")], unit, custom={"axisSoftMin": 0}
    )
