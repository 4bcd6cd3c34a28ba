"""Every panel's query on a real InfluxDB, against what `iowatch replay` makes of the same records."""

from collections import defaultdict
from datetime import datetime

import pytest

from iowatch import demo
from iowatch.times import DAY_MS, HOUR_MS, to_ms
from tests.deploy.boards import BOARDS, Page

pytestmark = pytest.mark.servers

LIFE = {
    "Risk": "risk", "Band": "risk_band", "k": "k", "RUL, d": "rul_days", "ΔRUL, d": "delta_rul_days",
    "Days": "days", "Coverage": "coverage", "PoF, 1/y": "pof.pof_per_year",
}  # fmt: skip
THREAT = {"Item": "item", "Threat": "kind", "Grade": "grade", "Score": "score", "As of": "end"}
ALERT = {"Severity": "severity", "Since": "start", "Unit": "unit", "Item": "item", "Action": "action"}
TIMES = ("start", "end", "measured", "next_due", "estimate.time", "estimate.end_of_life.")


def ms(text):
    return text and to_ms(datetime.fromisoformat(text))


def value_at(event, path):
    for key in path.split("."):
        event = event and event[key]
    return ms(event) if path.startswith(TIMES) else event


def assert_shows(rows, events, columns):
    """Row for event, with no row left over. `columns` gives each title's path in an event."""
    shown = [tuple(row[title] for title in columns) for row in rows]
    wanted = [tuple(value_at(event, path) for path in columns.values()) for event in events]
    assert len(shown) == len(wanted)
    assert set(shown) == set(wanted)


def of(item, events):
    return [event for event in events if event["item"] == item]


def latest(events):
    return list({event["item"]: event for event in sorted(events, key=lambda each: each["window"])}.values())


def firing(deployed):
    return [alert for alert in deployed.replayed["alerts"] if alert["state"] == "firing"]


@pytest.fixture(scope="module")
def overview(deployed):
    return Page(deployed.bucket, "plant", deployed.now_ms)


@pytest.fixture(scope="module")
def pages(deployed):
    items = [*demo.plant().items, deployed.awkward]
    return {item: Page(deployed.bucket, "item", deployed.now_ms, item) for item in items}


def test_the_store_holds_points_that_must_not_show(deployed):
    for measurement, where in [
        ("assessment", "item = 'removed item'"),
        ("wall", "item = 'removed item'"),
        ("exceedance", "iow = 'IOW 76' AND open = false"),
        ("exceedance", "iow = 'IOW 76' AND open = true"),
        ("alert", "state = 'firing'"),
    ]:
        assert deployed.bucket.query(f"SELECT * FROM {measurement} WHERE withdrawn = true AND {where}"), where


@pytest.mark.parametrize("name", BOARDS)
def test_every_column_of_every_panel_has_a_value(deployed, pages, name):
    """InfluxDB answers a misspelt field with nulls. On the item dashboard, one item that has it will do."""
    opened = pages.values()
    if name != "item":
        opened = [Page(deployed.bucket, name, deployed.now_ms + HOUR_MS, span_ms=2 * HOUR_MS, interval="5s")]

    def filled(target):
        columns = defaultdict(bool)
        for page in opened:
            for row in page.query(target["query"]):
                for column, value in row.items():
                    columns[column] |= value is not None
            if columns and all(columns.values()):
                break
        return columns

    for panel in BOARDS[name]["panels"]:
        results = list(map(filled, panel["targets"]))
        # The matrix has a query for each band, and a band may be empty.
        assert (any if panel["type"] == "xychart" else all)(results), panel["title"]
        assert all(all(columns.values()) for columns in results), (panel["title"], results)


def test_the_overview_shows_each_items_latest_quarter(deployed, overview):
    now = latest(deployed.replayed["assessments"])
    assert_shows(overview.rows("Worst items"), now, LIFE | {"Item": "item", "As of": "end"})
    coverage = {"Item": "item", "Coverage": "coverage", "Assays": "assay_coverage"}
    assert_shows(overview.rows("Coverage"), now, coverage)


