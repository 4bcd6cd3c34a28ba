"""Dates, zones and the changes of the clocks."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iowatch.decode.files import plain_text, reader
from iowatch.errors import InputError
from iowatch.times import to_ms
from tests.service.decode.rig import faults, plant, read, receive, series, times, when

CHICAGO = plant("America/Chicago")


def table(*cells, header="time"):
    return f"{header};TI101\n" + "".join(f"{cell};{index}\n" for index, cell in enumerate(cells))


SPELLINGS = {
    "2011-05-14 13:00": [
        "2011-05-14T13:00:00Z", "2011-05-14t13:00:00z", "2011-05-14 13:00", "2011/5/14 13:00:00",
        "2011-05-14T18:30:00+05:30", "2011-05-14 08:00:00 -0500", "2011-05-14 15:00+02",
        "2011-05-14 13:00 UTC", "2011-05-14 15:00 GMT+2", "2011-05-14 15:00 Europe/Rome",
        "2011-05-14T15:00+02:00[Europe/Rome]", "14-May-11 13:00:00", "14-MAY-2011 13:00:00.0",
        "14 Mai 2011 13:00", "May 14, 2011 1:00 PM", "Sat, 14 May 2011 13:00:00 GMT",
        "5/14/2011 1:00:00 p.m.",
        "14/05/2011 13:00", "14.05.2011 13.00.00", "13:00 14/05/2011", "20110514T130000Z", "20110514130000",
        "201105141300", "2011年5月14日 13:00", "40677.5416666667", "40677,54167", "1305378000",
        "1305378000.0", "1305378000000", "1305378000000000", "1305378000000000000", "1.305378000000E+12",
    ],
    "2011-05-14 00:00": [
        "2011-05-14", "14-May-11", "20110514", "40677", "2011-05-13 24:00", "5/14/2011 12:00 AM",
    ],
    "2011-05-14 13:00:00.123": [
        "2011-05-14T13:00:00.123Z", "2011-05-14T13:00:00.1234567Z", "2011-05-14 13:00:00,123",
        "1305378000.123",
    ],
}  # fmt: skip


@pytest.mark.parametrize(
    ("text", "meant"), [(text, meant) for meant, each in SPELLINGS.items() for text in each]
)
def test_each_spelling_in_a_file_and_in_a_message(tmp_path, text, meant):
    assert times(read(tmp_path, table(text))) == [meant]
    assert times(receive({"tag": "TI101", "time": text, "value": 1})) == [meant]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("2024-02-30 10:00", "not a time"),
        ("2024-03-13 25:00", "not a time"),
        ("2024-03-13 13:00 PM", "not a time"),
        ("2024-03-13 10:61", "not a time"),
        ("yesterday", "not a time"),
        ("17", "not a time"),
        ("", "time is missing"),
        ("2024-03-13 10:00 IST", "time zone not understood"),
        ("1970-01-01T00:00:00Z", "time out of range"),
        ("2999-01-01", "time out of range"),
        ("2025-06-01T01:00:01Z", "time is in the future"),
    ],
)
def test_a_row_with_an_unusable_time_is_rejected_and_the_rest_count(tmp_path, text, fault):
    decoded = read(tmp_path, table("2024-03-13", text, "2025-06-01T01:00:00Z"))
    assert (faults(decoded), decoded.taken) == ([("data.csv line 3", fault)], 2)
    assert faults(receive({"tag": "TI101", "time": text, "value": 1})) == [("here", fault)]


def test_day_and_month_that_no_row_settles_name_the_setting(tmp_path):
    content = table("01/01/2023", "03/04/2023")
    with pytest.raises(InputError, match=r"line 3: '03/04/2023'.*--date-order.*dmy or mdy"):
        read(tmp_path, content)
    assert times(read(tmp_path, content, date_order="mdy"))[1] == "2023-03-04 00:00"
    site = plant(extra='[files]\ndate_order = "dmy"')
    assert times(read(tmp_path, content, site=site))[1] == "2023-04-03 00:00"
    assert times(read(tmp_path, content, site=site, date_order="mdy"))[1] == "2023-03-04 00:00"
    assert "date_order" in receive({"tag": "TI101", "time": "03/04/2023", "value": 1}).rejected[0].reason


@pytest.mark.parametrize(("last", "first"), [("13/04/2023", "2023-04-03"), ("04/13/2023", "2023-03-04")])
def test_any_row_settles_the_whole_file_however_far_down(tmp_path, monkeypatch, last, first):
    monkeypatch.setattr(plain_text, "BLOCK_BYTES", 2000)
    assert times(read(tmp_path, table(*["03/04/2023 10:00"] * 500, last)))[0] == f"{first} 10:00"


def test_rows_in_both_orders_settle_nothing(tmp_path):
    with pytest.raises(InputError, match=r"line 4: '04/13/2023' is not in the same order as '13/04/2023'"):
        read(tmp_path, table("03/04/2023", "13/04/2023", "04/13/2023"))


def test_a_row_against_the_set_order_is_rejected(tmp_path):
    decoded = read(tmp_path, table("03/04/2023", "13/04/2023"), date_order="mdy")
    assert faults(decoded) == [("data.csv line 3", "date does not fit the order mdy")]


def test_two_digit_years_may_stand_at_either_end(tmp_path):
    assert times(read(tmp_path, table("03/04/23", "13/04/23")))[0] == "2023-04-03 00:00"
    with pytest.raises(InputError, match="dmy or ymd"):
        read(tmp_path, table("23/04/03", "23/04/13"))
    assert times(read(tmp_path, table("23/04/03"), date_order="ymd")) == ["2023-04-03 00:00"]


def test_dotted_dates_are_day_first_and_the_user_is_told(tmp_path):
    decoded = read(tmp_path, table("03.04.2023"))
    assert times(decoded) == ["2023-04-03 00:00"]
    assert "day first" in decoded.warnings[0]


@pytest.mark.parametrize(
    ("content", "given", "utc"),
    [
        (table("2024-07-01 12:00"), {}, "17:00"),
        (table("2024-07-01 12:00"), {"timezone": "Europe/Rome"}, "10:00"),
        (table("2024-07-01 12:00 CST"), {}, "18:00"),
        (table("2024-07-01 12:00", header="Time (UTC)"), {"timezone": "Europe/Rome"}, "12:00"),
        (table("2024-07-01 12:00", header="time_utc"), {}, "12:00"),
        (table("2024-07-01 12:00", header="Time (UTC+02:00)"), {}, "10:00"),
        ("Time zone: UTC\n" + table("2024-07-01 12:00"), {}, "12:00"),
        ("time;TI101\nUTC;°C\n2024-07-01 12:00;1\n", {}, "12:00"),
        ("time;timezone;TI101\n2024-07-01 12:00;+01:00;1\n", {}, "11:00"),
        (table("1719835200"), {}, "12:00"),
        (table("45474.5"), {}, "17:00"),
    ],
)
def test_the_zone_is_the_files_then_the_settings_then_the_plants(tmp_path, content, given, utc):
    assert times(read(tmp_path, content, site=CHICAGO, **given)) == [f"2024-07-01 {utc}"]


def test_a_foreign_abbreviation_in_the_header_names_the_setting(tmp_path):
    with pytest.raises(InputError, match=r"'CET'.*--timezone"):
        read(tmp_path, table("2024-07-01 12:00", header="Time (CET)"), site=CHICAGO)


@pytest.mark.parametrize(
    ("local", "utc"),
    [
        ("00:30 01:30 01:30 02:30", "05:30 06:30 07:30 08:30"),
        ("02:30 01:30 01:30 00:30", "08:30 07:30 06:30 05:30"),
        ("00:55 01:10 01:50 01:05 01:40 02:10", "05:55 06:10 06:50 07:05 07:40 08:10"),
        ("00:30 01:00 01:00 01:30 01:30 02:00", "05:30 06:00 07:00 06:30 07:30 08:00"),
        ("01:30 01:30", "06:30 07:30"),
    ],
)
def test_a_repeated_hour_is_resolved_by_row_order(tmp_path, local, utc):
    stamps, expected = ([f"2024-11-03 {each}" for each in text.split()] for text in (local, utc))
    assert times(read(tmp_path, table(*stamps), site=CHICAGO)) == expected
    assert (
        times(receive([{"tag": "TI101", "time": each, "value": 1} for each in stamps], site=CHICAGO))
        == expected
    )


def test_a_repeated_hour_that_order_cannot_resolve(tmp_path):
    lone = read(tmp_path, table("2024-11-03 01:30"), site=CHICAGO)
    assert times(lone) == ["2024-11-03 06:30"]
    assert "first pass" in lone.warnings[0]
    thrice = read(tmp_path, table(*["2024-11-03 01:30"] * 3), site=CHICAGO)
    assert faults(thrice) == [(f"data.csv line {line}", "repeated local time") for line in (2, 3, 4)]
    message = receive({"tag": "TI101", "time": "2024-11-03 01:30", "value": 1}, site=CHICAGO)
    assert faults(message) == [("here", "repeated local time")]


def test_a_local_time_that_does_not_exist_is_rejected(tmp_path):
    decoded = read(tmp_path, table("2024-03-10 01:30", "2024-03-10 02:30", "2024-03-10 03:30"), site=CHICAGO)
    assert times(decoded) == ["2024-03-10 07:30", "2024-03-10 08:30"]
    assert faults(decoded) == [("data.csv line 3", "local time does not exist")]


@settings(max_examples=25)
@given(
    change=st.sampled_from(
        [
            ("America/Chicago", "2024-11-03T07:00Z"),
            ("Europe/Berlin", "2024-03-31T01:00Z"),
            ("Australia/Lord_Howe", "2024-04-06T15:00Z"),
            ("America/Sao_Paulo", "2018-02-18T02:00Z"),
        ]
    ),
    step=st.sampled_from([5, 10, 15, 30]),
    newest_first=st.booleans(),
    block=st.integers(60, 3000),
)
def test_a_steady_local_series_gives_back_its_instants_wherever_batches_end(
    tmp_path_factory, change, step, newest_first, block
):
    zone, middle = ZoneInfo(change[0]), datetime.fromisoformat(change[1])
    instants = [middle + timedelta(minutes=step * n) for n in range(-20, 20)][:: -1 if newest_first else 1]
    rows = (
        f"{at.astimezone(zone):%Y-%m-%d %H:%M},{tag},1\n" for at in instants for tag in ("TI101", "TI102")
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plain_text, "BLOCK_BYTES", block)
        patch.setattr(reader, "READINGS_AT_ONCE", 1)
        decoded = read(
            tmp_path_factory.mktemp("dst"), "time,tag,value\n" + "".join(rows), site=plant(change[0])
        )
    expected = [(when(to_ms(at, UTC)), 1) for at in instants]
    assert series(decoded) == {"TI101": expected, "TI102": expected}
