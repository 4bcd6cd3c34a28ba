"""However a table of readings is laid out, stored or encoded, it gives the same readings."""

import gzip
import json
import os
import threading
from datetime import UTC, datetime, time

import openpyxl
import polars as pl
import pytest

from iowatch.errors import InputError
from tests.service.decode.rig import faults, read, series, values

A, B = "2024-03-13 08:00", "2024-03-13 09:00"
BOTH = {"TI101": [(A, 350.5), (B, 351.0)], "TI102": [(A, 260.25), (B, 261.0)]}
ROWS = [(A, "TI101", 350.5), (A, "TI102", 260.25), (B, "TI101", 351), (B, "TI102", 261)]
BODY = "".join(f"{at},{tag},{value}\n" for at, tag, value in ROWS)
LONG = f"time,tag,value\n{BODY}"
WIDE = f"{A},350.5,260.25\n{B},351,261\n"
PAIRS = f"{A},350.5,{A},260.25\n{B},351,{B},261\n"
RECORDS = [{"time": at, "tag": tag, "value": value} for at, tag, value in ROWS]

SAME = {
    "long": LONG,
    "other headers": f"Timestamp,Tag Name,VALUE\n{BODY}",
    "unknown headers": f"Zaman,Etiket,Ölçüm\n{BODY}",
    "columns reversed": "value,tag,time\n" + "".join(f"{v},{tag},{at}\n" for at, tag, v in ROWS),
    "tags in another case": LONG.lower(),
    "wide": f"time,TI101,TI102\n{WIDE}",
    "wide with no name over the times": f",TI101,TI102\n{WIDE}",
    "time last, after an index": f",TI101,TI102,DateTime\n0,350.5,260.25,{A}\n1,351,261,{B}\n",
    "time in the middle": f"TI101,time,TI102\n350.5,{A},260.25\n351,{B},261\n",
    "a time for each tag": f"Time,TI101,Time.1,TI102\n{PAIRS}",
    "a time after each tag": f"TI101,Time,TI102,Time\n350.5,{A},260.25,{A}\n351,{B},261,{B}\n",
    "tables out of step": f"Time,TI101,,Time,TI102\n{A},350.5,,,\n{B},351,,{A},260.25\n,,,{B},261\n",
    "tags over pairs": f"TI101,,TI102,\nTimestamp,Value,Timestamp,Value\n{PAIRS}",
    "tags over the times": f"TI101,,TI102,\n{PAIRS}",
    "tags in both headers": f"TI101 Time,TI101 ValueY,TI102 Time,TI102 ValueY\n{PAIRS}",
    "long tables side by side": "tag,time,value,tag,time,value\n"
    f"TI101,{A},350.5,,,\nTI101,{B},351,TI102,{A},260.25\n,,,TI102,{B},261\n",
    "sparse": f"time,TI101,TI102\n{A},350.5,\n{A},,260.25\n{B},351,261\n",
    "date and time apart": "Date,Time,TI101,TI102\n" + WIDE.replace(" ", ","),
    "time before date": "Time,Date,TI101,TI102\n8:00 AM,3/13/2024,350.5,260.25\n9:00 AM,3/13/2024,351,261\n",
    "date and time far apart": "Day,TI101,TI102,At\n"
    "2024-03-13,350.5,260.25,08:00\n2024-03-13,351,261,09:00\n",
    "PI paths": f"time,\\\\PI1\\TI101,\\\\PI1\\TI102\n{WIDE}",
    "serial and fraction": "Date,Time,TI101,TI102\n45364,0.333333333,350.5,260.25\n45364,0.375,351,261\n",
    "local and UTC times": "Local time,Time (UTC),TI101,TI102\n"
    f"2024-03-13 03:00,{A},350.5,260.25\n2024-03-13 04:00,{B},351,261\n",
    "title rows": f"Furnace report\nExported,2024-04-01 10:00\nShift,F\n\ntime,TI101,TI102\n{WIDE}",
    "description and unit rows": f"Timestamp,TI101,TI102\n,Heater outlet,Bottoms\nUnits,°C,deg C\n{WIDE}",
    "tags above descriptions": f"Tag,TI101,TI102\nTimestamp,Heater outlet,Bottoms\n{WIDE}",
    "comments": f"# historian export\n# time,tag,value\n{BODY}",
    "blank rows": LONG.replace("\n", "\n\n,,\n  \n"),
    "a header on each page": LONG.replace(f"{B},TI101", f"time,tag,value\n{B},TI101"),
    "tabs": LONG.replace(",", "\t"),
    "bars": LONG.replace(",", "|"),
    "semicolons and decimal commas": LONG.replace(",", ";").replace(".", ","),
    "a sep line": "sep=;\n" + LONG.replace(",", ";"),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in LONG.splitlines()),
    "spaces and quotes": "".join('"' + line.replace(",", '" , "') + '"\n' for line in LONG.splitlines()),
    "a line break in a note": "time,tag,value,note\n" + BODY.replace("\n", ',"two\nlines, ""quoted"""\n'),
    "CRLF": LONG.replace("\n", "\r\n"),
    "CR": LONG.replace("\n", "\r"),
    "no last line end": LONG.rstrip(),
    "BOM": LONG.encode("utf-8-sig"),
    "UTF-16": LONG.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": LONG.encode("utf-16-be"),
    "cp1252": LONG.replace("TI101", "Température four").encode("cp1252"),
    "cp1251": LONG.replace("TI101", "Температура печи").encode("cp1251"),
    "cp866": LONG.replace("TI101", "Температура печи").encode("cp866"),
    "decomposed accents": LONG.replace("TI101", "Tempe\u0301rature\u00a0four"),
    "gzip": gzip.compress(LONG.encode(), mtime=0),
    "JSON": json.dumps(RECORDS),
    "JSON, indented, in UTF-16": json.dumps(RECORDS, indent=2).encode("utf-16"),
    "JSON under a key": json.dumps({"count": 4, "readings": RECORDS}),
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)),
    "JSON Lines with trailing commas": "\n".join(json.dumps(each)[:-1] + ",}," for each in RECORDS),
    "JSON under each tag": json.dumps(
        {tag: [{"time": at, "value": v} for at, v in rows] for tag, rows in BOTH.items()}
    ),
    "JSON objects one after another": "\n".join(json.dumps(each, indent=1) for each in RECORDS),
    "wide JSON": json.dumps(
        [{"time": A, "TI101": 350.5, "TI102": 260.25}, {"time": B, "TI101": 351, "TI102": 261}]
    ),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_each_form_gives_the_same_readings(tmp_path, content):
    decoded = read(tmp_path, content)
    assert (series(decoded), decoded.rejected, decoded.taken) == (BOTH, [], 4)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_a_workbook_is_read_from_every_sheet_that_has_a_table(tmp_path):
    a, b = map(datetime.fromisoformat, (A, B))
    workbook(
        tmp_path / "a.xlsx",
        Notes=[["Made by hand"]],
        One=[[], [None, "Time", "TI101"], [None, a, 350.5], [None, b, 351]],
        Two=[["Date", "Time", "TI102"], [a.date(), time(8), 260.25], [a.date(), time(9), "261"]],
    )
    decoded = read(tmp_path, None, name="a.xlsx")
    assert series(decoded) == BOTH
    assert "sheet 'Notes'" in decoded.warnings[0]
    assert list(series(read(tmp_path, None, name="a.xlsx", sheet="Two"))) == ["TI102"]
    with pytest.raises(InputError, match="no sheet 'Twoo'; did you mean 'Two'"):
        read(tmp_path, None, name="a.xlsx", sheet="Twoo")


