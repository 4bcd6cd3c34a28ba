import json
import shutil
import ssl
from pathlib import Path

import httpx
import pytest
import standardwebhooks
from aiosmtpd.smtp import AuthResult

from iowatch.errors import InputError
from iowatch.events import Alert
from iowatch.plant import parse_plant
from iowatch.system_clock import system_ms
from iowatch.times import MINUTE_MS, SECOND_MS, from_ms
from tests.servers.certificates import self_signed
from tests.servers.processes import Child, free_port, listening, wait_for
from tests.service.alerting.receivers import SECRET, Hook, Mailbox
from tests.service.web.rig import PLANT, START_MS, reading

RESPOND_MS = 30 * MINUTE_MS


def waiting(site):
    return sum(route["waiting"] for route in site.get("status")["routes"])


@pytest.mark.parametrize("secret", [SECRET, "a plain secret"])
def test_a_webhook_verifies_with_the_reference_library(site_with, hook, monkeypatch, secret):
    monkeypatch.setenv("HOOK_SECRET", secret)
    site = site_with(PLANT + hook.route())
    site.measure(310)
    assert site.work() == {}
    ((headers, body),) = hook.requests
    verifier = standardwebhooks.Webhook(secret if secret == SECRET else secret.encode())
    notice = verifier.verify(body, headers)
    assert (notice["schema"], notice["reason"], notice["alert"]) == (1, "raised", site.alert())
    with pytest.raises(standardwebhooks.WebhookVerificationError):
        verifier.verify(body.replace(b"310", b"301"), headers)
    assert [entry["kind"] for entry in site.trail(deliveries=True)] == ["delivered"]


@pytest.mark.parametrize("status", [500, 404, 307])
def test_notices_wait_out_an_outage_and_a_restart_and_arrive_in_order(site_with, hook, status):
    site = site_with(PLANT + hook.route())
    hook.status = lambda _: status
    site.measure(310)
    site.act("acknowledge")
    site.measure(250)
    tried_at_s = []
    for second in range(16):
        before = len(hook.requests)
        assert site.work(SECOND_MS) == {"route hook": f"it answered HTTP {status}"}
        tried_at_s += [second] * (len(hook.requests) - before)
    assert tried_at_s == [0, 1, 3, 7, 15]
    assert len({headers["Webhook-Id"] for headers, _ in hook.requests}) == 1
    assert site.get("status")["routes"] == [
        {"route": "hook", "waiting": 3, "error": f"it answered HTTP {status}"}
    ]
    site.restart()
    hook.status = lambda _: 200
    assert site.work(MINUTE_MS) == {}
    assert (hook.reasons(), waiting(site)) == (["raised", "acknowledged", "resolved"], 0)
    assert [entry["kind"] for entry in site.trail(deliveries=True)] == ["delivery_failed"] + ["delivered"] * 3


def test_a_notice_queued_before_kill_9_is_delivered_after_it(command, plant_file, tmp_path, hook):
    plant_file.write_text(PLANT + hook.route())
    hook.status = lambda _: 503
    server = command(
        "serve", plant_file, "--data", tmp_path / "data", "--port", 0, HOOK_SECRET=SECRET
    ).serve()
    server.post("readings", reading(system_ms(), 310))
    server.kill()
    hook.status = lambda _: 200
    server.serve()
    assert server.wait_for(hook.reasons, "the notice") == ["raised"]


def test_one_refused_notice_holds_up_no_other_alert(site_with, hook):
    site = site_with(PLANT + hook.route())
    hook.status = lambda notice: 400 if notice["alert"]["start"].endswith("00:01:00Z") else 200
    for value in (310, 250, 320):
        site.measure(value)
    site.work()
    assert site.work(MINUTE_MS)
    assert [notice["alert"]["start"] for notice in hook.taken] == ["2024-02-01T00:03:00Z"]


def test_each_route_hears_only_what_it_asked_for(site_with, hook):
    with Hook() as critical, Hook() as manager, Hook() as elsewhere:
        routes = [
            hook.route(),
            critical.route("critical", 'min_severity = "critical"'),
            manager.route("manager", "escalations_only = true"),
            elsewhere.route("elsewhere", 'units = ["VDU"]'),
        ]
        site = site_with(PLANT + '[[unit]]\nid = "VDU"\n' + "".join(routes))
        site.measure(310)
        site.work(RESPOND_MS)
        site.measure(250)
        site.work()
    assert hook.reasons() == ["raised", "escalated", "resolved"]
    assert manager.reasons() == ["escalated", "resolved"]
    assert critical.taken == elsewhere.taken == []


