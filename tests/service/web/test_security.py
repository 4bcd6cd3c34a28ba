import json

import pytest
from click.testing import CliRunner

from iowatch.cli import cli
from iowatch.errors import InputError
from iowatch.web import running
from iowatch.web.access import LOGIN_MS
from iowatch.web.tokens import FILE_NAME, add_token, read_tokens, revoke_token
from tests.service.web.rig import START_MS, reading

ADMIN = "an-admin-token-for-tests"
RECORD = reading(START_MS, 250)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def log_in(site, token, **form):
    return site.http.post("/login", data={"token": token, **form})


def status(site, **headers):
    return site.http.get("/api/v1/alerts", headers=headers).status_code


def test_every_api_route_needs_a_token(site_with):
    site = site_with(token=ADMIN)
    paths = site.http.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths for method in paths[path] if path.startswith("/api/")]
    assert len(routes) > 20
    for method, path in routes:
        for headers in ({}, bearer("wrong"), {"Cookie": "iowatch_login=wrong"}):
            response = site.http.request(method, path, headers=headers, json={})
            assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer"), path
    assert site.http.get("/healthz").status_code == 200


@pytest.mark.parametrize(
    ("role", "answers"),
    [
        ("read", [200, 403, 403]),
        ("ingest", [403, 200, 403]),
        ("operate", [200, 403, 404]),
        (None, [200, 200, 404]),
    ],
)
def test_a_role_allows_its_own_routes_only(site_with, role, answers):
    site = site_with(token=ADMIN)
    site.work()
    site.http.headers.update(bearer(add_token(site.folder, "someone", [role]) if role else ADMIN))
    responses = [
        site.http.get("/api/v1/alerts"),
        site.http.post("/api/v1/readings", json=RECORD),
        site.http.post("/api/v1/alerts/none/acknowledge"),
    ]
    assert [each.status_code for each in responses] == answers


def test_the_token_command_locks_a_running_service_and_revoking_never_opens_it(site):
    def token(*arguments):
        return CliRunner().invoke(cli, ["token", *arguments, "--data", str(site.folder)]).stdout.strip()

    assert status(site) == 200
    secret = token("add", "night shift", "--role", "operate", "--role", "ingest")
    assert (status(site), status(site, **bearer(secret))) == (401, 200)
    assert token("list") == "night shift\tingest operate"
    assert secret not in (site.folder / FILE_NAME).read_text()
    token("revoke", "night shift")
    site.restart()
    assert (status(site), status(site, **bearer(secret))) == (401, 401)
    (site.folder / FILE_NAME).write_text("{")
    assert status(site) == 503
    (site.folder / FILE_NAME).unlink()
    assert status(site) == 401


def test_token_names_are_distinct_and_a_newer_file_is_refused(tmp_path):
    add_token(tmp_path, "gateway", ["ingest"])
    for name in ("gateway", "admin", "local", "", "two\nlines"):
        with pytest.raises(InputError):
            add_token(tmp_path, name, ["read"])
    (tmp_path / FILE_NAME).write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="upgrade"):
        read_tokens(tmp_path)


def test_a_page_sends_a_stranger_to_log_in_and_then_back(site_with):
    site = site_with(token=ADMIN)
    assert site.http.get("/?unit=CDU").headers["location"] == "/login?next=%2F%3Funit%3DCDU"
    assert "failed=1" in log_in(site, "wrong").headers["location"]
    assert "failed=1" in log_in(site, add_token(site.folder, "gateway", ["ingest"])).headers["location"]
    response = log_in(site, ADMIN, next="/?unit=CDU")
    assert response.headers["location"] == "/?unit=CDU"
    assert "HttpOnly" in response.headers["set-cookie"]
    assert ADMIN not in response.headers["set-cookie"]
    assert status(site) == 200


@pytest.mark.parametrize(
    "target", ["//other.test", "/\\other.test", "https://other.test", "/\t/other.test", ""]
)
def test_a_login_never_leads_to_another_site(site_with, target):
    assert log_in(site_with(token=ADMIN), ADMIN, next=target).headers["location"] == "/"


@pytest.mark.parametrize("ending", ["logout", "revocation", "expiry"])
def test_a_login_survives_a_restart_until_it_is_ended(site, ending):
    cookie = log_in(site, add_token(site.folder, "screen", ["read"])).headers["set-cookie"].partition(";")[0]
    site.restart()
    assert status(site, Cookie=cookie) == 200
    if ending == "logout":
        site.http.post("/logout", headers={"Cookie": cookie})
    elif ending == "revocation":
        revoke_token(site.folder, "screen")
        add_token(site.folder, "screen", ["read"])
    else:
        site.now_ms += LOGIN_MS
    assert status(site, Cookie=cookie) == 401


@pytest.mark.parametrize(
    ("headers", "answer"),
    [
        ({}, 200),
        ({"Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": "localhost:8584", "Origin": "http://localhost:8584"}, 200),
        ({"Origin": "https://iow.plant.test"}, 200),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "localhost:8584", "Origin": "http://localhost:3000"}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_only_this_site_s_pages_may_post(site_with, headers, answer):
    site = site_with(public_url="https://iow.plant.test")
    response = site.http.post("/api/v1/readings", json=reading(START_MS, 310), headers=headers)
    assert response.status_code == answer
    assert len(site.get("exceedances")) == (answer == 200)


def test_a_rebound_name_is_refused(site_with):
    site = site_with(public_url="https://iow.plant.test")
    for host in ("localhost:1", "127.0.0.1", "[::1]:8584", "iow.plant.test"):
        assert status(site, Host=host) == 200, host
    for host in ("other.test", "localhost.other.test", "127.0.0.1.other.test:8584", "["):
        assert status(site, Host=host) in (400, 403), host


def test_off_loopback_nothing_is_open_even_with_no_token_left(site_with):
    assert status(site_with(host="0.0.0.0")) == 401


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "iow.plant.test"])
def test_another_address_is_refused_without_a_token(tmp_path, monkeypatch, host):
    monkeypatch.setattr(running, "socket", None)
    with pytest.raises(InputError, match="needs a token"):
        running.bind(running.Listening(host, 0), tmp_path)


@pytest.mark.parametrize("path", ["/api/v1/alerts", "/docs", "/missing"])
def test_every_answer_allows_scripts_and_styles_from_this_site_only(site, path):
    headers = site.http.get(path).headers
    assert "default-src 'none'; script-src 'self'; style-src 'self';" in headers["content-security-policy"]
    assert headers["x-content-type-options"] == "nosniff"