def test_an_error_cell_in_a_workbook_is_a_bad_reading_and_not_a_blank(tmp_path):
    workbook(tmp_path / "a.xlsx", One=[["Time", "TI101"], [A, "#N/A"], [B, 351], ["soon", 1]])
    decoded = read(tmp_path, None, name="a.xlsx")
    assert values(decoded) == ["bad", 351]
    assert faults(decoded) == [("a.xlsx sheet 'One' row 4", "not a time")]


def test_a_cell_formatted_as_a_percentage_is_read_as_it_is_shown(tmp_path):
    book = workbook(tmp_path / "a.xlsx", One=[["Date", "Sulphur"], [A, 0.0205], [B, 2.1]])
    book["One"]["B2"].number_format = "0.00%"
    book.save(tmp_path / "a.xlsx")
    assert values(read(tmp_path, None, name="a.xlsx"), "CDU.sulphur") == [2.05, 2.1]


def test_a_workbook_whose_dates_may_have_been_swapped_is_flagged(tmp_path):
    workbook(
        tmp_path / "a.xlsx",
        One=[["Date", "TI101"], [datetime.fromisoformat("2024-12-03"), 1], ["13/03/2024", 2]],
    )
    assert "swaps day and month" in read(tmp_path, None, name="a.xlsx").warnings[0]


def test_a_stray_cell_far_away_is_refused_before_it_takes_all_memory(tmp_path):
    book = workbook(tmp_path / "a.xlsx", One=[["Time", "TI101"], [A, 1]])
    book["One"]["XFD1048576"] = "x"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="too large for a workbook"):
        read(tmp_path, None, name="a.xlsx")


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
def test_parquet(tmp_path, zone):
    frame = pl.DataFrame(RECORDS).with_columns(pl.col("time").str.to_datetime(time_unit="ns"))
    if zone:
        frame = frame.with_columns(pl.col("time").dt.replace_time_zone(str(UTC)).dt.convert_time_zone(zone))
    frame.with_columns(pl.col("tag").cast(pl.Categorical)).write_parquet(tmp_path / "a[1].bin")
    assert series(read(tmp_path, None, name="a[1].bin")) == BOTH


