import re

import pytest
from playwright.sync_api import expect

from iowatch.batch import Batch, ThicknessRow, samples
from iowatch.decode import Decoded
from iowatch.plant import parse_plant
from iowatch.times import DAY_MS, HOUR_MS
from iowatch.web.tokens import add_token
from tests.service.analysis.rig import NOW_MS, replayed, small

pytestmark = pytest.mark.browser

ITEMS = "#items tbody tr"


def read(page, site, route):
    return page.request.get(f"{site.url}/api/v1/{route}").json()


def overfire(site):
    site.service.backend.take([Decoded(Batch({"TI-1078": samples([NOW_MS + 1000], [381.0])}))])


def test_the_overview_shows_every_item_and_follows_the_plant(page, serve):
    site = serve()
    page.goto(site.url)
    expect(page.locator(ITEMS)).to_have_count(len(site.service.plant.items))
    expect(page.locator("#matrix a.move")).to_have_count(11)
    expect(page.locator(ITEMS, has_text="PL-1")).to_contain_text("uncalibrated")
    (published,) = read(page, site, "assessments?item=L-114&window=2025-Q2")
    expect(page.locator(ITEMS, has_text="L-114")).to_contain_text(f"{published['risk']:.2f}")
    expect(page.locator("#health .stat", has_text="Frozen").locator("b")).to_have_text("1")
    expect(page.locator(ITEMS).first).not_to_contain_text("F-1")

    page.get_by_label("Find an item").fill("half typed")
    overfire(site)
    expect(page.locator(ITEMS).first).to_contain_text("F-1")
    expect(page.locator("#open-alerts li").first.get_by_role("img", name="critical")).to_be_visible()
    expect(page.get_by_label("Find an item")).to_have_value("half typed")

    page.locator("#matrix a.move text", has_text="L-114").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("L-114")


def test_a_page_that_has_lost_the_service_says_so(page, serve):
    site = serve()
    page.goto(site.url)
    expect(page.locator("#lost")).to_be_hidden()
    site.server.should_exit = True
    expect(page.locator("#lost")).to_contain_text("does not answer")
    expect(page.locator("#pulse")).to_have_text("Not live")


def test_an_alert_is_acknowledged_with_one_click(page, serve):
    site = serve()
    overfire(site)
    page.goto(site.url)
    row = page.locator("#open-alerts li", has_text="TI-1078")
    row.get_by_role("button", name="Acknowledge").click()
    expect(row).to_contain_text("acknowledged")
    expect(page.locator("#unanswered").get_by_role("img", name="critical")).to_have_count(0)
    assert [each["tag"] for each in read(page, site, "alerts?status=acknowledged")] == ["TI-1078"]


def test_cause_action_and_shelving_go_on_the_trail(page, serve):
    site = serve()
    page.goto(f"{site.url}/alerts")
    page.get_by_role("link", name="TI-1076 has been above").click()
    page.get_by_label("Your name").fill("Day shift")
    page.get_by_label("Cause").fill("Bypass <b>stuck</b>")
    page.get_by_label("Action taken").fill("Freed it")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#trail tr").last).to_contain_text(
        re.compile("acknowledged.*Day shift.*Cause: Bypass <b>stuck</b>.*Action: Freed it", re.DOTALL)
    )

    page.get_by_label("Shelve until").fill("2020-01-01T08:00")
    page.get_by_role("button", name="Shelve").click()
    expect(page.locator("#refusal")).to_contain_text("must end in the future")
    page.get_by_label("Shelve until").fill("2025-05-21T08:00")
    page.get_by_role("button", name="Shelve").click()
    expect(page.locator("#trail tr").last).to_contain_text("until 2025-05-21 08:00")
    (shelved,) = read(page, site, "alerts?status=shelved")
    assert shelved["handling"]["shelved_until"] == "2025-05-21T06:00:00Z"
    page.get_by_role("button", name="Unshelve").click()
    expect(page.get_by_role("button", name="Acknowledge")).to_be_visible()


