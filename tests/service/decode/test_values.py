"""Numbers, words in their place, units of measure and quality."""

import pytest

from iowatch.decode.files import plain_text
from iowatch.errors import InputError
from tests.service.decode.rig import faults, read, receive, series, values

A = "2024-03-13 08:00"


def column(*cells, header="TI101", separator=";"):
    return f"time{separator}{header}\n" + "".join(f'{A}{separator}"{cell}"\n' for cell in cells)


def reading(value, **more):
    return {"tag": "TI101", "time": A, "value": value, **more}


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("350.5", 350.5), (" 350,5 ", 350.5), ("3.505E+02", 350.5), ("3,505e2", 350.5), ("+.5", 0.5),
        ("−12", -12), ("３５０", 350), ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5), ("0,375", 0.375), ("<0.05", 0.05), ("350 °C", 350), ("698°F", 370),
        ("-9999", -9999), ("1e30", 1e30), ("0", 0),
        *((word, "bad") for word in (
            "Bad", "I/O Timeout", "Calc Failed", "[-11059] No Good Data For Calculation", "#N/A", "#DIV/0!",
            "NaN", "-nan", "1.#QNAN", "-1.#IND", "Shutdown", "null", "---",
        )),
    ],
)  # fmt: skip
def test_each_value_in_a_file_and_in_a_message(tmp_path, text, meant):
    assert values(read(tmp_path, column(text, 1))) == [meant, 1]
    assert values(receive(reading(text))) == [meant]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        *((text, "not a finite number") for text in ("inf", "-Infinity", "1e999", "1.#INF")),
        *((text, "not a number") for text in ("35O", "about 350", "1,2,3", "350-360", "10²", ">400", "3 50")),
        ("5 bar", "wrong unit of measure"),
    ],
)
def test_what_is_neither_a_number_nor_a_word_is_rejected(tmp_path, text, fault):
    decoded = read(tmp_path, column(text, 1))
    assert (faults(decoded), values(decoded)) == ([("data.csv line 2", fault)], [1])
    assert faults(receive(reading(text))) == [("here", fault)]


def test_a_blank_is_a_bad_reading_in_a_long_table_and_no_reading_in_a_wide_one(tmp_path):
    assert values(read(tmp_path, f"time,tag,value\n{A},TI101,\n")) == ["bad"]
    assert values(read(tmp_path, column("", " ", 1))) == [1]


def test_1_comma_819_names_the_setting(tmp_path):
    with pytest.raises(InputError, match=r"line 3: .*'1,819'.*--decimal"):
        read(tmp_path, column(2, "1,819"))
    assert values(read(tmp_path, column("1,819"), decimal="comma")) == [1.819]
    assert values(read(tmp_path, column("1,819"), decimal="point")) == [1819]
    assert "decimal" in receive(reading("1,819")).rejected[0].reason


@pytest.mark.parametrize("separator", ";,\t")
@pytest.mark.parametrize(
    ("first", "other", "meant"),
    [("1,819", "2,5", 1.819), ("1,819", "2.5", 1819), ("1.819", "2,5", 1819), ("1.819", "2.5", 1.819)],
)
def test_another_row_settles_the_decimal_mark(tmp_path, separator, first, other, meant):
    assert values(read(tmp_path, column(first, other, separator=separator)))[0] == meant


def test_the_row_that_settles_it_may_be_in_a_later_block(tmp_path, monkeypatch):
    monkeypatch.setattr(plain_text, "BLOCK_BYTES", 500)
    assert values(read(tmp_path, column(*["1.819"] * 300, "2,5")))[0] == 1819


def test_three_decimals_after_a_point(tmp_path):
    assert values(read(tmp_path, column("1.819", 950, separator=","))) == [1.819, 950]
    assert values(read(tmp_path, column("1.819", "2.500"))) == [1.819, 2.5]
    with pytest.raises(InputError, match="--decimal"):
        read(tmp_path, column("1.819", 950))


def test_an_unquoted_decimal_comma_does_not_lose_its_decimals(tmp_path):
    decoded = read(tmp_path, f"time,tag,value\n{A},TI101,350,5\n{A},TI101,351,\n")
    assert (faults(decoded), values(decoded)) == ([("data.csv line 2", "too many cells")], [351])


@pytest.mark.parametrize(
    "content",
    [
        *(
            column(698, header=f"TI101{unit}")
            for unit in (" (°F)", " [degF]", ", °F", " deg F", "_degF", "℉")
        ),
        column(698, header="TI101 (°F)").encode("cp1252"),
        column(698, header="TI101 (°F)").encode("cp850"),
        column(643.15, header="TI101 (K)"),
        f"time,TI101\n,°F\n{A},698\n",
        f"time,TI101\nUnits,F\n{A},698\n",
        *(f"time,TI101\n,{text}\n{A},698\n" for text in ("Fahr", "(deg. F.)", "Temp F", "Temperature (F)")),
        *(f"time,tag,{name}\n{A},TI101,698\n" for name in ("temp_f", "Value F", "value_degF")),
        f"time,tag,value,Skala\n{A},TI101,698,degF\n",
        f"Tag Name,TI101\nZero,0\nSpan,1000\nEng Units,DEG F\n{A},698\n",
        f"UOM,DEGF\ntime,TI101\n{A},698\n",
        f"time,TI101\n,Outlet temperature (°F)\n{A},698\n",
        f"Temperatures in °F\ntime,TI101\n{A},698\n",
        f"time,tag,value (°F)\n{A},TI101,698\n",
        f"time,tag,value,Units\n{A},TI101,698,°F\n",
        f"time,tag,value,Unit\n{A},TI101,698,degF\n",
        f"time,tag,value,Unit\n{A},TI101,370,CDU\n",
        f"time,TI101\n,Tube skin temp F\n{A},370\n",
        f"time,tag,value,uom\n{A},TI101,370,None\n",
        f"Alarm at 700 °F\ntime,TI101\n{A},370\n",
        f'{{"tag": "TI101", "uom": "degF", "data": [{{"time": "{A}", "value": 698}}]}}',
    ],
)
def test_a_stated_unit_is_converted_and_never_taken_as_celsius(tmp_path, content):
    assert values(read(tmp_path, content)) == [370]


