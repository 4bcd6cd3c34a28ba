"""Messages in iowatch's own format and in gateways' formats. All examples are invented."""

import gzip
import json
import subprocess
import sys

import pytest

from iowatch.decode import MAX_DEPTH, MAX_MESSAGE_BYTES, MessageDecoder
from iowatch.errors import InputError
from iowatch.plant import parse_plant
from tests.service.decode.rig import NOW_MS, faults, plant, plant_text, read, receive, series, values

T0, T1, MS0, MS1 = "2025-03-01T08:00:00Z", "2025-03-01T08:01:00Z", 1740816000000, 1740816060000
GOOD_THEN_BAD = {"TI101": [("2025-03-01 08:00", 351.2), ("2025-03-01 08:01", "bad")]}
CLEAN = {"tag": "TI101", "time": T0, "value": 351.2}

SHUTDOWN = {"Name": "Shutdown", "Value": 254, "IsSystem": True}
PI_ITEMS = [{"Timestamp": T0, "Value": 351.2, "Good": True}, {"Timestamp": T1, "Value": SHUTDOWN}]
FAILED = {"Symbol": "BadSensorFailure", "Code": 0x808C0000}


def ua(*payloads, **header):
    return {"MessageType": "ua-data", "Messages": [{"Payload": each, **header} for each in payloads]}


GATEWAYS = {
    "pi_web_api": [
        {"Items": [{"Name": "TI101", "Path": "\\\\PI\\TI101", "Items": PI_ITEMS}]},
        {"Items": [{"Name": "TI101", "Value": each} for each in PI_ITEMS]},
    ],
    "opc_ua": [
        ua(
            {
                "TI101": {
                    "Value": 351.2,
                    "SourceTimestamp": "2025-03-01T08:00:00.0001234Z",
                    "ServerTimestamp": T1,
                }
            },
            {"TI101": {"StatusCode": FAILED, "SourceTimestamp": T1}},
        ),
        [
            ua({"TI101": {"Value": {"Type": 11, "Body": 351.2}, "SourceTimestamp": T0}}),
            {"MessageType": "ua-metadata", "MetaData": {}},
            {"MessageType": "ua-data", "Messages": [{"MessageType": "ua-keepalive"}]},
            ua({"TI101": {"Value": 400, "Status": 0x808C0000, "SourceTimestamp": T1}}),
        ],
        [ua({"TI101": 351.2}, Timestamp=T0), ua({"TI101": "NaN"}, Timestamp=T1)],
        [ua({"TI101": 351.2}, Timestamp=T0), ua({"TI101": 400}, Timestamp=T1, Status=0x808C)],
        [
            {
                "NodeId": "ns=2;s=TI101",
                "DisplayName": "Outlet",
                "Value": {"Value": 351.2, "SourceTimestamp": T0},
            },
            {"NodeId": "i=5", "DisplayName": "TI101", "Value": {"StatusCode": FAILED, "SourceTimestamp": T1}},
        ],
    ],
    "kepware": [
        {
            "timestamp": MS1 + 500,
            "values": [
                {"id": "CDU.PLC1.TI101", "v": 351.2, "q": True, "t": MS0},
                {"id": "CDU.PLC1.TI101", "v": 0, "q": False, "t": MS1},
            ],
        },
        [{"id": "TI101", "v": 351.2, "t": MS0}, {"id": "TI101", "v": "", "q": False, "t": MS1}],
    ],
    "telegraf": [
        {
            "metrics": [
                {
                    "name": "opcua",
                    "fields": {"TI101": 351.2, "Quality": "OK (0x0)"},
                    "timestamp": MS0 // 1000,
                },
                {
                    "name": "opcua",
                    "tags": {"id": "ns=2;s=TI101"},
                    "fields": {"temp": 351.2, "Quality": "It failed. StatusBadSensorFailure (0x808C0000)"},
                    "timestamp": MS1 * 10**6,
                },
            ]
        },
        [
            {
                "fields": {"TI101": 351.2, "quality": "Fine. StatusGood (0x0)", "DataType": "Float"},
                "timestamp": T0,
            },
            {"tags": {"id": "ns=2;s=TI101"}, "fields": {"Quality": "OK (0x0)"}, "timestamp": T1},
        ],
    ],
    "ip21": [
        {"data": [{"samples": [{"t": MS0, "v": 351.2, "l": 0}, {"t": MS1, "v": 351.2, "l": 2}]}]},
        b'{"data":[{"samples":[{"t":%d,"v":351.2,"l":4},{"t":%d,"v":-nan,"l":0}]}]}' % (MS0, MS1),
    ],
    "wonderware": [
        {
            "value": [
                {"FQN": "TI101", "DateTime": T0, "OpcQuality": 192, "Value": 664.16, "Unit": "°F"},
                {"FQN": "TI101", "DateTime": T1, "OpcQuality": 0, "Value": 0.0, "Text": "0"},
            ]
        }
    ],
}