def test_the_matrix_has_each_item_once_in_its_band(deployed, overview):
    rows, now = overview.rows("Risk matrix"), latest(deployed.replayed["assessments"])
    assert_shows(rows, now, {"Item": "item", "k × P": "probability", "Risk": "risk"})
    places = {row["Item"]: row for row in rows}
    assert [places[each["item"]][each["risk_band"]] for each in now] == [each["consequence"] for each in now]


def test_open_alerts_are_those_that_are_firing(deployed, overview, pages):
    assert_shows(overview.rows("Open alerts"), firing(deployed), ALERT)
    for item in ("E-8", "F-1", "L-140", "PL-1"):
        assert_shows(pages[item].rows("Open alerts"), of(item, firing(deployed)), ALERT)


def test_threats_come_with_their_label(deployed, overview, pages):
    now = latest(deployed.replayed["threats"])
    rows = overview.rows("Other threats")
    assert_shows(rows, now, THREAT)
    assert ["uncalibrated defaults" in row["Notes"] for row in rows] == [True, True]
    for item, page in pages.items():
        assert_shows(page.rows("Other threats"), of(item, now), THREAT)


def test_the_item_list_and_the_limits_are_the_plant_files(pages):
    assert sorted(pages["F-1"].choices["item"]) == sorted(pages)
    assert pages["F-1"].chosen["temperature_tag"] == "TI-1078"
    assert [pages[item].choices["watched"] for item in ("F-1", "L-131")] == [[], ["CDU.tan"]]
    assert set(pages["L-310"].choices["watched"]) == {"AI-3310"}

    def limits(item, title):
        return [
            (row["iow"], row["side"], row["threshold"]) for row in pages[item].rows(title) if "iow" in row
        ]

    assert limits("F-1", "Temperature") == [("IOW 78", "high", 365)]
    assert limits("L-310", "Other watched tag") == [("IOW 97", "high", 8.5), ("IOW 97", "low", 5.5)]
    assert pages["L-310"].rows("Temperature") == []


def test_an_item_shows_its_own_quarters(deployed, pages):
    for item, page in pages.items():
        quarters = of(item, deployed.replayed["assessments"])
        assert_shows(page.rows("Now"), latest(quarters), LIFE | {"Quarter": "window", "As of": "end"})
        listed = {"Quarter": "window", "Wall loss, mm": "wall_loss_mm", "Closed": "closed", "Model": "model"}
        assert_shows(page.rows("Quarters"), quarters, LIFE | listed)
        failure = {"Category": "pof.category", "Damage factor": "pof.damage_factor", "CML": "pof.cml"}
        assert_shows(page.rows("Probability of failure"), latest(quarters), failure)


@pytest.mark.parametrize(
    ("title", "columns"),
    [
        ("ΔRUL against calendar time, days", {"ΔRUL": "delta_rul_days", "Calendar": "days"}),
        ("RUL, days", {"RUL": "rul_days"}),
        ("k", {"k": "k"}),
        ("Wall loss in the quarter, mm", {"Wall loss": "wall_loss_mm"}),
    ],
)
def test_each_quarters_curve_ends_on_its_assessment(deployed, pages, title, columns):
    rows, quarters = pages["E-8"].rows(title), of("E-8", deployed.replayed["assessments"])
    last_days = [[row for row in rows if row["time"] < ms(each["end"])][-1] for each in quarters]
    assert_shows(last_days, quarters, columns)
    assert len({row["time"] for row in rows}) == len(rows) > 700


def test_exceedances_are_listed_and_marked(deployed, pages):
    columns = {
        "IOW": "iow",
        "Start": "start",
        "End": "end",
        "Hours": "hours",
        "Peak": "peak",
        "Limit": "limit",
    }
    for item, page in pages.items():
        spells = of(item, deployed.replayed["exceedances"])
        assert_shows(page.rows("Exceedances"), spells, columns)
        hot = [each for each in spells if each["tag"] == page.chosen["temperature_tag"]]
        assert sorted((mark["time"], mark["until"]) for mark in page.marks()) == sorted(
            (ms(each["start"]), ms(each["end"]) or deployed.now_ms) for each in hot
        )


