"""A model of one changelog partition, with writers that crash or hang, and a broker that compacts."""

from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iowatch.errors import InputError
from iowatch.kafka.changelog import ChangelogReader, checkpoint_records


class Record(NamedTuple):
    offset: int
    key: bytes
    value: bytes | None
    headers: list


def read(log, state=None, start=0):
    reader, state = ChangelogReader(), dict(state or {})
    for committed in reader.read(record for record in log if record.offset >= start):
        state |= committed.engine_writes()
        start = committed.next_offset
    return {key: value for key, value in state.items() if value is not None}, start, reader


def prepared(log, end, writes):
    """The checkpoint of a writer that has read the log as it is now."""
    state, next_offset, reader = read(log)
    repairs = {key: state.get(key) for key in reader.unsettled_keys}
    return end, writes, list(checkpoint_records(repairs | writes, b"commit", end, next_offset - 1))


WRITES = st.dictionaries(st.sampled_from("abcdef"), st.none() | st.binary(min_size=1, max_size=2), max_size=4)
MOVES = st.lists(
    st.tuples(st.sampled_from(["commit", "tear", "hang", "wake", "compact"]), WRITES, st.integers(0, 30))
)


@settings(max_examples=500)
@given(MOVES)
def test_readers_see_exactly_the_whole_checkpoints_of_writers_that_knew_the_whole_log(moves):
    log, end, hung, truth, repaired_until = [], 0, [], {}, 0
    stale_copy = {}, 0
    for move, writes, number in moves:
        if move == "compact":
            # As far as the compaction lag allows: never past the last commit.
            limit = min(number * 3, repaired_until)
            last = {record.key: record.offset for record in log if record.offset < limit}
            log = [record for record in log if record.offset >= last.get(record.key, 0)]
        elif move == "hang":
            hung.append(prepared(log, end, writes))
        else:
            meant, writes, records = hung.pop() if move == "wake" and hung else prepared(log, end, writes)
            if move == "tear":
                records = records[: number % len(records)]
            elif meant == end:
                truth, repaired_until = truth | writes, end + len(records)
            log += [Record(offset, *record) for offset, record in enumerate(records, end)]
            end += len(records)
        expected = {key: value for key, value in truth.items() if value is not None}
        assert read(log)[0] == expected
        assert read(log, *stale_copy)[0] == expected
        if number % 7 == 0:
            stale_copy = read(log, *stale_copy)[:2]


def test_a_copy_at_other_offsets_is_noticed():
    records = checkpoint_records({"a": b"1"}, b"commit", 100, 99)
    state, _, reader = read([Record(offset, *record) for offset, record in enumerate(records)])
    assert not state and reader.displaced


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match="format 2, newer"):
        read([Record(0, b"a", b"", [("iowatch", b"\x02")])])