@pytest.mark.parametrize(
    ("form", "message"), [(form, each) for form, many in GATEWAYS.items() for each in many]
)
def test_each_gateways_shape_as_a_message_and_saved_in_a_file(tmp_path, form, message):
    tag = "TI101" if form == "ip21" else None
    saved = read(tmp_path, message if isinstance(message, bytes) else json.dumps(message), tag=tag)
    for decoded in (receive(message, {"format": form, "tag": tag}), saved):
        assert (series(decoded), decoded.rejected) == (GOOD_THEN_BAD, [])


def test_a_pi_state_is_a_gap_and_never_its_code():
    items = [{"Timestamp": T0, "Value": value} for value in (350, SHUTDOWN, 351)]
    items.append({"Timestamp": T0, "Value": 352, "Good": True, "Questionable": True})
    decoded = receive({"Items": items}, {"format": "pi_web_api", "tag": "TI101"})
    assert values(decoded) == [350, "bad", 351, ("uncertain", 352)]
    assert values(receive(CLEAN | {"value": SHUTDOWN})) == ["bad"]


@pytest.mark.parametrize(
    ("source", "message", "fault"),
    [
        ("pi_web_api", {"Items": [{"Errors": ["Timed out"]}]}, "the server reported an error"),
        ("pi_web_api", {"Items": PI_ITEMS[:1]}, "tag is missing"),
        ("ip21", {"data": [{"samples": [{"er": 5, "es": "No such tag"}]}]}, "the server reported an error"),
        ("opc_ua", ua({"TI101": {"Value": "Infinity", "SourceTimestamp": T0}}), "not a finite number"),
        ("opc_ua", ua({"TI101": {"Value": 1}}), "time is missing"),
        ("kepware", {"id": "TI101", "v": 1, "q": 0, "t": MS0}, "ambiguous quality"),
        *((form, CLEAN | {"value": None}, "not ") for form in GATEWAYS),
    ],
)
def test_what_a_gateway_cannot_give_is_rejected(source, message, fault):
    decoded = receive(message, {"format": source})
    assert decoded.taken == 0
    assert [each.reason[: len(fault)] for each in decoded.rejected] == [fault]


def test_a_gateways_unknown_tag_is_named_once_for_a_batch():
    site = plant(extra='[[source]]\nid = "k"\nformat = "kepware"\ntopic = "plant.kepware"')
    decoder = MessageDecoder(site, NOW_MS)
    for offset in range(50):
        decoder.add(b'{"values":[{"id":"FI9","v":1,"t":%d}]}' % MS0, site.sources["k"], f"offset {offset}")
    assert [(each.origin, each.count) for each in decoder.finish().rejected] == [("offset 0", 50)]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"records": "payload.metrics", "tag": "name", "time": "timestamp", "value": "value",
             "quality": "properties.Quality.value"},
            {"payload": {"metrics": [
                {"name": "TI101", "timestamp": MS0, "value": 351.2},
                {"name": "TI101", "timestamp": MS1, "value": 9,
                 "properties": {"Quality": {"value": -2147483132}}},
            ]}},
        ),
        (
            {"records": "points", "tag": "$.meta.tag", "time": "at.0", "value": "at.1"},
            {"meta": {"tag": "TI101"}, "points": [{"at": [T0, 351.2]}, {"at": [T1, None]}]},
        ),
        ({"time": "Timestamp"}, [{"Timestamp": T0, "TI101": 351.2}, {"Timestamp": T1, "TI101": None}]),
        (
            {"time": "ts", "tag": "asset", "value": "values"},
            [{"ts": at, "asset": "CDU.PLC1", "values": {"TI101": v}}
             for at, v in ((T0, 351.2), (T1, SHUTDOWN))],
        ),
    ],
)  # fmt: skip
def test_a_field_mapping(fields, message):
    decoded = receive(message, {"format": "mapped", "fields": fields, "quality": "ignition"})
    assert (series(decoded), decoded.rejected) == (GOOD_THEN_BAD, [])


