import gzip
import json
import socket
import sqlite3
import threading

import pytest

from iowatch.batch import Batch, samples
from iowatch.decode import MAX_DEPTH, MAX_MESSAGE_BYTES, Decoded
from iowatch.engine import View
from iowatch.errors import InputError
from iowatch.events import Rejected
from iowatch.times import DAY_MS, HOUR_MS, LATEST_MS, MINUTE_MS, from_ms
from iowatch.web import intake
from iowatch.web.watch import SETTLED_AFTER_S, Watcher
from tests.servers.processes import wait_for
from tests.service.web.rig import PLANT, START_MS, csv_of, reading


def stored(site):
    with site.service.reading() as database:
        slices = View(site.service.plant, database).signal("TI-1", 0, LATEST_MS)
        return [value for each in slices for value in each.value.tolist()]


def upload(site, content, name="export.csv", **params):
    return site.http.post("/api/v1/uploads", params={"name": name, **params}, content=content)


def test_ninety_days_over_http_give_the_reference_figures(site):
    start_ms = START_MS - 396 * DAY_MS - HOUR_MS  # 1 January 2023 in Rome
    hours = [reading(start_ms + hour * HOUR_MS, 266) for hour in range(90 * 24 - 1)]
    assert site.post("readings", hours[1000:])["taken"] == len(hours) - 1000
    site.post("readings", hours[:1000])
    (assessment,) = site.get("assessments")
    assert assessment["window"] == "2023-Q1"
    assert assessment["delta_rul_days"] == pytest.approx(3 * (90 - 2 / 24))
    assert (assessment["k"], assessment["risk"]) == (0.65, 7.8)


def test_every_kind_of_record_is_taken(site):
    site.measure(266)
    site.post("assays", {"unit": "CDU", "time": "2024-01-31", "sulphur": 0.2, "tan": 0.1})
    site.post("inspections", {"id": "UT-1", "item": "E-8", "due": "2024-01-01"})
    site.post("thickness", {"item": "E-8", "cml": "inlet", "time": "2024-01-02", "thickness_mm": 9.5})
    site.measure(266)
    assert site.get("assessments")[0]["assay_coverage"] == 1
    assert len(site.get("alerts", kind="overdue_inspection")) == 1
    assert [each["thickness_mm"] for each in site.get("cmls")] == [9.5]
    assert site.get("thickness") == site.get("cmls")


def test_a_partly_bad_batch_keeps_the_good_and_names_the_rest(site):
    batch = [reading(START_MS - 1000, 250), reading(START_MS, 1, "TI-9"), reading(START_MS + DAY_MS, 251)]
    receipt = site.post("readings", batch)
    assert (receipt["taken"], receipt["refused"]) == (1, 2)
    reasons = {each["origin"][-3:]: each["reason"] for each in receipt["rejected"]}
    assert reasons.keys() == {"[1]", "[2]"}
    assert "TI-9" in reasons["[1]"]
    assert site.get("rejected") == receipt["rejected"]
    assert stored(site) == [250]


@pytest.mark.parametrize(
    "body",
    [b"", b"{", b"\xff\xfe", b"3", b"[" * (MAX_DEPTH + 1) + b"]" * (MAX_DEPTH + 1), b"[" * 10**6],
    ids=range(6),
)
def test_a_message_with_nothing_usable_is_not_a_success_and_is_kept_as_rejected(site, body):
    response = site.http.post("/api/v1/readings", content=body)
    assert response.status_code == 422
    assert response.json()["detail"].startswith("nothing was taken")
    assert len(site.get("rejected")) == 1


def test_a_correction_wins_and_is_reported(site):
    site.post("readings", reading(START_MS, 250))
    assert site.post("readings", reading(START_MS, 250))["warnings"] == []
    assert "corrections" in site.post("readings", reading(START_MS, 251))["warnings"][0]
    assert stored(site) == [251]


