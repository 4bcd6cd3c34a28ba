import numpy as np
import pytest

from iowatch.batch import Batch, InspectionRow, samples
from iowatch.errors import InputError
from iowatch.kafka.topics import MAX_BATCH_BYTES
from iowatch.worker.clients import partition_of
from iowatch.worker.outbox import SERIES, pack_lines
from iowatch.worker.steps import STEPS, Mark, Share, Step, joined_batch, pack


def test_a_large_share_is_cut_to_fit_and_no_piece_holds_a_value_that_was_corrected():
    times = np.arange(150_000)
    batch = Batch(
        {"big": samples(np.tile(times, 2), np.repeat([1.0, 2.0], len(times))), "small": samples([5], [3.0])},
        [InspectionRow(f"inspection {number}", "item", number) for number in range(60_000)],
    )
    messages = list(pack("plant", 1, [Share.of("unit", "source", Mark("epoch", 9), batch)]))
    assert max(map(len, messages)) <= MAX_BATCH_BYTES
    shares = [share for message in messages for share in STEPS.unwrap(message).shares]
    assert [share.complete for share in shares] == [False] * (len(shares) - 1) + [True]
    joined = joined_batch(shares)
    assert joined.inspections == batch.inspections
    assert joined.samples["big"].tolist() == samples(times, 2.0).tolist()
    assert joined.samples["small"].tolist() == batch.samples["small"].tolist()


def test_lines_are_cut_between_lines_and_only_the_last_part_is_complete():
    lines = [f"reading,tag=T value={number} {number}" for number in range(100_000)]
    parts = [SERIES.unwrap(message) for message in pack_lines(7, lines)]
    assert [line.decode() for part in parts for line in part.lines()] == lines
    assert len(parts) > 1 and [part.complete for part in parts] == [False] * (len(parts) - 1) + [True]


def test_a_newer_format_is_refused_and_anything_else_is_a_value_error():
    message = STEPS.wrap(Step("plant", 1))
    with pytest.raises(InputError, match="the steps topic has format 2"):
        STEPS.unwrap(message[:4] + b"\x02" + message[5:])
    for stray in (None, b"", b"{}", message[:4], message[:-1]):
        with pytest.raises(ValueError):
            STEPS.unwrap(stray)


def test_units_keep_their_partitions():
    # Hashes from the tests of Kafka's own murmur2: "21" is -973932308, and "foobar" is -790332482.
    assert partition_of("21", 1000) == (-973932308 & 0x7FFFFFFF) % 1000
    assert partition_of("foobar", 1000) == (-790332482 & 0x7FFFFFFF) % 1000