def test_an_exceedance_that_began_before_the_time_range_shows(deployed):
    closed, running = sorted(of("E-8", deployed.replayed["exceedances"]), key=lambda each: each["start"])[-2:]
    for spell, until_ms in [(closed, ms(closed["end"]) - HOUR_MS), (running, deployed.now_ms)]:
        page = Page(deployed.bucket, "item", until_ms, "E-8", span_ms=HOUR_MS)
        assert_shows(page.rows("Exceedances"), [spell], {"Start": "start"})
        assert [mark["time"] for mark in page.marks()] == [ms(spell["start"])]


def test_charts_of_conditions_keep_every_peak_and_leave_out_bad_readings(deployed, pages):
    readings = {ms(each["time"]): each for each in deployed.records["readings"] if each["tag"] == "TI-1078"}
    steps = defaultdict(list)
    for time_ms, reading in readings.items():
        if reading.get("quality") != "bad":
            steps[time_ms - time_ms % (DAY_MS // 2)].append(reading["value"])
    rows = [row for row in pages["F-1"].rows("Temperature") if row.get("Highest")]
    assert {row["time"]: (row["Lowest"], row["Highest"]) for row in rows} == {
        time_ms: (min(values), max(values)) for time_ms, values in steps.items()
    }
    assays = [each for each in deployed.records["assays"] if each["unit"] == "CDU"]
    for title, column, key in [("Sulphur, wt%", "Sulphur", "sulphur"), ("TAN, mg KOH/g", "TAN", "tan")]:
        shown = {row["time"]: row[column] for row in pages["F-1"].rows(title)}
        assert shown == {ms(each["time"]): each[key] for each in assays if key in each}


def test_the_wall_is_as_measured_and_estimated(deployed, pages):
    measured = {
        "CML": "cml", "Measured": "measured", "Wall, mm": "thickness_mm", "Next due": "next_due",
        "Long term, mm/y": "long_term_mm_y", "Short term, mm/y": "short_term_mm_y",
        "Life from then, y": "remaining_life_years", "Below minimum": "below_minimum",
    }  # fmt: skip
    ends = {"10%": "low", "Median": "median", "90%": "high"}
    wall = {title: f"estimate.thickness_mm.{end}" for title, end in ends.items()}
    wall |= {"Minimum": "minimum_thickness_mm", "As of": "estimate.time"}
    life = {title: f"estimate.end_of_life.{end}" for title, end in ends.items()}
    life["Rate, mm/y"] = "estimate.rate_mm_y"
    rates = {f"{share}%, mm/y": f"thinning.p{share}_mm_y" for share in (80, 90)}
    rates["Prior fits"] = "thinning.prior_conflict"
    for item, page in pages.items():
        walls = of(item, deployed.replayed["walls"])
        assert_shows(page.rows("Measured thickness"), of(item, deployed.replayed["thickness"]), measured)
        assert_shows(page.rows("Estimated wall, mm"), walls, wall)
        assert_shows(page.rows("End of life"), walls, life)
        assert_shows(page.rows("Thinning rate"), [each for each in walls if each["thinning"]], rates)


def test_a_silent_worker_is_not_counted(deployed, overview, request):
    """By the points of a worker that stopped two minutes ago."""
    recent = "SELECT count(records) FROM worker WHERE time > now() - 1m GROUP BY worker"
    deployed.bucket.write(f"worker,worker=stopped records=1 {deployed.now_ms - 120_000}")
    request.addfinalizer(lambda: deployed.bucket.query("DROP SERIES FROM worker WHERE worker = 'stopped'"))
    # The worker from before the restart drops out of the last minute at some point.
    before, (shown,), after = (
        deployed.bucket.query(recent),
        overview.rows("Workers reporting"),
        deployed.bucket.query(recent),
    )
    assert len(before) >= shown["count"] >= len(after) > 0
