"""A stateful threshold check in Quix Streams. A last argument says how messages hold their readings."""

import sys
from typing import Any

from quixstreams import Application, State  # type: ignore[import-not-found]

Reading = dict[str, Any]

kafka, prefix, folder, limit, deadband, layout = sys.argv[1:]
LIMIT, CLEAR = float(limit), float(limit) - float(deadband)


def check(reading: Reading, state: State) -> Reading | None:
    was_beyond = state.get("beyond", False)
    if (reading["value"] > (CLEAR if was_beyond else LIMIT)) == was_beyond:
        return None
    state.set("beyond", not was_beyond)
    return {"tag": reading["tag"], "time": reading["time"], "beyond": not was_beyond}


def check_array(readings: list[Reading], state: State) -> list[Reading]:
    """Rewritten for arrays of one tag's readings: the state is read once for each message."""
    beyond, crossings = state.get("beyond", False), []
    for reading in readings:
        if (reading["value"] > (CLEAR if beyond else LIMIT)) != beyond:
            beyond = not beyond
            crossings.append({"tag": reading["tag"], "time": reading["time"], "beyond": beyond})
    if crossings:
        state.set("beyond", beyond)
    return crossings


app = Application(
    broker_address=kafka,
    consumer_group=prefix,
    auto_offset_reset="earliest",
    processing_guarantee="at-least-once",
    state_dir=folder,
    # By default librdkafka stops fetching for a second whenever its queue is full.
    consumer_extra_config={"fetch.queue.backoff.ms": 10},
    loglevel="WARNING",
)
frame = app.dataframe(app.topic(f"{prefix}.readings"))
if layout == "looped":
    frame = frame.apply(check_array, stateful=True, expand=True)
else:
    if layout == "arrays":
        frame = frame.apply(lambda readings: readings, expand=True)
    frame = frame.apply(check, stateful=True).filter(bool)
frame.to_topic(app.topic(f"{prefix}.crossings"))
app.run()