def test_a_what_if_and_its_inverse(page, serve):
    site = serve()
    page.goto(f"{site.url}/item?id=E-8")
    page.get_by_role("combobox", name="Quarter").select_option("2025-Q1")
    page.wait_for_url(re.compile("window=2025-Q1"))
    page.get_by_role("link", name="What if").click()
    page.get_by_label("Shift temperature").fill("25")
    page.get_by_label("Crude, or blend").fill("Light 70%; Heavy 30%")
    page.get_by_label("Metallurgy").select_option("5cr")
    page.get_by_label("highest temperature").fill("5")
    page.get_by_role("button", name="Calculate").click()

    answer = read(
        page, site, "whatif?item=E-8&window=2025-Q1&shift=25&sulphur=1.3&tan=0.55&material=5cr&target_years=5"
    )
    before, after = (f"{answer[each]['wall_loss_mm']:.4f}" for each in ("baseline", "scenario"))
    assert before != after
    expect(page.locator("#answer tr", has_text="Wall loss, mm").locator("td")).to_contain_text(
        [before, after]
    )
    expect(page.locator("#limit h2")).to_contain_text(
        f"{answer['limit']['temperature_c']:g} °C is the highest"
    )

    page.get_by_label("Or hold it at").fill("250")
    page.get_by_role("button", name="Calculate").click()
    expect(page.locator("#answer")).to_have_text("give temperature or shift, not both")
    expect(page.get_by_label("Crude, or blend")).to_have_value("Light 70%; Heavy 30%")


def test_an_upload_shows_what_was_taken_and_what_was_refused(page, serve, tmp_path):
    site = serve()
    page.goto(f"{site.url}/data")
    (path := tmp_path / "export.csv").write_text(
        "tag,time,value\nTI-1078,2025-02-01T10:30:00Z,399\n<i>TI-9</i>,2025-02-01T10:30:00Z,1\nTI-1078,soon,2\n"
    )
    page.get_by_label("File", exact=True).set_input_files(path)
    page.get_by_role("button", name="Upload").click()
    expect(page.locator("#receipt .lead")).to_have_text("1 taken, 2 refused")
    expect(page.locator("#receipt tr", has_text="export.csv line 3")).to_contain_text(
        "unknown tag '<i>TI-9</i>'"
    )
    expect(page.locator("#series")).to_contain_text("Refused lately")

    (path := tmp_path / "notes.csv").write_text("colour,shape\nred,round\n")
    page.get_by_label("File", exact=True).set_input_files(path)
    page.get_by_role("button", name="Upload").click()
    expect(page.locator("#receipt .lead")).to_contain_text("Not taken: notes.csv")
    page.goto(f"{site.url}/why?id=F-1&window=2025-Q1")
    expect(page.locator("#why tr", has_text="2025-02-01 11:30")).to_contain_text("399")


def test_a_login_leads_to_the_page_that_was_wanted_and_a_reader_cannot_respond(page, serve, tmp_path):
    site = serve(token="a-long-enough-token")
    page.goto(f"{site.url}/alerts?item=E-8")
    for token in ("wrong", add_token(tmp_path / "data", "wall screen", ["read"])):
        page.get_by_label("Token").fill(token)
        page.get_by_role("button", name="Log in").click()
        expect(page.locator("body")).to_contain_text("not valid" if token == "wrong" else "TI-1076")
    assert page.url == f"{site.url}/alerts?item=E-8"
    expect(page.get_by_role("button", name="Acknowledge")).to_have_count(0)
    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_label("Token")).to_be_visible()


def test_a_downloaded_report_opens_from_disk_and_prints(page, serve, tmp_path):
    page.goto(f"{serve().url}/reports")
    with page.expect_download() as download:
        page.locator("tr", has_text="2025-Q1").get_by_role("link", name="Download").click()
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    page.goto(path.as_uri())
    expect(page.get_by_role("heading", name="Exceedance register")).to_be_visible()
    expect(page.locator("path.series").first).to_have_css("fill", "none")
    # The width inside an A4 page's margins.
    page.set_viewport_size({"width": 718, "height": 1000})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 718


