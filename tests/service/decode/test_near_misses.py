"""Exports in which a plausible number is the wrong one."""

import pytest

from iowatch.errors import InputError
from iowatch.plant import parse_plant
from tests.service.decode.rig import faults, plant, plant_text, read, receive, series, times, values

CHICAGO = plant("America/Chicago")
WALL = "Equipment,CML,Date,"


def warned(decoded, words):
    return any(words in warning for warning in decoded.warnings)


@pytest.mark.parametrize(
    ("columns", "actual"),
    [
        ("Wall (in),Reading (in)", "Reading (in)"),
        ("Thickness (in),Measured (in)", "Measured (in)"),
        ("Wall thickness (in),Actual", "Actual"),
    ],
)
def test_a_nominal_wall_is_not_taken_for_the_measured_one(tmp_path, columns, actual):
    text = f"{WALL}{columns}\nE-8,1,2024-01-13,0.375,0.372\n"
    with pytest.raises(InputError, match="choose with --column thickness="):
        read(tmp_path, text)
    chosen = read(tmp_path, text, columns={"thickness": actual}, thickness_unit="in")
    assert [row.thickness_mm for row in chosen.batch.thickness] == [9.4488]


@pytest.mark.parametrize("header", ["Measured (mm)", "Actual (mm)", "Reading (mm)"])
def test_a_length_makes_a_vague_header_a_thickness(tmp_path, header):
    decoded = read(tmp_path, f"{WALL}Nominal (mm),{header}\nE-8,1,2024-01-13,10,8.2\n")
    assert [row.thickness_mm for row in decoded.batch.thickness] == [8.2]


def test_a_thick_quadrant_does_not_replace_a_thin_one(tmp_path):
    text = f"{WALL}Position,Thickness (mm)\nE-8,1,2024-01-13,N,6.1\nE-8,{{}},2024-01-13,S,9.2\n"
    with pytest.raises(InputError, match=r"differ in 'Position'.*a cml of its own"):
        read(tmp_path, text.format(1))
    assert len(read(tmp_path, text.format(2)).batch.thickness) == 2


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("item,cml,time,thickness_mm", "E-8,1,2024-01-13,6.1", "E-8,1,2024-01-13,9.2"),
        ("id,item,due", "WO-7,E-8,2024-01-13", "WO-7,F-1,2024-01-13"),
    ],
)
def test_a_row_that_replaces_another_is_pointed_out(tmp_path, header, first, second):
    assert warned(read(tmp_path, f"{header}\n{first}\n{second}\n"), "only the last counts")
    assert not read(tmp_path, f"{header}\n{first}\n{first}\n").warnings


@pytest.mark.parametrize(("wall", "is_suspect"), [(0.375, True), (375, True), (95, True), (2.5, False)])
def test_a_wall_far_from_nominal_is_pointed_out(tmp_path, wall, is_suspect):
    site = plant(extra="nominal_thickness_mm = 9.5")
    decoded = read(tmp_path, f"item,cml,time,thickness_mm\nTuyère,1,2024-01-13,{wall}\n", site=site)
    assert warned(decoded, "nominally 9.5 mm") == is_suspect


@pytest.mark.parametrize(
    ("tag", "value", "likely"),
    [
        ("TI101", 650, "degF"),
        ("TF", 305, "degC"),
        ("TI101", 25, None),
        ("TI101", 420, None),
        ("TF", 570, None),
    ],
)
def test_an_unlabelled_scale_that_does_not_fit_the_item_is_pointed_out(tmp_path, tag, value, likely):
    decoded = read(tmp_path, f"time,tag,value\n2024-01-13,{tag},{value}\n")
    assert values(decoded, tag) == [value]
    assert warned(decoded, f'set uom = "{likely}"') if likely else not decoded.warnings


def test_a_long_table_may_state_the_scale_in_its_descriptions(tmp_path):
    rows = ["TI101,Outlet (deg F),572", "TI102,Limit 700 °F,300", "PI7,,3"]
    decoded = read(tmp_path, "time,tag,description,value\n" + "".join(f"2024-01-13,{row}\n" for row in rows))
    assert [values(decoded, tag) for tag in ("TI101", "TI102", "PI7")] == [[300], [300], [3]]


