"""A plain Faust agent, with one table update per message."""

import sys
from typing import Any

import faust

kafka, prefix, folder, limit, deadband = sys.argv[1:]
LIMIT, CLEAR = float(limit), float(limit) - float(deadband)

app: Any = faust.App(
    prefix,
    broker=f"kafka://{kafka}",
    store="rocksdb://",
    datadir=folder,
    processing_guarantee="at_least_once",
    # Lets the changelog's records go in batches.
    producer_linger=0.05,
    topic_allow_declare=False,
    topic_disable_leader=True,
    web_enabled=False,
)
readings, crossings = app.topic(f"{prefix}.readings"), app.topic(f"{prefix}.crossings")
beyond = app.Table("beyond", default=bool, changelog_topic=app.topic(f"{prefix}.changelog", acks=False))


async def check(stream: Any) -> None:
    async for reading in stream:
        tag = reading["tag"]
        was_beyond = beyond[tag]
        beyond[tag] = is_beyond = reading["value"] > (CLEAR if was_beyond else LIMIT)
        if is_beyond != was_beyond:
            await crossings.send(key=tag, value={"tag": tag, "time": reading["time"], "beyond": is_beyond})


app.agent(readings)(check)
faust.Worker(app, loglevel="WARNING").execute_from_commandline()