def test_no_page_is_wider_than_a_laptop_or_a_wall_screen(page, serve):
    site = serve()
    alert = read(page, site, "alerts?state=firing")[0]["id"]
    for address in (
        "/", "/item?id=L-114&span=all", "/item?id=PL-1", "/why?id=F-1", "/whatif?id=F-1&target_years=2",
        "/alerts?show=all", f"/alert?id={alert}", "/data", "/reports", "/login",
    ):  # fmt: skip
        assert page.goto(site.url + address).ok
        for width in (1280, 1920, 3840):
            page.set_viewport_size({"width": width, "height": width * 9 // 16})
            assert page.evaluate("document.documentElement.scrollWidth") <= width, address
            clipped = "[...document.querySelectorAll('.scroll')].some(e => e.scrollWidth > e.clientWidth)"
            assert not page.evaluate(clipped), address


def test_names_stay_text_on_every_page(page, serve):
    name = """../<u>'"&#?/{{7*7}}"""
    quoted = name.replace('"', '\\"')
    plant = small(*((f'"{old}"', f'"{quoted}{old}"') for old in ("E-8", "T", "HOT", "Test plant", "Light")))
    site = serve(plant)
    readings = {f"{name}T": samples([NOW_MS - DAY_MS, NOW_MS - HOUR_MS, NOW_MS], [240, 300, 300])}
    site.service.backend.take(
        [Decoded(Batch(readings, [], [ThicknessRow(f"{name}E-8", name, NOW_MS - DAY_MS, 9)]))]
    )
    page.goto(site.url)
    expect(page.locator("#matrix a.move")).to_have_count(1)
    for link in (f"{name}E-8", "Why", "What if", "Alerts", "Details", "Data", "Reports", "Open"):
        expect(page.locator("u")).to_have_count(0)
        page.get_by_role("link", name=link, exact=True).first.click()
        expect(page.locator("body")).to_contain_text(f"{name}Test plant")
    expect(page.locator("article h1")).to_contain_text(f"{name}E-8")
    expect(page.locator("u")).to_have_count(0)


def test_the_overview_of_two_thousand_items_stays_small_and_leads_to_any_of_them(page, serve, tmp_path):
    text = '[plant]\nname = "Large"\n' + "".join(
        f'[[unit]]\nid = "U{unit}"\nnominal_sulphur = 2\nnominal_tan = 0.3\n' for unit in range(20)
    )
    text += "".join(
        f'[[item]]\nid = "L-{n:04}"\nunit = "U{n % 20}"\nmaterial = "carbon_steel"\n'
        f'temperature_tag = "T{n % 100}"\n'
        f"nominal_temperature = 260\nprobability_class = {5 if n == 1399 else n % 4 + 1}\n"
        f"consequence_class = {n % 5 + 1}\n"
        for n in range(2000)
    )
    plant = parse_plant(text, name="plant.toml")
    readings = {f"T{n}": samples([NOW_MS - HOUR_MS, NOW_MS], [220 + n, 221 + n]) for n in range(100)}
    with replayed(plant, readings, folder=tmp_path / "data"):
        pass
    page.goto(serve(plant).url)
    expect(page.locator(ITEMS)).to_have_count(50)
    expect(page.locator(ITEMS).first).to_contain_text("L-1399")
    assert sum(int(each.replace(",", "")) for each in page.locator(".bands b").all_inner_texts()) == 2000
    assert page.locator("*").count() < 2500

    page.get_by_role("link", name="Next").click()
    expect(page.locator(".pager")).to_contain_text("51 to 100 of 2,000")
    page.get_by_label("Unit").select_option("U7")
    expect(page.locator(".pager")).to_contain_text("1 to 50 of 100")
    page.get_by_label("Find an item").fill("l-1987")
    page.get_by_role("button", name="Find").click()
    expect(page.locator(ITEMS)).to_have_count(1)
    page.locator(ITEMS).get_by_role("link", name="L-1987").click()
    expect(page.get_by_role("heading", name="Bayesian network")).to_be_visible()
