import jsonschema
import pytest

from iowatch import demo
from iowatch.decode import Decoded
from iowatch.events import COLLECTIONS, Rejected
from iowatch.times import MINUTE_MS
from iowatch.web.filters import MAX_PAGE
from tests.service.web.rig import START_MS, Site, reading


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    """The simulated unit, which has events of every type."""
    site = Site(tmp_path_factory.mktemp("unit"), demo.plant_text())
    rejected = [Rejected.of("bad", f"line {number}", "") for number in range(9)]
    site.service.backend.take([Decoded(demo.Simulation(START_MS).history(), rejected)])
    # Walls are fitted one at a time, in later steps.
    for _ in demo.plant().items:
        site.work(1000)
    yield site
    site.close()


def pages(site, url):
    while url:
        response = site.http.get(url)
        yield response
        url = response.links.get("next", {}).get("url")


@pytest.mark.parametrize("collection", COLLECTIONS.values())
def test_pages_add_up_to_the_whole_listing_which_fits_its_published_schema(unit, collection):
    whole = unit.get(collection)
    paged = list(pages(unit, f"/api/v1/{collection}?limit=3"))
    assert whole
    assert [each for page in paged for each in page.json()] == whole
    assert len(paged) == -(-len(whole) // 3)
    assert {page.headers["x-total-count"] for page in paged} == {str(len(whole))}
    document = unit.http.get("/openapi.json").json()
    answer = document["paths"][f"/api/v1/{collection}"]["get"]["responses"]["200"]
    jsonschema.validate(whole, answer["content"]["application/json"]["schema"] | document)


@pytest.mark.parametrize(
    ("collection", "params", "wanted"),
    [
        ("assessments", {"item": "E-8"}, lambda each: each["item"] == "E-8"),
        ("assessments", {"unit": "VDU", "closed": False}, lambda a: a["unit"] == "VDU" and not a["closed"]),
        ("assessments", {"window": "2023-Q3"}, lambda each: each["window"] == "2023-Q3"),
        ("assessments", {"risk_band": "low"}, lambda each: each["risk_band"] == "low"),
        # Times without a zone are the plant's, as its quarters are.
        (
            "assessments",
            {"since": "2023-07-01", "until": "2023-10-01T00:00"},
            lambda each: each["window"] == "2023-Q3",
        ),
        ("exceedances", {"open": True}, lambda each: each["end"] is None),
        (
            "exceedances",
            {"open": False, "level": "critical"},
            lambda e: e["end"] and e["level"] == "critical",
        ),
        ("alerts", {"state": "firing"}, lambda each: each["state"] == "firing"),
        ("alerts", {"open": False}, lambda each: each["late"]),
        ("alerts", {"status": "not_required"}, lambda each: each["late"]),
        ("alerts", {"tag": "TI-1078"}, lambda each: each["tag"] == "TI-1078"),
        ("cmls", {"cml": "elbow 1"}, lambda each: each["cml"] == "elbow 1"),
    ],
)
def test_a_filter_gives_exactly_what_matches(unit, collection, params, wanted):
    whole, found = unit.get(collection), unit.get(collection, **params)
    assert 0 < len(found) < len(whole)
    assert found == list(filter(wanted, whole))


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("iten=E-8", "iten: this route has no such parameter"),
        ("item=E8", "did you mean 'E-8'"),
        ("item=' OR 1=1 --", "the plant has no"),
        ("state=open", "state:"),
        ("since=yesterday", "since:"),
        ("limit=0", "limit:"),
        ("after=WzFd", "after:"),
        ("after=%ff%00", "after:"),
    ],
)
def test_a_wrong_filter_is_an_error_rather_than_a_plausible_listing(unit, query, said):
    response = unit.http.get(f"/api/v1/alerts?{query}")
    assert response.status_code == 422
    assert said in response.json()["detail"]


def test_without_a_limit_nothing_is_cut(site):
    count = MAX_PAGE + 7
    with site.service.data.writing() as database:
        database.keep(Rejected.of("bad", f"line {number}", "x" * 100) for number in range(count))
    assert [each["origin"] for each in site.get("rejected")] == [f"line {n}" for n in range(count)]


def test_a_correction_between_pages_withdraws_its_event_and_skips_no_other(site):
    times = [START_MS - minutes * MINUTE_MS for minutes in range(6, 0, -1)]
    site.post("readings", list(map(reading, times, [310, 250, 320, 250, 330, 250])))
    peaks = []
    for page in pages(site, "/api/v1/exceedances?limit=1"):
        peaks += [each["peak"] for each in page.json()]
        site.post("readings", reading(times[0], 250))
    assert peaks == [310, 320, 330]
    assert [each["peak"] for each in site.get("exceedances")] == [320, 330]
