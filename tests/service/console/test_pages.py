"""The console's routes without a browser. What needs one is under tests/browser."""

import re
import shutil
from contextlib import ExitStack

import httpx
import pytest

from iowatch.batch import Batch
from iowatch.decode import Decoded
from iowatch.web.running import open_service
from tests.service.analysis.rig import NOW_MS, copy_of_cluster, demo_plant, hourly, small, with_second_item
from tests.service.web.rig import listening


@pytest.fixture
def console(tmp_path, demo_folder):
    with ExitStack() as stack:

        def start(plant=None, token=None):
            if plant is None:
                shutil.copytree(demo_folder, tmp_path, dirs_exist_ok=True)
            service = stack.enter_context(
                open_service(plant or demo_plant(), tmp_path, now_ms=lambda: NOW_MS)
            )
            service.backend.advance()
            _, port = stack.enter_context(listening(service, token=token))
            url = f"http://127.0.0.1:{port}"
            client = stack.enter_context(httpx.Client(base_url=url, timeout=60, follow_redirects=True))
            client.service = service
            return client

        yield start


def test_the_api_explains_prices_and_varies_the_published_assessment(console):
    client, subject = console(), {"item": "E-8", "window": "2025-Q2"}
    (published,) = client.get("/api/v1/assessments", params=subject).json()
    assert (
        client.get("/api/v1/why", params=subject).json()["delta_rul_days"]["actual"]
        == published["delta_rul_days"]
    )
    answer = client.get("/api/v1/whatif", params=subject | {"shift": 30, "target_years": 4}).json()
    assert answer["scenario"]["k"] > answer["baseline"]["k"] == published["k"]
    assert answer["limit"]["verdict"] == "limited"
    assert client.get("/api/v1/whatif?item=E-8&nominal=true").json()["baseline"]["delta_rul_days"] == 270

    everything = client.get("/api/v1/costs?item=E-8").json()
    listed = client.get("/api/v1/exceedances?item=E-8").json()
    assert {each["exceedance"] for each in everything} == {each["id"] for each in listed}
    assert 0 < len(client.get("/api/v1/costs", params=subject).json()) < len(everything)
    assert {"/api/v1/why", "/api/v1/costs", "/api/v1/whatif"} <= set(
        client.get("/openapi.json").json()["paths"]
    )


def test_a_bad_question_gets_a_clear_answer(console):
    client = console()
    for address, status, words in (
        ("/api/v1/why?item=E8", 404, "did you mean 'E-8'"),
        ("/api/v1/why?item=E-8&window=2001-Q1", 404, "has no window"),
        ("/api/v1/costs?item=E-8&window=2001-Q1", 404, "has no window"),
        ("/api/v1/why?item=PL-1", 422, "no material"),
        ("/api/v1/whatif?item=E-8&temprature=250", 422, "temprature"),
        ("/api/v1/whatif?item=E-8&temperature=inf", 422, "finite"),
        ("/api/v1/whatif?item=E-8&temperature=1&shift=1", 422, "not both"),
        ("/api/v1/whatif?item=E-8&crude=Nope", 422, "unknown crude"),
        ("/item?id=E8", 404, "did you mean"),
        ("/alerts?item=E8", 404, "did you mean"),
        ("/alert?id=0", 404, "no alert"),
        ("/reports/2001-Q1/report.html", 404, "no quarter"),
        ("/reports/2025-Q1/other.csv", 404, "no file"),
        ("/static/..%2Fapi.py", 404, "Not Found"),
    ):
        response = client.get(address)
        assert (response.status_code, words in response.text) == (status, True), address


def test_nothing_about_the_plant_is_shown_without_a_token(console):
    client = console(token="a-long-enough-token")
    for page in ("/", "/frame", "/item", "/why", "/whatif", "/alerts", "/alert", "/data", "/reports"):
        response = client.get(f"{page}?id=E-8")
        assert response.url.path == "/login" and "crude unit" not in response.text
    assert client.get("/reports/2025-Q1/assessments.csv").url.path == "/login"
    for route in ("why", "costs", "whatif"):
        assert client.get(f"/api/v1/{route}?item=E-8").status_code == 401


def test_a_plant_with_no_records_has_pages_that_say_so(console):
    client = console(small())
    for address, words in (
        ("/", "1 not assessed"),
        ("/", "Upload a file"),
        ("/item?id=E-8&span=day", "Not assessed"),
        ("/why?id=E-8", "it has not been assessed"),
        ("/whatif?id=E-8", "at nominal conditions"),
        ("/alerts", "There are none"),
        ("/data", "1 of 1 units have no data"),
        ("/reports", "Nothing has been assessed"),
    ):
        assert words in client.get(address).text, address