def test_values_come_in_the_unit_that_the_tag_declares(tmp_path):
    decoded = read(tmp_path, f"time,TF (°C),PI7 (kPag),SKIN_IN (°F)\n{A},370,250,698\n")
    assert series(decoded) == {"TF": [(A, 698)], "PI7": [(A, 2.5)], "SKIN_IN": [(A, 370)]}
    assert values(read(tmp_path, column(698, header="TF")), "TF") == [698]
    assert values(receive(reading(698, units="°F"))) == [370]


@pytest.mark.parametrize("header", ["TI101 (bar)", "TI101 (°Ré)", "PI7 (psia)"])
def test_a_unit_that_cannot_be_converted_is_refused_by_name(tmp_path, header):
    with pytest.raises(InputError, match=f"column '{header[:3]}.*cannot be converted"):
        read(tmp_path, column(1, header=header))


def test_the_last_letter_of_a_tag_is_no_unit(tmp_path):
    decoded = read(tmp_path, f"time,TI101,TI101_F,TI101_IN\n{A},1,2,3\n")
    assert values(decoded) == [1]
    assert [each.reason[:22] for each in decoded.rejected] == [
        "unknown tag 'TI101_F';",
        "unknown tag 'TI101_IN'",
    ]


UNSURE = ("uncertain", 1)
QUALITIES = {
    None: {"Good": 1, "": 1, "true": 1, "192": 1, "Good_LocalOverride": 1, "Uncertain": UNSURE,
           "false": "bad",
           "BadSensorFailure": "bad", "Bad_Stale": "bad", "0x808C0000": "bad", "2156658688": "bad"},
    "opc_da": {"0": "bad", "24": "bad", "64": UNSURE, "84": UNSURE, "193": 1, "216": 1, "1216": 1},
    "opc_ua": {"0": 1, "192": 1, "0x00960000": 1, "0x40900000": UNSURE, "0x80310000": "bad"},
    "ignition": {"0": 1, "203": 1, "1073742081": UNSURE, "-2147483132": "bad", "-1073741056": "bad"},
    "sparkplug": {"0": "bad", "192": 1, "500": "bad"},
    "ip21": {"0": 1, "1": UNSURE, "2": "bad", "4": 1, "6": "bad"},
    "boolean": {"0": "bad", "1": 1},
}  # fmt: skip


@pytest.mark.parametrize("convention", QUALITIES)
def test_quality_follows_the_convention(tmp_path, convention):
    codes, meant = QUALITIES[convention], list(QUALITIES[convention].values())
    content = "time,tag,value,quality\n" + "".join(f"{A},TI101,1,{code}\n" for code in codes)
    assert values(read(tmp_path, content, quality=convention)) == meant
    source = {"format": "iowatch", "quality": convention}
    assert values(receive([reading(1, quality=code) for code in codes], source)) == meant


def test_a_quality_of_0_names_the_setting_unless_the_header_settles_it(tmp_path):
    rows = f"{A},TI101,1,192\n{A},TI101,1,0\n"
    with pytest.raises(InputError, match=r"line 3: ambiguous quality: 0 .*--quality"):
        read(tmp_path, f"time,tag,value,quality\n{rows}")
    assert values(read(tmp_path, f"time,tag,value,OpcQuality\n{rows}")) == [1, "bad"]
    assert faults(receive(reading(1, quality=0))) == [("here", "ambiguous quality")]


def test_a_column_of_qualities_counts_whatever_it_is_called(tmp_path):
    assert values(read(tmp_path, f"time,tag,value,Flag\n{A},TI101,1,Bad\n")) == ["bad"]
    assert values(read(tmp_path, f"time,TI101,Flag\n{A},1,Bad\n{A},2,Good\n")) == ["bad", 2]
    assert values(read(tmp_path, f"time,TI101,TI999\n{A},1,Bad\n")) == [1]


def test_a_quality_word_that_is_not_known_is_never_taken_as_good(tmp_path):
    content = f"time,tag,value,Status\n{A},TI101,1,Running\n"
    assert faults(read(tmp_path, content)) == [("data.csv line 2", "quality not understood")]
    assert values(read(tmp_path, content, columns={"quality": ""})) == [1]


@pytest.mark.parametrize(
    "header",
    ["TI101,Status,TI102,Status", "TI101,Status,TI102,Status.1", "TI101,TI101 Quality,TI102,TI102.Q"],
)
def test_quality_columns_in_a_wide_table(tmp_path, header):
    decoded = read(tmp_path, f"time,{header}\n{A},1,Good,2,Bad\n{A},,Bad,4,Good\n")
    assert (values(decoded), values(decoded, "TI102")) == ([1, "bad"], ["bad", 4])
