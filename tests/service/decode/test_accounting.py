"""Every row is taken or counted as rejected, in batches of bounded size; and batches survive encoding."""

import json
import math
from operator import itemgetter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iowatch.batch import BAD, Batch, InspectionRow, ThicknessRow, samples
from iowatch.decode import MessageDecoder, Tally, encode, read_file
from iowatch.decode.faults import MAX_LISTED
from iowatch.decode.files import json_files, plain_text, reader
from iowatch.errors import InputError
from iowatch.times import EARLIEST_MS
from tests.service.decode.rig import NOW_MS, faults, item, joined, plant, read, values

A = "2024-03-13 08:00"


def test_unknown_tags_are_counted_and_named_once(tmp_path):
    decoded = read(tmp_path, "time,tag,value\n" + f"{A},TI101,1\n{A},TI1011,2\n{A},FI9,3\n" * 40)
    assert [(each.reason, each.origin, each.count) for each in decoded.rejected] == [
        ("unknown tag 'TI1011'; did you mean 'TI101'?", "data.csv line 3", 40),
        ("unknown tag 'FI9'", "data.csv line 4", 40),
    ]


def test_rejections_are_capped_in_number_but_never_in_count(tmp_path):
    rows = "".join(f"{A},TI101,1\nx{n},TI101,1\n{A},TI101,{n}x\n{A},U{n},1\n" for n in range(2500))
    decoded = read(tmp_path, f"time,tag,value\n{rows}")
    assert (decoded.taken, decoded.rejected_count) == (2500, 7500)
    assert len(decoded.rejected) <= 2 * MAX_LISTED + 1


@pytest.mark.parametrize("block", [16, 100, 2**20])
def test_line_numbers_hold_across_titles_blank_lines_quotes_and_blocks(tmp_path, monkeypatch, block):
    monkeypatch.setattr(plain_text, "BLOCK_BYTES", block)
    lines = [
        "Title", "", "note,time,tag,value", f'"two\nlines",{A},TI101,1', "", ",never,TI101,2",
        f'"stray,{A},TI101,3', f"x^,{A},TI101,4", f'6" pipe,{A},TI101,5x', f",{A},,6",
    ]  # fmt: skip
    decoded = read(tmp_path, "\r\n".join(lines))
    assert values(decoded) == [1, 3, 4]
    assert [origin for origin, _ in faults(decoded)] == [f"data.csv line {line}" for line in (7, 10, 11)]
    assert decoded.rejected[0].payload == ",never,TI101,2"


def test_json_lines_name_their_faults_and_may_bring_new_keys_late(tmp_path, monkeypatch):
    monkeypatch.setattr(json_files, "_RECORDS_AT_ONCE", 2)
    good = json.dumps({"tag": "TI101", "time": A, "value": 1})
    lines = [good, "{broken", "", good.replace("1}", "NaN}"), good.replace("value", "valeu"), "7"]
    decoded = read(tmp_path, "\n".join([*lines, good.replace("}", ', "quality": "bad"}')]))
    assert values(decoded) == [1, "bad"]
    assert faults(decoded) == [
        ("data.csv line 2", "not valid JSON"),
        ("data.csv line 4", "not a finite number"),
        ("data.csv line 5", "value is missing"),
        ("data.csv line 6", "not a JSON object"),
    ]