def test_until_a_cluster_s_readings_are_copied_the_pages_show_its_results_and_say_what_is_awaited(
    console, simulated
):
    client = console(demo_plant())
    with client.service.data.writing() as database:
        copy_of_cluster(database, simulated)
    for address in ("/item?id=E-8", "/why?id=E-8", "/whatif?id=E-8", "/reports/2025-Q2/report.html"):
        page = client.get(address)
        assert page.status_code == 200 and "still being copied" in page.text, address
        assert "At nominal" not in page.text and "at nominal conditions" not in page.text
    page = client.get("/item?id=E-8").text
    assert "Bayesian network" in page and "inlet nozzle" in page and "no good data" not in page
    assert client.get("/api/v1/why?item=E-8").status_code == 404
    assert "Upload a file" not in client.get("/").text


def test_a_resolved_alert_that_awaits_acknowledgement_says_so_and_calls_for_no_action(console):
    client = console(small())
    pages = "/", "/alerts", "/item?id=E-8"
    client.service.backend.take([Decoded(Batch({"T": hourly([240, 300])}))])
    (alert,) = client.get("/api/v1/alerts?kind=exceedance").json()
    assert alert["action"] in client.get("/alerts").text
    assert not any(">Resolved<" in client.get(page).text for page in pages)
    client.service.backend.take([Decoded(Batch({"T": hourly([240, 300, 240])}))])
    assert all(">Resolved<" in client.get(page).text for page in (*pages, f"/alert?id={alert['id']}"))
    assert alert["action"] not in client.get("/alerts").text


def test_a_risk_just_over_the_edge_of_a_band_is_not_rounded_onto_it(console):
    client = console(small(("tan_factor = 2", "")))
    client.service.backend.take([Decoded(Batch({"T": hourly([250] * 1500 + [270] + [250] * 499)}))])
    (published,) = client.get("/api/v1/assessments").json()
    assert (round(published["risk"], 2), published["risk_band"]) == (3, "low")
    for page in ("/", "/item?id=E-8", "/whatif?id=E-8", "/reports/2024-Q1/report.html"):
        text = client.get(page).text
        assert f">{published['risk']:.3f}<" in text and ">3.00</b>" not in text, page


def test_an_unchanged_page_is_not_made_again(console):
    client = console(small())
    known = {"If-None-Match": client.get("/").headers["etag"]}
    assert client.get("/", headers=known).status_code == 304
    client.service.backend.take([Decoded(Batch({"T": hourly([300, 300])}))])
    assert client.get("/", headers=known).status_code == 200


def test_a_shelved_alert_no_longer_ranks_its_item_but_its_sensor_stays_faulty(console):
    client = console()

    def order():
        return re.findall(r'<tr><th><a href="/item\?id=([\w-]+)', client.get("/").text)

    assert order().index("E-230") < order().index("F-201")
    for alert in client.get("/api/v1/alerts?item=E-230&state=firing").json():
        client.post(f"/api/v1/alerts/{alert['id']}/shelve", json={"duration": "8h"}).raise_for_status()
    assert order().index("E-230") > order().index("F-201")
    assert "frozen since" in client.get("/data").text


def test_a_recorded_cause_reaches_the_register(console):
    client = console()
    (alert,) = client.get("/api/v1/alerts?item=E-8&kind=exceedance&state=firing").json()
    client.post(f"/api/v1/alerts/{alert['id']}/notes", json={"cause": "=Bypass <stuck>"}).raise_for_status()
    assert "=Bypass &lt;stuck&gt;" in client.get("/reports/2025-Q2/report.html").text
    assert ",'=Bypass <stuck>," in client.get("/reports/2025-Q2/exceedances.csv").text


def test_a_frozen_sensor_shows_on_every_item_that_reads_it(console):
    client = console(with_second_item("T"))
    client.service.backend.take([Decoded(Batch({"T": hourly([240] * 12)}))])
    assert re.search(r'item=E-9">.*frozen sensor', client.get("/").text)
    for item in ("E-8", "E-9"):
        for page in (f"/item?id={item}", f"/alerts?item={item}"):
            assert "may be frozen" in client.get(page).text


def test_a_projection_that_needs_a_second_look_is_flagged(console):
    client = console()
    thinning, sound = (client.get(f"/item?id={item}").text for item in ("L-114", "E-8"))
    for words in ("thin faster than the P90 rate", "MAOP is below"):
        assert words in thinning and words not in sound
