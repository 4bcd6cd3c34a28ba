"""How much the engine reads, writes and keeps. These count bytes and calls, not seconds."""

import numpy as np
import pytest

from iowatch.batch import Batch, InspectionRow, samples
from iowatch.engine import Engine, MemoryStore, intake
from iowatch.engine.ledger import Ledger
from iowatch.engine.store import Scope
from iowatch.errors import InputError
from iowatch.times import HOUR_MS, to_ms
from tests.service.engine.rig import START, Rig, day, hourly, plant, replayed, steady


class Metered(MemoryStore):
    read = written = 0

    def get(self, key):
        value = super().get(key)
        self.read += len(value or b"")
        return value

    def put(self, key, value):
        self.written += len(value)
        super().put(key, value)


def readings(times):
    # Always above the limit: an exceedance as long as the history is the hardest case.
    return Batch({"T": samples(times, 380 + np.sin(times / 1e7))})


def cost_of_live_readings(history_days):
    store = Metered()
    engine = Engine(plant(iow={}), store)
    engine.process("U", readings(np.arange(day(40 - history_days), day(40), HOUR_MS)), revision=1)
    store.read = store.written = 0
    for number in range(200):
        engine.process("U", readings(np.array([day(40) + number * HOUR_MS])), revision=2 + number)
    return store.read, store.written


def test_a_live_reading_costs_no_more_with_ten_years_stored():
    (read, written), (read_later, written_later) = cost_of_live_readings(90), cost_of_live_readings(3650)
    assert read_later < 1.2 * read
    assert written_later < 1.2 * written


def test_no_value_grows_with_the_rate_of_readings():
    store = MemoryStore()
    Engine(plant(iow={}), store).process("U", readings(START + np.arange(300_000)), revision=1)
    assert max(map(len, store.values.values())) <= 33 * 1024


def test_repeats_and_idle_ticks_write_and_publish_nothing():
    records = steady(400, 3)
    rig = replayed(plant(iow={}), records)
    before = dict(rig.store.values)
    assert rig.feed(records) == rig.feed() == []
    assert rig.store.values == before


def test_corrections_are_counted_and_repeats_are_not():
    engine = Engine(plant(), MemoryStore())
    assert (
        engine.ingest("U", Batch({"T": samples([START, START + 1, START, START], [1, 2, 3, 3])})).corrections
        == 1
    )
    assert engine.ingest("U", Batch({"T": samples([START, START + 1], [3, 4])})).corrections == 1


def test_state_in_a_newer_format_is_refused():
    rig = replayed(plant(), hourly(250, 251))
    assert rig.store.get("U\x1fformat") == b"1"
    rig.store.put("U\x1fformat", b"2")
    rig.restart(plant())
    with pytest.raises(InputError, match="format 2, newer"):
        rig.feed()


def test_an_inspection_past_the_limit_is_rejected_and_the_rest_count(monkeypatch):
    monkeypatch.setattr(intake, "MAX_INSPECTIONS_PER_ITEM", 2)
    rig = replayed(plant(), [*steady(250, 5), *(InspectionRow(f"N{n}", "E-8", day(1)) for n in range(3))])
    (rejected,) = (each for each in rig.log if each.type == "rejected")
    assert "too many inspections" in rejected.reason and "N2" in rejected.payload
    assert len(rig.alerts("overdue_inspection")) == 2


@pytest.mark.parametrize("earlier_limit", [None, 500])
def test_a_late_reading_is_placed_right_in_a_history_that_was_scanned_in_leaps(earlier_limit):
    """One exceedance spans several blocks. Under the earlier limit, their checkpoints knew nothing of it."""
    daily = [("T", day(number), 380 if 20 <= number < 330 else 300) for number in range(400)]
    late = [("T", day(250.5), 300)]
    site = plant(iow={}, tag={"max_gap": "2d"})
    rig = Rig(plant(iow={"high": earlier_limit}, tag={"max_gap": "2d"}) if earlier_limit else site)
    size = 10 if earlier_limit else 400
    for first in range(0, 400, size):
        rig.feed(daily[first : first + size])
    rig.restart(site)
    rig.feed()
    rig.feed(late)
    spans = [(to_ms(each.start), to_ms(each.end)) for each in rig.listed("exceedance")]
    assert spans == [(day(20), day(250.5)), (day(251), day(330))]


def test_tags_on_one_scan_do_not_all_rewrite_their_chunks_in_the_same_step():
    store = MemoryStore()
    ledger, rewritten = Ledger(Scope(store)), []
    for number in range(45):
        before = len(store.values)
        for tag in range(100):
            ledger.add(f"TI-{tag}", samples([START + number * 1000], [300.0]))
        rewritten.append(len(store.values) - before)
    assert sum(rewritten[1:]) == 100 and max(rewritten[1:]) < 20
