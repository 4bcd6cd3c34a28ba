"""Points on a real InfluxDB."""

import asyncio
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from iowatch.engine import MemoryStore, Output
from iowatch.engine.outputs import Signal
from iowatch.engine.store import Scope
from iowatch.errors import InputError
from iowatch.events import Exceedance, Thickness
from iowatch.sinks.influx import InfluxSettings, InfluxWriter
from iowatch.sinks.line_protocol import line, series
from iowatch.sinks.points import signal_lines
from iowatch.worker.series import SeriesKeeper

pytestmark = pytest.mark.servers

START = datetime(2023, 3, 1, tzinfo=UTC)


@pytest.fixture
def write(bucket):
    async def write(lines):
        settings = InfluxSettings(bucket.url, bucket.org, bucket.name, bucket.token)
        async with InfluxWriter(settings, lambda: b"probe up=1") as writer:
            return await writer.write([each.encode() for each in lines])

    return lambda lines: asyncio.run(write(lines))


def test_names_and_text_stay_what_they_were(bucket, write):
    names = ["a b", "a,b=c", 'say "x"', "Печь °C", r"\\server\tag", "#1", "x'; DROP DATABASE", "50%"]
    unwritable = {"end\\": "end%5C", "a\\,b": "a%5C,b", "a\\\\ b": "a\\%5C b", "a\nevil v=1": "a%0Aevil v=1"}
    stored = {name: name for name in names} | unwritable
    assert not write([line(series("m", {"name": name}), {"text": name}, 1) for name in stored])
    found = {row["name"]: row["text"] for row in bucket.query("SELECT * FROM m")}
    assert found == {tag: name.replace("\n", " ") for name, tag in stored.items()}
    assert [row["name"] for row in bucket.query("SHOW MEASUREMENTS")] == ["m"]


def test_where_one_point_spoils_a_whole_request_it_is_found_and_the_rest_are_written(
    bucket, write, monkeypatch
):
    # As InfluxDB 2 answers a line that it cannot parse.
    answer = bucket.answer
    monkeypatch.setattr(
        bucket,
        "answer",
        lambda *request: (400, b'{"message": "bad"}') if b"oops" in request[-1] else answer(*request),
    )
    lines = [f"m v={number} {number}" for number in range(20)]
    assert write([*lines[:7], "oops", *lines[7:]]) == [("HTTP 400: bad", 1, b"oops")]
    assert [row["v"] for row in bucket.query("SELECT v FROM m")] == list(range(20))


def test_a_revision_overwrites_its_point_and_leaves_no_figure_that_has_become_null(bucket, write):
    keeper = SeriesKeeper(Scope(MemoryStore()))
    place = {
        "id": "x",
        "unit": "U",
        "item": "I",
        "cml": "C",
        "start": START,
        "measured": START,
        "next_due": START,
    }
    nulls = dict.fromkeys(["long_term_mm_y", "short_term_mm_y", "predicted_loss_mm", "remaining_life_years"])
    event = Thickness(
        **place, **nulls, measurements=1, thickness_mm=9, below_minimum=False, apparent_growth=False
    )

    def revised(**changes):
        assert not write(keeper.lines(Output([event.model_copy(update=changes)])))
        rows = bucket.query("SELECT * FROM thickness")
        return len(rows), [row.get("remaining_life_years") for row in rows if not row["withdrawn"]]

    assert revised() == (1, [None])
    assert revised(remaining_life_years=12) == (1, [12])
    assert revised() == (2, [None])
    assert revised(start=START - timedelta(days=1)) == (3, [None])
    assert revised() == (4, [None])
    assert revised(withdrawn=True) == (4, [])


def test_two_events_that_start_together_keep_their_own_points(bucket, write):
    shared = {
        "unit": "U",
        "iow": "W",
        "item": "I",
        "tag": "T",
        "level": "critical",
        "start": START,
        "end": None,
    }
    events = [Exceedance(id=side, side=side, limit=1, hours=0, peak=2, **shared) for side in ("high", "low")]
    write(SeriesKeeper(Scope(MemoryStore())).lines(Output(events)))
    assert {row["side"] for row in bucket.query("SELECT side FROM exceedance WHERE open = true")} == {
        "high",
        "low",
    }


@pytest.mark.parametrize(
    "url", ["localhost:8086", "ftp://host", "http://me:secret@host", "http://host:x", "http://"]
)
def test_an_unusable_url_is_refused_without_being_repeated(url):
    with pytest.raises(
        InputError, match=r"^--influx-url: write it like http://localhost:8086, with no user or password$"
    ):
        InfluxSettings(url, "org", "bucket")


def test_a_reading_of_any_size_is_stored_exactly(write, bucket):
    values = [351.25, 0.1 + 0.2, -40.0, 0.0, 1e16, 1e-7, -2.5e-300, 1.5e300, float("nan")]
    signal = Signal(np.arange(1, len(values) + 1) * 1000, np.array(values))
    assert write(signal_lines("null, T", signal)) == []
    stored = bucket.query("SELECT * FROM reading")
    assert [each["value"] for each in stored] == [*values[:-1], None]
    assert [each["good"] for each in stored] == [True] * 8 + [False]
    assert [(each["tag"], each["time"]) for each in stored] == [("null, T", at) for at in signal.time_ms]
