import sqlite3

import pytest

from iowatch.events import Alert
from iowatch.times import HOUR_MS, MINUTE_MS, from_ms
from iowatch.web.tokens import add_token
from tests.service.web.rig import PLANT, START_MS, reading

CRITICAL = PLANT.replace('level = "standard"', 'level = "critical"')
RESPOND_MS = 30 * MINUTE_MS


@pytest.fixture
def alarmed(site):
    site.measure(250)
    site.measure(310)
    return site


def handling(site):
    return site.alert()["handling"]


def test_the_trail_says_who_did_what_and_when_and_survives_a_restart(alarmed):
    site, raised_ms = alarmed, alarmed.now_ms
    authorised = {"Authorization": f"Bearer {add_token(site.folder, 'panel', ['operate', 'ingest'])}"}
    site.http.headers.update(authorised)
    site.work(MINUTE_MS)
    site.act("acknowledge", by="Night shift")
    site.act("notes", cause="<b>Fouled</b> ' --", action="Opened the bypass\nat 02:10", note=" ")
    site.measure(250)
    site.restart()
    site.http.headers.update(authorised)
    raised, acknowledged, note, resolved = site.trail()
    assert (raised["kind"], raised["user"], resolved["kind"]) == ("raised", None, "resolved")
    assert (acknowledged["user"], acknowledged["by"]) == ("panel", "Night shift")
    assert acknowledged["time"] == f"{from_ms(raised_ms + MINUTE_MS):%Y-%m-%dT%H:%M:%SZ}"
    assert [note[key] for key in ("cause", "action", "note")] == [
        "<b>Fouled</b> ' --",
        "Opened the bypass\nat 02:10",
        None,
    ]
    assert handling(site)["acknowledged_by"] == "Night shift (panel)"


@pytest.mark.parametrize("change", ["UPDATE trail SET body = ''", "DELETE FROM trail"])
def test_the_database_refuses_to_change_the_trail(alarmed, change):
    with (
        pytest.raises(sqlite3.IntegrityError, match="append-only"),
        alarmed.service.data.writing() as database,
    ):
        database.sql.execute(change)


def test_a_second_acknowledgement_is_recorded_but_the_first_stands(alarmed):
    alarmed.act("acknowledge", by="First")
    assert alarmed.act("acknowledge", by="Second")["handling"]["acknowledged_by"] == "First (local)"
    assert [entry["by"] for entry in alarmed.trail()] == [None, "First", "Second"]


def test_an_unanswered_alert_escalates_once_at_its_deadline_even_across_a_restart(alarmed):
    alarmed.work(RESPOND_MS - 1)
    alarmed.act("notes", note="A note is no answer.")
    alarmed.restart()
    alarmed.work()
    assert not handling(alarmed)["escalated"]
    alarmed.work(1)
    assert handling(alarmed)["escalated"]
    alarmed.work(RESPOND_MS)
    assert alarmed.story() == ["raised", "note", "escalated"]


@pytest.mark.parametrize(
    "answer",
    [
        lambda site: site.act("acknowledge"),
        lambda site: site.act("shelve", duration="1h"),
        lambda site: site.measure(250),
    ],
    ids=["acknowledged", "shelved", "resolved"],
)
def test_an_answered_or_resolved_alert_does_not_escalate(alarmed, answer):
    answer(alarmed)
    alarmed.work(RESPOND_MS + 1)
    assert "escalated" not in alarmed.story()


def test_a_resolved_alert_stays_open_until_it_is_acknowledged(alarmed):
    alarmed.measure(250)
    assert alarmed.get("alerts", open=True, kind="exceedance") == [alarmed.alert()]
    alarmed.act("shelve", 409, duration="1h")
    alarmed.act("acknowledge")
    assert alarmed.get("alerts", open=True, kind="exceedance") == []


@pytest.mark.parametrize(("verb", "body"), [("acknowledge", {}), ("shelve", {"duration": "8h"})])
def test_a_rise_in_severity_needs_a_new_acknowledgement(alarmed, verb, body):
    alarmed.act(verb, **body)
    alarmed.restart(CRITICAL)
    alarmed.work()
    assert (alarmed.alert()["severity"], handling(alarmed)["status"]) == ("critical", "unacknowledged")
    assert "risen to critical" in alarmed.act("acknowledge", 409, severity="standard")["detail"]
    alarmed.work(RESPOND_MS)
    assert alarmed.story()[2:] == ["severity_raised", "escalated"]
    assert alarmed.act("acknowledge", severity="critical")["handling"]["status"] == "acknowledged"