def test_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_text, args=[LONG], daemon=True)
    writer.start()
    assert series(read(tmp_path, None, name="pipe")) == BOTH


def test_wincc_with_its_marker_rows(tmp_path):
    decoded = read(
        tmp_path,
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\n'
        '"TI101";"13.03.2024 08:00:00";350,5;1;45364333333,3333\n'
        '"$RT_OFF$";"13.03.2024 08:30:00";0;2;45364354166,6667\n'
        '"TI101";"13.03.2024 09:00:00";0;0;45364375000\n',
    )
    assert (series(decoded), decoded.rejected) == ({"TI101": [(A, 350.5), (B, "bad")]}, [])
    assert any("1 marker rows" in each for each in decoded.warnings)


def test_newest_first_and_corrections_stay_in_the_order_of_their_rows(tmp_path):
    decoded = read(tmp_path, f"time,TI101\n{B},341\n{A},340\n{A},355\n")
    assert series(decoded) == {"TI101": [(B, 341), (A, 340), (A, 355)]}


def test_a_file_of_times_and_values_needs_its_tag(tmp_path):
    content = f"timestamp,value\n{A},350.5\n"
    with pytest.raises(InputError, match="--tag"):
        read(tmp_path, content)
    assert values(read(tmp_path, content, tag="TI101")) == [350.5]
    assert values(read(tmp_path, content, name="TI101.csv")) == [350.5]
    assert values(read(tmp_path, f"Tag:,TI101\n{content}", tag="TI102")) == [350.5]


def test_the_user_chooses_between_two_columns_that_would_do(tmp_path):
    content = f"Start,End,tag,Min,Max\n{A},{B},TI101,340,360\n"
    with pytest.raises(
        InputError, match="value could be in column 'Min' or 'Max'; choose with --column value="
    ):
        read(tmp_path, content)
    with pytest.raises(InputError, match="time could be in column 'Start' or 'End'"):
        read(tmp_path, content, columns={"value": "Max"})
    assert series(read(tmp_path, content, columns={"value": "Max", "time": "End"})) == {"TI101": [(B, 360)]}


REFUSED = {
    "empty": ("", "is empty"),
    "binary": (bytes(range(256)) * 9, "is not text"),
    "no header": (BODY, "has no header"),
    "a row counter": ("date,TI101\n1,350\n2,351\n3,352\n", "'date' holds a row counter"),
    "no dates": ("time,TI101\n08:00,350\n", "times of day without their dates"),
    "hours as numbers": ("Date,Hour,TI101\n2024-03-13,8,350\n", "column 'Hour' holds"),
    "rounded epochs": ("time,TI101\n1.71032E+12,350\n", "a spreadsheet has rounded"),
    "no known tag": (f"time,X1,X2\n{WIDE}", r"none of its tags \('X1', 'X2'\)"),
    "one tag twice": (f"time,TI101,CDU.PLC1.TI101\n{WIDE}", "both hold 'TI101'"),
    "a second table": (f"time,TI101,TI102\n{WIDE}time,TI102,TI101\n{WIDE}", "line 4: another table starts"),
    "a second tag under a title": (
        f"Tag,TI101\ntime,value\n{A},1\nTag,TI102\ntime,value\n{A},2\n",
        "line 4: another table starts",
    ),
    "units in the middle": (f"time,TI101\n{A},370\n,°F\n{B},698\n", "line 3: another table starts"),
    "two assets": (f"time,Asset,TI101\n{A},North,1\n{A},South,2\n", "--where 'Asset=North'"),
    "broken JSON": ('[\n{"tag": "TI101"},\n{"tag" 1}]', "line 3: not valid JSON"),
    "JSON that is cut short": (json.dumps(RECORDS)[:-1], "not valid JSON"),
    "deep JSON": ("[" + '{"a":' * 200_000, "nested too deeply"),
    "cut gzip": (gzip.compress(LONG.encode(), mtime=0)[:-12], "damaged gzip"),
    "cut workbook": (b"PK\x03\x04 and no more", "cannot be read as a workbook"),
    "cut Parquet": (b"PAR1 and no more", "cannot be read as Parquet"),
    "an endless line": ("x" * 5_000_000, "line longer than"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_an_unusable_file_is_refused_with_its_name_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"^data.csv.*{message}"):
        read(tmp_path, content)