@pytest.mark.parametrize("form", ["csv", "lines", "array"])
def test_a_large_file_comes_in_batches_while_it_is_still_being_read(tmp_path, monkeypatch, form):
    monkeypatch.setattr(plain_text, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(reader, "READINGS_AT_ONCE", 500)
    monkeypatch.setattr(json_files, "_RECORDS_AT_ONCE", 200)
    records = [{"time": 1710316800 + n, "tag": f"TI10{1 + n % 2}", "value": n} for n in range(5000)]
    csv = "time,tag,value\n" + "".join("{time},{tag},{value}\n".format(**each) for each in records)
    path = tmp_path / "big"
    path.write_text(
        {"csv": csv, "lines": "\n".join(map(json.dumps, records)), "array": json.dumps(records, indent=0)}[
            form
        ]
    )
    fractions = []
    parts = [
        (part, fractions[-1]) for part in read_file(path, plant(), now_ms=NOW_MS, progress=fractions.append)
    ]
    assert max(part.taken for part, _ in parts) <= 500
    assert parts[0][1] < 0.5
    assert fractions == sorted(fractions) and fractions[-1] == 1
    assert values(joined(part for part, _ in parts)) == list(range(0, 5000, 2))


@pytest.mark.parametrize("order", [("time", "tag"), ("tag", "time")])
def test_long_runs_of_one_time_or_one_tag_keep_each_value_with_its_own(tmp_path, monkeypatch, order):
    monkeypatch.setattr(plain_text, "BLOCK_BYTES", 40_000)
    tags = [f"T{n:02}" for n in range(30)]
    site = plant(extra="".join(item(f"I{tag}", tag) for tag in tags))
    rows = [
        {"time": 1710316800 + n, "tag": tag, "value": n * 100 + i}
        for n in range(300)
        for i, tag in enumerate(tags)
    ]
    # The last tag joins late, after its place among the names has been settled.
    rows = sorted(
        (row for row in rows if row["tag"] != "T29" or row["value"] > 20_000), key=itemgetter(*order)
    )
    decoded = read(
        tmp_path,
        "time,tag,value\n" + "".join("{time},{tag},{value}\n".format(**row) for row in rows),
        site=site,
    )
    assert {tag: found.tolist() for tag, found in decoded.batch.samples.items()} == {
        tag: [(row["time"] * 1000, row["value"], 0) for row in rows if row["tag"] == tag] for tag in tags
    }


def test_a_file_with_only_a_header_says_so(tmp_path):
    assert read(tmp_path, "time,tag,value\n").warnings == ["data.csv: has no records"]


def test_the_summary_groups_by_reason_with_line_numbers(tmp_path, capsys):
    tally = Tally()
    tally.add(read(tmp_path, f"time,tag,value\n{A},TI101,1\nx,TI101,1\n{A},\x07\u202eX,1\ny,TI101,1\n"))
    tally.report()
    lines = capsys.readouterr().err.splitlines()
    assert lines[:2] == ["3 of 4 records rejected:", "  2 × not a time: 'x' (data.csv line 3, 5)"]
    assert lines[2].isprintable()
    with pytest.raises(InputError, match="--strict: 3 rejected"):
        tally.report(strict=True)


def sent_again(batch):
    decoder, messages = MessageDecoder(plant(), NOW_MS), list(encode(batch, plant()))
    for kind, _, payload in messages:
        decoder.add(payload, kind, "here")
    return decoder.finish(), messages


TIME = st.integers(EARLIEST_MS, NOW_MS)
NAME = st.text('aZ9é"\\/,{', min_size=1, max_size=5)
READING = st.tuples(TIME, st.floats(-1e300, 1e300), st.integers(0, 2)) | st.tuples(
    TIME, st.just(math.nan), st.just(BAD)
)
ASSAY = st.tuples(TIME, st.floats(0, 20), st.just(0))


def columns(rows):
    return st.lists(rows, min_size=1, max_size=5).map(lambda each: samples(*zip(*each, strict=True)))


@settings(max_examples=60)
@given(
    st.builds(
        Batch,
        st.fixed_dictionaries(
            {}, optional={"TI101": columns(READING), "TF": columns(READING), "CDU.tan": columns(ASSAY)}
        ),
        st.lists(st.builds(InspectionRow, NAME, st.just("E-8"), TIME, st.none() | TIME), max_size=3),
        st.lists(
            st.builds(ThicknessRow, st.just("Tuyère"), NAME, TIME, st.floats(0.1, 99), st.booleans()),
            max_size=3,
        ),
    )
)
def test_an_encoded_batch_decodes_to_itself(batch):
    again = sent_again(batch)[0].batch
    assert (again.inspections, again.thickness) == (batch.inspections, batch.thickness)
    assert {k: v.tobytes() for k, v in again.samples.items()} == {
        k: v.tobytes() for k, v in batch.samples.items()
    }


def test_encoded_messages_are_small_and_keyed_so_that_corrections_keep_their_order():
    rows = samples(np.full(20_000, NOW_MS), np.arange(20_000) / 7)
    inspections = [InspectionRow("x" * 200, item, NOW_MS) for item in ("E-8", "F-1") * 3000]
    again, messages = sent_again(Batch({"TI101": rows}, inspections))
    assert max(len(payload) for _, _, payload in messages) < 500_000
    assert len({(kind, key) for kind, key, _ in messages}) == 2
    assert (again.batch.samples["TI101"] == rows).all() and again.batch.inspections == inspections


@pytest.mark.parametrize("odd", [None, "TI101", "", "TX9"])
def test_one_row_out_of_a_regular_round_of_tags_is_not_taken_for_its_neighbour(tmp_path, monkeypatch, odd):
    monkeypatch.setattr(plain_text, "BLOCK_BYTES", 1000)
    tags = ["TI101", "TI102", "SKIN_IN"] * 200
    tags[400:401] = [] if odd is None else [odd]
    rows = "".join(f"{1_700_000_000 + number},{tag},{number}\n" for number, tag in enumerate(tags))
    decoded = read(tmp_path, "time,tag,value\n" + rows)
    for tag in tags[:3]:
        expected = [number for number, each in enumerate(tags) if each == tag]
        assert decoded.batch.samples[tag]["value"].tolist() == expected
    assert decoded.rejected_count == (odd in ("", "TX9"))