def test_a_fall_in_severity_or_a_repeated_event_keeps_the_acknowledgement(site_with):
    site = site_with(CRITICAL)
    site.measure(310)
    site.act("acknowledge")
    site.restart(PLANT)
    site.work()
    with site.service.data.writing() as database:
        alert = Alert.model_validate(site.alert())
        database.keep([alert.model_copy(update={"revision": alert.revision + 1, "summary": "Reworded."})])
    site.work()
    assert site.story() == ["raised", "acknowledged", "severity_lowered"]
    assert handling(site)["status"] == "acknowledged"


def test_an_alert_that_a_correction_reopens_needs_a_new_acknowledgement(alarmed):
    alarmed.act("acknowledge")
    alarmed.measure(250)
    alarmed.post("readings", reading(alarmed.now_ms, 350))
    assert alarmed.story() == ["raised", "acknowledged", "resolved", "raised"]
    assert handling(alarmed)["status"] == "unacknowledged"


def test_a_shelving_ends_by_itself_and_the_alert_then_awaits_a_response(alarmed):
    # Rome is an hour ahead, and the alert was raised at 00:02 UTC.
    shelved = alarmed.act("shelve", until="2024-02-01T02:02", note="Planned.")["handling"]
    assert (shelved["status"], shelved["shelved_until"]) == ("shelved", "2024-02-01T01:02:00Z")
    alarmed.work(HOUR_MS - 1)
    assert handling(alarmed)["status"] == "shelved"
    alarmed.work(1)
    assert (handling(alarmed)["status"], handling(alarmed)["escalated"]) == ("unacknowledged", False)
    alarmed.work(RESPOND_MS)
    assert alarmed.story() == ["raised", "shelved", "unshelved", "escalated"]


def test_a_shelving_can_be_ended_early(alarmed):
    alarmed.act("unshelve", 409)
    alarmed.act("shelve", duration="1h")
    assert alarmed.act("unshelve")["handling"]["status"] == "unacknowledged"
    assert alarmed.trail()[-1]["user"] == "local"


@pytest.mark.parametrize(
    ("verb", "body", "said"),
    [
        ("shelve", "{}", "either until or duration"),
        ("shelve", '{"until": "2020-01-01T00:00Z"}', "in the future"),
        ("shelve", '{"until": "9999-12-31T23:59-23:00"}', "within 31 days"),
        ("shelve", '{"duration": "32d"}', "within 31 days"),
        ("shelve", '{"duration": "soon"}', "not a duration"),
        ("shelve", '{"until": NaN}', "until:"),
        ("notes", '{"note": ""}', "give a note"),
        ("notes", '{"note": "\\ud800"}', "note:"),
        ("notes", '{"note": "' + "x" * 4001 + '"}', "4000"),
        ("notes", "[" * 50_000, "body"),
        ("acknowledge", '{"user": "admin"}', "user:"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_request_says_why_and_changes_nothing(alarmed, verb, body, said):
    url = f"/api/v1/alerts/{alarmed.alert()['id']}/{verb}"
    response = alarmed.http.post(url, content=body, headers={"Content-Type": "application/json"})
    assert response.is_client_error
    assert said in response.json()["detail"]
    assert alarmed.story() == ["raised"]


def test_only_alerts_can_be_handled(alarmed):
    (exceedance,) = alarmed.get("exceedances")
    alarmed.post(f"alerts/{exceedance['id']}/notes", {"note": "x"}, 404)
    assert alarmed.http.get(f"/api/v1/alerts/{exceedance['id']}/trail").status_code == 404


def test_a_late_alert_needs_no_response_but_takes_a_cause(site):
    site.work()
    site.post("readings", [reading(START_MS - MINUTE_MS, 310), reading(START_MS, 250)])
    assert handling(site)["status"] == "not_required"
    site.act("acknowledge", 409)
    site.act("notes", cause="Start-up.")
    assert site.story() == ["note"]