def test_a_mapped_quality_that_a_whole_message_lacks_is_pointed_out():
    source = {
        "format": "mapped",
        "fields": {"tag": "tag", "time": "time", "value": "value", "quality": "qualty"},
    }
    assert "'qualty'" in receive(CLEAN | {"quality": "bad"}, source).warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('[[source]]\nid = "a"\nformat = "opcua"', "did you mean 'opc_ua'"),
        ('[[source]]\nid = "a"\nformat = "mapped"', "needs fields"),
        ('[[source]]\nid = "a"\nformat = "ip21"\ntopic = "a b"', "Kafka topic"),
        ('[files]\nencoding = "rot13"', "unknown encoding"),
        ('[files]\ncolumns = { tim = "A" }', "did you mean 'time'"),
    ],
)
def test_faults_in_the_plant_files_tables(table, message):
    with pytest.raises(InputError, match=message):
        parse_plant(plant_text(extra=table))


def test_one_bad_record_does_not_spoil_its_array():
    good = json.dumps(CLEAN)
    bad = [good.replace("351.2", text) for text in ("NaN", "-Infinity", "1e999", "true", "[1]")]
    others = ["7", good.replace("TI101", "X"), good.replace("value", "valeu"), good.replace("2025", "2035")]
    decoded = receive(f"[{','.join([good, *bad, *others, good])}]".encode())
    assert (values(decoded), decoded.taken) == ([351.2, 351.2], 2)
    assert faults(decoded) == [
        (f"here[{index}]", fault)
        for index, fault in enumerate(
            [*["not a finite number"] * 3, *["not a number"] * 2, "not a JSON object", "unknown tag 'X'",
             "value is missing", "time is in the future"],
            1,
        )
    ]  # fmt: skip
    assert '"valeu": 351.2' in decoded.rejected[7].payload


@pytest.mark.parametrize(
    ("payload", "fault"),
    [
        (b"", "message is empty"),
        (b"\xff\x00{", "not valid JSON"),
        (b" " * MAX_MESSAGE_BYTES + json.dumps(CLEAN).encode(), "message is too large"),
        (gzip.compress(b" " * 2 * MAX_MESSAGE_BYTES), "message is too large"),
        (b"[" * (MAX_DEPTH + 1) + b"]" * (MAX_DEPTH + 1), "nested too deeply"),
        (b"[" * 1_000_000, "nested too deeply"),
        (b'"' + b'\\"[' * 300_000, "not valid JSON"),
    ],
    ids=range(7),
)
def test_a_message_that_is_refused_whole(payload, fault):
    assert faults(receive(payload)) == [("here", fault)]


@pytest.mark.parametrize(
    "payload",
    [
        json.dumps(CLEAN).encode("utf-8-sig"),
        json.dumps(CLEAN).encode("utf-16"),
        gzip.compress(json.dumps(CLEAN).encode(), mtime=0),
        json.dumps({"TagName": "ti101", "Timestamp": MS0, "Value": "351.2", "note": "[" * 99}).encode(),
        json.dumps({"tag": "TI101", "date": "2025-03-01", "time": "08:00", "value": 351.2}).encode(),
        json.dumps(CLEAN).encode() + b"\n{broken\n",
    ],
)
def test_other_ways_to_send_one_reading(payload):
    assert series(receive(payload)) == {"TI101": [("2025-03-01 08:00", 351.2)]}


def test_a_quality_under_another_key_is_not_passed_over():
    assert values(receive(CLEAN | {"Status": "Bad"})) == ["bad"]


def test_messages_need_no_polars():
    code = "import sys, iowatch.decode; assert 'polars' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_message_of_countless_scraps_is_refused_whole():
    decoder = MessageDecoder(plant(), NOW_MS)
    decoder.add(b"[" + b"1," * 200_000 + b"1]", "readings", "here")
    assert [each.reason for each in decoder.finish().rejected] == [
        "too many records: the limit is 200,000 in one message"
    ]


def test_corrections_keep_their_order_whichever_way_each_message_is_read():
    decoder = MessageDecoder(plant(), NOW_MS)
    for message in (
        [CLEAN | {"value": 1}, CLEAN | {"value": 2, "time": MS0}],
        CLEAN | {"value": "3"},
        [CLEAN | {"value": 4}, CLEAN | {"tag": "TI102"}, CLEAN | {"value": 5}],
        [CLEAN | {"value": 6}, CLEAN | {"time": "2199-01-01T00:00:00Z"}],
    ):
        decoder.add(json.dumps(message).encode(), "readings", "here")
    decoded = decoder.finish()
    assert series(decoded)["TI101"] == [("2025-03-01 08:00", value) for value in range(1, 7)]
    assert (decoded.taken, decoded.rejected_count) == (7, 1)