@pytest.mark.parametrize(
    ("path", "limit"),
    [("/api/v1/readings", MAX_MESSAGE_BYTES), ("/api/v1/uploads", 2**30), ("/login", 2**16)],
)
def test_a_body_declared_too_large_is_refused_before_any_of_it_is_sent(site, path, limit):
    with socket.create_connection(("127.0.0.1", site.port), timeout=60) as client:
        client.sendall(
            f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {limit + 1}\r\n\r\n".encode()
        )
        assert client.recv(100).startswith(b"HTTP/1.1 413")


@pytest.mark.parametrize("path", ["readings", "alerts/0/notes"])
def test_a_chunked_body_is_cut_off_at_the_limit(site, path):
    response = site.http.post(f"/api/v1/{path}", content=(b" " * 2**20 for _ in range(9)))
    assert response.status_code == 413
    assert site.get("rejected") == []


def test_a_gzipped_message_is_held_to_the_same_limit(site):
    def send(body, encoding="gzip"):
        headers = {"Content-Encoding": encoding}
        return site.http.post("/api/v1/readings", content=gzip.compress(body), headers=headers)

    message = json.dumps(reading(START_MS, 250)).encode()
    assert "too large" in send(message + b" " * MAX_MESSAGE_BYTES).json()["detail"]
    assert (send(message, "br").status_code, stored(site)) == (415, [])
    assert (send(message).status_code, stored(site)) == (200, [250])


def test_a_gateway_posts_in_its_own_format(site_with):
    source = '[[source]]\nid = "edge/1"\nformat = "mapped"\nfields = {time = "ts", tag = "id", value = "v"}'
    site = site_with(PLANT + source)
    assert site.post("sources/edge/1", {"ts": START_MS, "id": "TI-1", "v": 255})["taken"] == 1
    assert stored(site) == [255]
    assert "did you mean 'edge/1'" in site.post("sources/edge1", {}, 404)["detail"]


def test_an_upload_reports_what_was_refused_by_the_file_s_own_name_and_leaves_no_file(site):
    text = csv_of([reading(START_MS - 1000, 250), reading(START_MS, 251, "TI-9"), reading(START_MS, 252)])
    receipt = upload(site, text, "../../März.csv").json()
    assert (receipt["taken"], receipt["refused"]) == (2, 1)
    assert receipt["rejected"][0]["origin"].startswith("../../März.csv")
    assert stored(site) == [250, 252]
    assert not list(site.service.scratch.iterdir())
    assert not list(site.folder.parent.rglob("*.csv"))


def test_an_upload_takes_file_settings_and_refuses_wrong_ones(site):
    text = "tag,time,value\nTI-1,03/01/2024 10:00,250\n"
    assert "date_order" in upload(site, text, date_order="sideways").json()["detail"]
    assert "date_ordre" in upload(site, text, date_ordre="dmy").json()["detail"]
    assert upload(site, text, date_order="dmy", timezone="UTC").json()["taken"] == 1
    with site.service.reading() as database:
        first_ms, _ = View(site.service.plant, database).extent("TI-1")
    assert from_ms(first_ms).isoformat() == "2024-01-03T10:00:00+00:00"


def test_a_form_upload_is_told_how_to_send_the_file(site):
    response = site.http.post("/api/v1/uploads?name=a.csv", files={"file": csv_of([reading(START_MS, 250)])})
    assert (response.status_code, stored(site)) == (415, [])


def test_a_file_that_proves_unusable_half_way_leaves_nothing(site, monkeypatch):
    def read_file(*_, **__):
        yield Decoded(Batch({"TI-1": samples([START_MS], [250])}), taken=1)
        raise InputError("export.csv line 9: ambiguous")

    monkeypatch.setattr(intake, "read_file", read_file)
    response = upload(site, "anything")
    assert (response.status_code, response.json()) == (422, {"detail": "export.csv line 9: ambiguous"})
    assert stored(site) == []


def test_an_upload_that_is_cut_short_leaves_nothing(site):
    text = csv_of([reading(START_MS, 250)])
    with socket.create_connection(("127.0.0.1", site.port)) as client:
        head = "POST /api/v1/uploads?name=a.csv HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999\r\n\r\n"
        client.sendall((head + text).encode())
        wait_for(lambda: list(site.service.scratch.iterdir()), "the upload to begin")
    wait_for(lambda: not list(site.service.scratch.iterdir()), "the upload to be dropped")
    assert stored(site) == []


