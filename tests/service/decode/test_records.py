"""Assays, crude slates, inspections and thickness."""

import json

import jsonschema
import pytest

from iowatch.errors import InputError
from iowatch.records import RECORDS
from tests.service.decode.rig import faults, plant, read, receive, series, values, when

D = "2024-03-13"
TWO_UNITS = plant(extra='[[unit]]\nid = "VDU"')


def assayed(decoded):
    return values(decoded, "CDU.sulphur"), values(decoded, "CDU.tan")


@pytest.mark.parametrize(
    "content",
    [
        f"unit,time,sulphur,tan\nCDU,{D},2.05,0.16\n",
        f"Unit,Timestamp,Sulfur (wt%),TAN mgKOH/g\nCDU,{D},2.05,0.16\n",
        f"Date,S ppm,Total Acid Number\n{D},20500,0.16\n",
        f"date,sulfur_wt_pct,tan_mg_koh_g\n{D},2.05,0.16\n",
        f"Date,% Sulfur ASTM D4294,TAN (D664)\n{D},2.05,0.16\n",
        f"Date,Sulphur,TAN\n,mg/kg,mg KOH/g\n{D},20500,0.16\n",
        f"Sulphur in ppm\nDate,Sulphur,TAN\n{D},20500,0.16\n",
        f"Date,Sulphur,TAN,Units\n{D},20500,0.16,ppm\n",
        f"Date;Sulphur;TAN\n{D};2,05 %;0,16\n",
        f"Report date,Sample date,S,TAN\n2024-03-20,{D},2.05,0.16\n",
        f"Sampled,Unit,Analyte,Result,Units\n{D},CDU,Sulfur,20500,ppm\n{D},CDU,TAN,0.16,mg KOH/g\n",
        f'{{"unit": "CDU", "time": "{D}", "sulfur_ppm": 20500, "tan": 0.16}}',
    ],
)
def test_an_assay_as_labs_write_it(tmp_path, content):
    decoded = read(tmp_path, content)
    assert series(decoded) == {"CDU.sulphur": [(f"{D} 00:00", 2.05)], "CDU.tan": [(f"{D} 00:00", 0.16)]}
    assert decoded.rejected == []


def test_a_blank_leaves_a_property_unchanged_and_a_detection_limit_is_its_value(tmp_path):
    decoded = read(tmp_path, f"time,sulphur,tan\n{D},2,\n{D},n/a,<0.05\n")
    assert (assayed(decoded), decoded.taken) == (([2], [0.05]), 2)


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"sulphur": 20500}, "sulphur out of range"),
        ({"sulphur": 2, "tan": -1}, "tan out of range"),
        ({"sulphur": None}, "assay gives neither sulphur nor TAN"),
        ({"sulphur": 2, "sulfur": 3}, "sulphur is given twice"),
        ({"sulphur": float("nan"), "tan": 1}, "not a finite number"),
        ({"sulphur": True}, "not a number"),
        ({"sulphur": 2, "unit": "X"}, "unknown unit 'X'"),
        ({"sulphur": 2, "time": "2030-01-01"}, "time is in the future"),
        ({"blend": {"Sour 1": 0.5, "Sweet": 0.4}}, "blend does not add up"),
        ({"blend": {"Sour 1": 1.5, "Sweet": -0.5}}, "blend not understood"),
        ({"blend": {"Maya": 1}}, "unknown crude 'Maya'"),
    ],
)
def test_an_assay_is_rejected_whole(fields, fault):
    decoded = receive({"unit": "CDU", "time": D} | fields, "assays")
    assert (faults(decoded), len(decoded.batch)) == ([("here", fault)], 0)


@pytest.mark.parametrize(
    "blend",
    [
        {"Sour 1": 0.6, "Sweet": 0.4},
        {"sour 1": 60, "sweet": 40, "NoTan": 0},
        "Sour 1 60%; Sweet 40%",
        "Sour 1=0,6 | Sweet=0,4",
        "60% Sour 1 + 40% Sweet",
    ],
)
def test_a_blend_mixes_by_mass(tmp_path, blend):
    # 0.6 × 3.0 + 0.4 × 0.5, and 0.6 × 0.5 + 0.4 × 0.1.
    assert assayed(receive({"unit": "CDU", "time": D, "blend": blend}, "assays")) == ([2.0], [0.34])
    in_file = f'time,blend\n{D},"{blend}"\n' if isinstance(blend, str) else str([{"time": D, "blend": blend}])
    assert assayed(read(tmp_path, in_file.replace("'", '"'))) == ([2.0], [0.34])


def test_a_measurement_outranks_the_blend_and_a_missing_property_is_not_zero():
    assert assayed(receive({"unit": "CDU", "time": D, "blend": "Sour 1", "tan": 0.9}, "assays")) == (
        [3],
        [0.9],
    )
    decoded = receive({"unit": "CDU", "time": D, "blend": {"Sour 1": 0.5, "NoTan": 0.5}}, "assays")
    assert assayed(decoded) == ([2], [])
    assert "tan is left as it was" in decoded.warnings[0]


def test_assays_that_name_no_unit_in_a_plant_with_several(tmp_path):
    content = f"time,sulphur\n{D},2\n"
    with pytest.raises(InputError, match=r"--unit.*CDU, VDU"):
        read(tmp_path, content, site=TWO_UNITS)
    assert list(series(read(tmp_path, content, site=TWO_UNITS, unit="VDU"))) == ["VDU.sulphur"]


def test_several_streams_do_not_pass_for_corrections(tmp_path):
    content = f"unit,time,Stream,sulphur\nCDU,{D},Crude,2\nCDU,{D},Naphtha,0.1\n"
    with pytest.raises(InputError, match="--where 'Stream=Crude'"):
        read(tmp_path, content)
    assert assayed(read(tmp_path, content, where={"stream": "crude"})) == ([2], [])


