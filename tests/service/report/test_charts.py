import re
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iowatch.engine.outputs import Signal
from iowatch.report.charts.envelope import Envelope
from iowatch.report.charts.matrix import risk_matrix
from iowatch.report.charts.trend import Marks, trend_chart
from iowatch.report.wording import number, percent, signed
from iowatch.times import HOUR_MS
from tests.service.analysis.rig import START_MS, small


@given(
    st.dictionaries(st.integers(0, 119), st.integers(0, 50) | st.just(np.nan), max_size=40),
    st.integers(1, 15),
    st.lists(st.integers(0, 40), max_size=3),
)
def test_an_envelope_agrees_with_looking_at_every_millisecond(readings, max_gap_ms, cuts):
    times = np.array(sorted(readings), np.int64)
    values = np.array([readings[time] for time in times], float)
    held = np.full(120, np.nan)
    for time, value in zip(times, values, strict=True):
        held[time:] = np.nan
        held[time : time + max_gap_ms] = value
    slices = [Signal(times[a:b], values[a:b]) for a, b in pairwise([0, *sorted(cuts), 40])]
    envelope = Envelope(slices, 20, 120, max_gap_ms, 10)
    assert envelope.known_ms.tolist() == np.isfinite(held[20:]).reshape(10, 10).sum(axis=1).tolist()
    np.testing.assert_equal(np.fmax.reduce(envelope.high), np.fmax.reduce(held[20:]))
    np.testing.assert_equal(np.fmin.reduce(envelope.low), np.fmin.reduce(held[20:]))


def test_one_peak_and_one_bad_reading_in_a_million_both_show():
    plant, times, values = small(), START_MS + 1000 * np.arange(10**6), np.full(10**6, 240.0)
    values[123_457], values[800_001] = 300, np.nan
    envelope = Envelope([Signal(times, values)], START_MS, int(times[-1]), HOUR_MS, 600)
    chart = trend_chart(plant, plant.channels["T"], envelope, Marks([], [], None), 600, 200)
    root = ElementTree.fromstring(chart)
    ticks = {each.text: float(each.get("y")) - 4 for each in root.findall("text[@class='tick end']")}
    heights = map(float, re.findall(r"V([\d.]+)", root.find("path[@class='series']").get("d")))
    assert min(heights) == pytest.approx(ticks["300"], abs=0.11)
    assert len(root.findall("rect[@class='gap']")) == 1
    assert len(chart) < 20_000


def test_each_item_is_drawn_from_p_to_k_times_p_in_its_own_row(simulated):
    items = [simulated.plant.items[name] for name in ("E-8", "L-114", "F-1", "E-6")]
    placed = [(item, simulated.newest()[item.id]) for item in items]
    root = ElementTree.fromstring(risk_matrix(simulated.plant.settings, placed, lambda name: name))
    columns = {each.text: float(each.get("x", 0)) for each in root.findall("text[@class='tick middle']")}
    rows = {each.text: float(each.get("y")) - 4 for each in root.findall("text[@class='tick end']")}
    for item, assessment in placed:
        static, now = root.find(f"a[@href='{item.id}']").findall("circle")
        for mark, probability in (
            (static, item.probability_class),
            (now, assessment.k * item.probability_class),
        ):
            x = np.interp(probability, [0, 5], [columns["0"], columns["5"]])
            place = float(mark.get("cx")), float(mark.get("cy"))
            assert place == pytest.approx((x, rows[str(item.consequence_class)]), abs=0.15)


def test_figures_are_never_rounded_into_something_they_are_not():
    assert (percent(0.99999), percent(1), percent(0.29)) == ("99.9%", "100%", "29%")
    assert (number(-0.0001, 2), signed(0.0001, 2), signed(-1.5, 1), number(None)) == (
        "0.00",
        "0.00",
        "−1.5",
        "–",
    )
