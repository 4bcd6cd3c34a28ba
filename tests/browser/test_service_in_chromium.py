"""What depends on how a real browser behaves: the reference page, the login cookie and the guard."""

import pytest

from tests.servers.processes import free_port

pytestmark = pytest.mark.browser

TOKEN = "a-token-for-the-browser"


def test_the_reference_page_works_without_any_other_host(site, page):
    errors = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.goto(f"{site.url}/docs")
    page.get_by_text("/api/v1/status").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    page.get_by_text("Test plant").wait_for()
    assert errors == []


def test_a_logged_in_browser_acts_from_the_console_but_not_from_a_page_on_another_port(site_with, page):
    site = site_with(token=TOKEN)
    site.http.headers["Authorization"] = f"Bearer {TOKEN}"
    site.measure(310)
    wanted = f"{site.url}/alert?id={site.alert()['id']}"
    acknowledge = f"{site.url}/api/v1/alerts/{site.alert()['id']}/acknowledge"
    page.goto(wanted)
    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    page.wait_for_url(wanted)

    # Cookies ignore ports, so the browser does send the login with this form.
    other = f"http://127.0.0.1:{free_port()}/"
    form = f'<form method="post" action="{acknowledge}"><button>Send</button></form>'
    page.route(other, lambda route: route.fulfill(body=form, content_type="text/html"))
    page.goto(other)
    with page.expect_response(acknowledge) as answer:
        page.get_by_text("Send").click()
    assert "iowatch_login" in answer.value.request.header_value("cookie")
    assert (answer.value.status, site.story()) == (403, ["raised"])

    page.goto(wanted)
    assert page.evaluate("url => fetch(url, {method: 'POST'}).then(r => r.status)", acknowledge) == 200
    assert site.trail()[-1]["user"] == "admin"