def test_a_late_alert_pages_nobody(site_with, hook):
    site = site_with(PLANT + hook.route())
    site.work()
    site.post("readings", [reading(START_MS - MINUTE_MS, 310), reading(START_MS, 250)])
    site.work()
    assert (site.alert()["late"], hook.reasons()) == (True, [])


def test_an_alert_that_came_and_went_unseen_gets_one_notice_and_awaits_acknowledgement(site_with, hook):
    site = site_with(PLANT + hook.route())
    site.work()
    fields = {"kind": "exceedance", "severity": "critical", "item": "E-8", "summary": "Hot.", "action": ""}
    times = {"start": from_ms(START_MS - MINUTE_MS), "end": from_ms(START_MS)}
    with site.service.data.writing() as database:
        database.keep([Alert(id="unseen", unit="CDU", state="resolved", **fields, **times)])
    site.work()
    assert (hook.reasons(), site.alert()["handling"]["status"]) == (["resolved"], "unacknowledged")


def test_a_new_route_hears_once_of_what_is_still_unanswered(site, hook):
    site.measure(310)
    for _ in range(2):
        site.restart(PLANT + hook.route())
        site.work()
    assert hook.reasons() == ["raised"]


def test_an_address_that_is_a_secret_stays_out_of_errors(site_with, hook, monkeypatch):
    monkeypatch.setenv("HOOK_URL", f"http://127.0.0.1:{free_port()}/private-path")
    site = site_with(PLANT + hook.route().replace(f'url = "{hook.url}"', 'url_env = "HOOK_URL"'))
    site.measure(310)
    said = json.dumps([site.work(), site.get("status"), site.trail(deliveries=True)])
    assert said.count("no connection") == 3
    assert "private-path" not in said


def test_mail_waits_for_its_server_and_says_what_to_do(site_with):
    mailbox = Mailbox()
    site = site_with(PLANT + mailbox.route())
    site.measure(310)
    assert "SMTP" in site.work()["route mail"]
    with mailbox:
        site.work(RESPOND_MS)
        site.act("acknowledge")
        site.measure(250)
        assert site.work() == {}
    subjects = [message["Subject"].partition(" E-8: ")[0] for message in mailbox.messages]
    assert subjects == ["[standard]", "Escalated: [standard]", "Resolved: [standard]"]
    text = mailbox.messages[0].get_content()
    for fact in (
        "310 °C",
        "Action: Bring the",
        "Respond by: 2024-02-01 01:31 CET",
        f"http://console.test/alert?id={site.alert()['id']}",
    ):
        assert fact in text
    assert "310" in site.http.get(text.split("http://console.test")[1].strip()).text
    assert "the server refused gone@plant.test" in site.trail(deliveries=True)[-1]["note"]


@pytest.mark.parametrize(
    "summary",
    [
        "Hot\r\nBcc: other@plant.test\r\n\r\nforged",
        "=?utf-8?q?a=0ABcc:_other@plant.test?=",
        "<b>炉</b>\u2028x",
    ],
)
def test_an_alert_s_text_stays_text_in_mail_headers(site_with, summary):
    fields = {"kind": "exceedance", "severity": "standard", "item": None, "action": "", "end": None}
    with Mailbox() as mailbox:
        site = site_with(PLANT + mailbox.route())
        with site.service.data.writing() as database:
            alert = Alert(
                id="a", unit="CDU", state="firing", start=from_ms(START_MS), summary=summary, **fields
            )
            database.keep([alert])
        assert site.work() == {}
    (message,) = mailbox.messages
    assert message["Subject"] == f"[standard] {' '.join(summary.split())}"
    assert (message["Bcc"], mailbox.recipients) == (None, [["integrity@plant.test"]])
    assert message.get_content_type() == "text/plain"