def test_a_full_disk_is_a_503_and_the_same_records_can_be_sent_again(site):
    site.measure(250)
    sql = site.service.data.writer.sql
    batch = [reading(START_MS - minute * MINUTE_MS, 310 + minute % 7 / 7) for minute in range(20_000)]
    sql.execute("PRAGMA max_page_count = 1")
    assert "full" in site.post("readings", batch, 503)["detail"]
    assert (stored(site), site.get("exceedances")) == ([250], [])
    sql.execute("PRAGMA max_page_count = 1000000")
    assert site.post("readings", batch)["taken"] == 20_000
    assert (len(stored(site)), len(site.get("exceedances"))) == (20_001, 1)


def test_reading_and_writing_never_wait_for_each_other(site):
    site.measure(250)
    before = site.service.changes
    with site.service.reading() as database:
        site.measure(310)
        assert not list(database.listing("exceedance"))
        with pytest.raises(sqlite3.OperationalError, match="readonly"):
            database.put("key", b"")
    assert site.service.changes > before
    with site.service.data.writing():
        senders = [threading.Thread(target=site.post, args=("readings", [])) for _ in range(50)]
        for sender in senders:
            sender.start()
        assert len(site.get("exceedances")) == 1
    for sender in senders:
        sender.join()


def test_an_idle_tick_is_no_change(site):
    site.measure(250)
    site.work(1000)
    before = site.service.changes
    site.work(1000)
    assert site.service.changes == before


def test_only_the_oldest_rejections_are_trimmed(site):
    site.measure(310)
    with site.service.data.writing() as database:
        database.keep(Rejected.of("bad", f"line {number}", "") for number in range(5))
        database.trim_rejected(2)
    assert [each["origin"] for each in site.get("rejected")] == ["line 3", "line 4"]
    assert len(site.get("exceedances")) == 1


class Inbox:
    def __init__(self, site, folder):
        self.folder, self.now_s = folder, 0
        folder.mkdir(exist_ok=True)
        self.watcher = Watcher(site.service, folder, lambda: self.now_s)

    def drop(self, name, *readings):
        (self.folder / name).write_text(csv_of(readings))

    def look(self, times=2):
        for _ in range(times):
            self.now_s += SETTLED_AFTER_S
            self.watcher.run()


def test_a_watched_file_is_read_only_once_it_has_stopped_changing(site, tmp_path):
    inbox = Inbox(site, tmp_path / "inbox")
    inbox.drop("b.csv.part", reading(START_MS - 1000, 999))
    for value in (2, 25, 250):
        inbox.drop("a.csv", reading(START_MS, value))
        inbox.look(1)
    assert stored(site) == []
    inbox.look(1)
    assert stored(site) == [250]


def test_a_restart_does_not_read_a_file_again_over_its_correction(site, tmp_path):
    inbox = Inbox(site, tmp_path / "inbox")
    inbox.drop("a.csv", reading(START_MS, 250))
    inbox.look()
    site.post("readings", reading(START_MS, 251))
    site.restart()
    inbox = Inbox(site, inbox.folder)
    inbox.look()
    assert stored(site) == [251]
    inbox.drop("a.csv", reading(START_MS, 252.5))
    inbox.look()
    assert stored(site) == [252.5]


def test_an_unusable_file_is_reported_and_the_seam_between_two_others_pages_nobody(site, tmp_path):
    inbox = Inbox(site, tmp_path / "inbox")
    inbox.drop("1.csv", reading(START_MS - 2000, 250), reading(START_MS - 1000, 310))
    (inbox.folder / "2.csv").write_text("colour,size\nred,3\n")
    inbox.drop("3.csv", reading(START_MS, 250))
    inbox.look()
    assert [each["origin"] for each in site.get("rejected")] == ["2.csv"]
    assert (site.alert()["late"], site.trail()) == (True, [])