def test_a_tag_that_a_title_could_not_convert_is_named(tmp_path):
    decoded = read(tmp_path, "All temperatures in °F\ntime,TI101,SKIN_IN,PI7\n2024-01-13,572,700,3\n")
    assert warned(decoded, "'SKIN_IN' was not converted") and not warned(decoded, "PI7")


def test_a_code_for_no_value_is_not_converted_into_a_temperature(tmp_path):
    site = parse_plant(plant_text().replace('id = "TI101",', 'id = "TI101", bad_values = [0],'))
    assert values(read(tmp_path, "time,TI101 (°F)\n2024-01-13,572\n2024-01-14,0\n", site=site)) == [300, 0]
    message = [{"tag": "TI101", "time": f"2024-01-1{n}", "value": 572 * n, "uom": "°F"} for n in (0, 1)]
    assert values(receive(message, site=site)) == [0, 300]


@pytest.mark.parametrize(
    ("header", "cells", "second"),
    [
        ("IP_TREND_QSTATUS", ("Good", "Suspect", "Bad"), ("uncertain", 2)),
        ("Quality Flag", (192, 64, 0), ("uncertain", 2)),
        ("Confidence", (100, 50, -1), ("uncertain", 2)),
        ("IsBad", ("False", 0, "True"), 2),
    ],
)
def test_other_historians_quality_columns_count(tmp_path, header, cells, second):
    rows = "".join(f"TI101,2024-01-1{n},{n},{cell}\n" for n, cell in enumerate(cells, 1))
    decoded = read(tmp_path, f"tag,time,value,{header}\n{rows}", quality="opc_da")
    assert values(decoded) == [1, second, "bad"]


def test_a_result_that_the_lab_took_back_is_rejected(tmp_path):
    text = "Date,Crude Sulfur,Feed TAN,Status\n2024-01-13,2.5,0.3,Approved\n2024-01-14,9.5,0.3,Cancelled\n"
    decoded = read(tmp_path, text)
    assert (values(decoded, "CDU.sulphur"), values(decoded, "CDU.tan")) == ([2.5], [0.3])
    assert faults(decoded) == [("data.csv line 3", "assay is marked as not to be used")]
    assert not series(receive({"unit": "CDU", "time": "2024-01-13", "tan": 9, "quality": "bad"}, "assays"))


@pytest.mark.parametrize(("header", "gap"), [("Date,Time", ","), ("Time", " ")])
def test_am_and_pm_may_have_a_column_of_their_own(tmp_path, header, gap):
    text = f"{header},AM/PM,TI101\n1/13/2024{gap}12:30,AM,300\n1/13/2024{gap}1:00,PM,310\n"
    assert times(read(tmp_path, text)) == ["2024-01-13 00:30", "2024-01-13 13:00"]


@pytest.mark.parametrize(
    ("header", "hour"),
    [
        ('"Date Time, GMT-06:00"', 18),
        ("logged_utc", 12),
        ("Time (Coordinated Universal Time)", 12),
        ("Logged Europe/Rome", 10),
        ("Time (local; not UTC)", 17),
        ("Outcome time", 17),
    ],
)
def test_a_zone_is_found_among_a_header_s_other_words(tmp_path, header, hour):
    decoded = read(tmp_path, f"{header},TI101\n2024-07-13 12:00,300\n", site=CHICAGO)
    assert times(decoded) == [f"2024-07-13 {hour}:00"]


@pytest.mark.parametrize("zone", ["Eastern", "W. Europe Standard Time", "UTC+01:00 Amsterdam"])
def test_a_zone_that_is_named_vaguely_must_be_settled(tmp_path, zone):
    text = f"Time [{zone}],TI101\n2024-07-13 12:00,300\n"
    with pytest.raises(InputError, match="set --timezone"):
        read(tmp_path, text, site=CHICAGO)
    assert times(read(tmp_path, text, site=CHICAGO, timezone="Europe/Amsterdam")) == ["2024-07-13 10:00"]


def test_a_zone_in_a_title_is_pointed_out_unless_it_is_the_plant_s(tmp_path):
    text = "Exported by the historian (UTC)\ntime,TI101\n2024-07-13 12:00,300\n"
    assert warned(read(tmp_path, text, site=CHICAGO), "a title mentions UTC")
    assert not read(tmp_path, text).warnings