@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("tls", ["starttls", "implicit"])
def test_mail_logs_in_only_over_tls_that_it_trusts(site_with, tmp_path, tls):
    certificate, key = self_signed(tmp_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    (tmp_path / "password").write_text("a password\n")
    logins = []

    def authenticate(server, session, envelope, mechanism, login):
        logins.append(tuple(login))
        return AuthResult(success=True)

    secured = (
        {"tls_context": context} if tls == "starttls" else {"ssl_context": context, "auth_require_tls": False}
    )
    with Mailbox(authenticator=authenticate, **secured) as mailbox:
        route = mailbox.route(f'tls = "{tls}"\nuser = "iowatch"\nsecret_file = "{tmp_path}/password"')
        site = site_with(PLANT + route)
        site.measure(310)
        assert "CERTIFICATE_VERIFY_FAILED" in site.work()["route mail"]
        site.restart(f'{PLANT}{route}ca_file = "{certificate}"')
        assert site.work(MINUTE_MS) == {}
    assert (logins, len(mailbox.messages)) == ([(b"iowatch", b"a password")], 1)


WEBHOOK = 'kind = "webhook"\nurl = "http://127.0.0.1:1"\n'
MAIL = 'kind = "email"\nhost = "127.0.0.1"\nfrom = "a@plant.test"\n'


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ('kind = "pager"', "kind must be one of"),
        (WEBHOOK, "needs secret_env or secret_file"),
        (WEBHOOK + 'secret = "private"', "unknown key 'secret'"),
        (WEBHOOK + 'secret_env = "private+key="', "not its value"),
        (WEBHOOK.replace("//", "//user:private@") + 'secret_env = "A"', "must not hold a user or password"),
        (WEBHOOK.replace("http", "file") + 'secret_env = "A"', "http://"),
        (MAIL + 'to = ["a@plant.test\\nBcc: b@plant.test"]', "a bare address"),
        (MAIL + 'to = ["a@plant.test"]\ntls = "none"\nuser = "u"\nsecret_env = "A"', "needs TLS"),
    ],
)
def test_a_faulty_route_is_named_without_repeating_a_secret(table, said):
    with pytest.raises(InputError, match=said) as caught:
        parse_plant(f'{PLANT}[[route]]\nid = "pager"\n{table}')
    assert "[[route]] 'pager'" in str(caught.value)
    assert "private" not in str(caught.value)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ('secret_env = "IOWATCH_TEST_UNSET"', "IOWATCH_TEST_UNSET is not set"),
        ('secret_file = "missing"', "cannot read missing"),
        ('secret_env = "HOME"\nunits = ["CUD"]', "did you mean 'CDU'"),
    ],
)
def test_a_route_that_cannot_work_stops_the_start(site_with, more, said):
    with pytest.raises(InputError, match=said):
        site_with(f'{PLANT}[[route]]\nid = "pager"\n{WEBHOOK}{more}')


def test_the_manual_s_routes_are_valid():
    manual = (Path(__file__).parents[3] / "docs/alerts.md").read_text(encoding="utf-8")
    plant = parse_plant(PLANT + manual.split("```toml")[1].split("```")[0])
    assert [route.kind for route in plant.routes.values()] == ["webhook", "email", "alertmanager"]


@pytest.fixture
def alertmanager(tmp_path):
    if not (program := shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")):
        pytest.skip("install prometheus-alertmanager")
    config, port = tmp_path / "alertmanager.yml", free_port()
    config.write_text("route: {receiver: nobody}\nreceivers: [{name: nobody}]\n")
    flags = [f"--config.file={config}", f"--storage.path={tmp_path}/am", "--cluster.listen-address="]
    server = Child([program, *flags, f"--web.listen-address=127.0.0.1:{port}"], tmp_path / "alertmanager.log")
    server.url = f"http://127.0.0.1:{port}"
    server.up = lambda: server.start().wait_for(lambda: listening(port), "Alertmanager to listen")
    server.up()
    yield server
    server.kill()


@pytest.mark.servers
def test_a_real_alertmanager_follows_an_alert_from_start_to_end(site_with, alertmanager):
    def shows(*expected):
        def agrees():
            alerts = httpx.get(
                f"{alertmanager.url}/api/v2/alerts", params={"filter": 'kind="exceedance"'}
            ).json()
            states = [
                (a["labels"]["alertname"], a["labels"]["severity"], a["status"]["state"]) for a in alerts
            ]
            assert sorted(states) == sorted(expected)
            return [alerts]

        assert site.work() == {}
        return wait_for(agrees, f"Alertmanager to show {expected}", 30)[0]

    plant = f'{PLANT}[[route]]\nid = "am"\nkind = "alertmanager"\nurl = "{alertmanager.url}/"\n'
    # The test moves the clock on, but never past Alertmanager's own.
    site = site_with(plant, now_ms=system_ms() - 60 * MINUTE_MS)
    site.measure(310)
    (alert,) = shows(("IowatchExceedance", "standard", "active"))
    assert (alert["labels"]["item"], alert["annotations"]["summary"]) == ("E-8", site.alert()["summary"])

    site.work(RESPOND_MS)
    shows(("IowatchExceedance", "standard", "active"), ("IowatchEscalation", "standard", "active"))
    site.act("acknowledge")
    shows(("IowatchExceedance", "standard", "active"))
    site.act("shelve", duration="8h")
    shows(("IowatchExceedance", "standard", "suppressed"))
    site.act("unshelve")
    shows(("IowatchExceedance", "standard", "active"))

    site.restart(plant.replace('level = "standard"', 'level = "critical"'))
    shows(("IowatchExceedance", "critical", "active"))

    alertmanager.kill()
    assert "no connection" in site.work(MINUTE_MS)["route am"]
    alertmanager.up()
    shows(("IowatchExceedance", "critical", "active"))
    site.measure(250)
    shows()