def test_sulphur_in_a_foreign_unit_or_far_from_nominal(tmp_path):
    with pytest.raises(InputError, match="'lb/bbl', which is no unit of sulphur"):
        read(tmp_path, f"time,S (lb/bbl)\n{D},2\n")
    assert "not a fraction or ppm" in read(tmp_path, f"time,sulphur\n{D},0.0205\n").warnings[0]


def inspections(decoded):
    return [
        (r.id, r.item, when(r.due_ms)[:10], r.done_ms and when(r.done_ms)[:10])
        for r in decoded.batch.inspections
    ]


@pytest.mark.parametrize(
    "content",
    [
        "id,item,due,done\n7,E-8,2024-03-04,2024-03-13\n008,F-1,2030-01-02,\n",
        "Work Order;Equipment;Due Date;Date Completed\n"
        "7;e-8;04/03/2024;13/03/2024\n008;F-1;02/01/2030;pending\n",
        '[{"id": 7.0, "item": "E-8", "due": "2024-03-04", "done": "2024-03-13"},'
        ' {"id": "008", "item": "F-1", "due": "2030-01-02", "done": null}]',
    ],
)
def test_inspections(tmp_path, content):
    expected = [("7", "E-8", "2024-03-04", "2024-03-13"), ("008", "F-1", "2030-01-02", None)]
    assert inspections(read(tmp_path, content)) == expected


def test_an_inspection_is_not_taken_as_undone_because_its_date_was_not_understood(tmp_path):
    decoded = read(tmp_path, f"id,item,due,done\n1,E-8,{D},✓\n2,E-8,{D},2030-01-01\n,E-8,{D},\n4,X,{D},\n")
    assert [fault for _, fault in faults(decoded)] == [
        "not a time", "time is in the future", "id is missing", "unknown item 'X'",
    ]  # fmt: skip
    with pytest.raises(InputError, match="--column done=HEADER"):
        read(tmp_path, f"id,item,due,Finished\n1,E-8,{D},{D}\n")
    with pytest.raises(InputError, match="'Status' suggests one"):
        read(tmp_path, f"id,item,due,Status\n1,E-8,{D},Complete\n")


def test_json_lines_may_mix_the_kinds(tmp_path):
    records = [
        {"tag": "TI101", "time": D, "value": 1},
        {"unit": "CDU", "time": D, "tan": 1},
        {"id": 1, "item": "E-8", "due": D},
    ]
    decoded = read(tmp_path, "\n".join(map(json.dumps, records * 2)))
    assert (values(decoded), assayed(decoded), len(inspections(decoded))) == ([1, 1], ([], [1, 1]), 2)


def thickness(decoded):
    return [(row.item, row.cml, row.thickness_mm, row.replaced) for row in decoded.batch.thickness]


@pytest.mark.parametrize(
    "content",
    [
        f"item,cml,time,thickness_mm\nE-8,01,{D},9.525\n",
        f"item,cml,time,thickness_in,replaced\nE-8,01,{D},0.375,no\n",
        f"Equipment,TML,Inspection Date,Wall Thickness (mils)\nE-8,01,{D},375\n",
        f"item,cml,date,Reading,Units\nE-8,01,{D},0.375,in\n",
        f'item,cml,date,thickness\nE-8,01,{D},0.375"\n',
        f"item,cml,date,Nominal thickness (mm),Thickness (mm),Thickness (in)\nE-8,01,{D},12.7,9.525,0.375\n",
    ],
)
def test_thickness(tmp_path, content):
    assert thickness(read(tmp_path, content)) == [("E-8", "01", 9.525, False)]


def test_thickness_without_a_unit_names_the_setting(tmp_path):
    content = f"item,cml,time,thickness,replaced\nE-8,A,{D},0.5,TRUE\n"
    with pytest.raises(InputError, match=r"line 2: .*--thickness-unit"):
        read(tmp_path, content)
    assert thickness(read(tmp_path, content, thickness_unit="in")) == [("E-8", "A", 12.7, True)]


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"thickness_mm": 0}, "thickness out of range"),
        ({"thickness_in": -1}, "thickness out of range"),
        ({"thickness_mm": 9, "thickness_in": 9}, "thickness is given twice"),
        ({"thickness_mm": 9, "units": "in"}, "wrong unit of measure"),
        ({}, "thickness is missing"),
        ({"thickness_mm": 9, "replaced": "maybe"}, "replaced is neither true nor false"),
        ({"thickness_mm": 9, "cml": ["A"]}, "cml is not text"),
    ],
)
def test_unusable_thickness(fields, fault):
    assert faults(receive({"item": "E-8", "cml": "A", "time": D} | fields, "thickness")) == [("here", fault)]


@pytest.mark.parametrize(
    ("kind", "record"),
    [
        ("readings", {"tag": "TI101", "time": D, "value": None, "quality": "bad", "uom": "degF"}),
        ("assays", {"unit": "CDU", "time": D, "sulphur": 1, "tan": 1, "blend": {"Sweet": 1}}),
        ("inspections", {"id": "1", "item": "E-8", "due": D, "done": 1710316800}),
        ("thickness", {"item": "E-8", "cml": "A", "time": D, "thickness_in": 0.5, "replaced": True}),
    ],
)
def test_the_published_models_and_the_decoder_agree_on_what_is_required(kind, record):
    schema = jsonschema.Draft202012Validator(RECORDS[kind].model_json_schema())
    for left_out in (None, *record):
        given = {key: value for key, value in record.items() if key != left_out}
        # A reading that is marked bad is worth keeping even without its value.
        is_valid = schema.is_valid(given) or left_out == "value"
        assert receive(given, kind).taken == is_valid, left_out
