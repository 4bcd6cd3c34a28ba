"""A real InfluxDB, and a proxy before it that injects faults.

Debian's `influxd` is 1.6, which lacks `/api/v2/write`, so the proxy also maps that onto `/write`.
"""

import gzip
import json
import shutil
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx

from tests.servers.processes import Child, Unavailable, free_port, listening

TOKEN = "a-test-token"


class LocalInfluxd:
    def __init__(self, folder):
        if not shutil.which("influxd"):
            raise Unavailable("install influxdb, or set IOWATCH_TEST_INFLUX_URL to an InfluxDB 1.x")
        self._port = free_port()
        self.url = f"http://127.0.0.1:{self._port}"
        config = folder / "influxdb.conf"
        config.write_text(
            f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{folder}/meta"\n'
            f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\nquery-log-enabled = false\n'
            "[monitor]\nstore-enabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{self._port}"\nlog-enabled = false\n'
            '[logging]\nlevel = "warn"\n'
        )
        self._child = Child(["influxd", "run", "-config", config], folder / "influxd.log")

    def start(self):
        self._child.start().wait_for(lambda: listening(self._port), "influxd to listen")
        return self

    def kill(self):
        self._child.kill()


class Bucket:
    """A database of one test's own. The product writes to `url`; the test reads with `query`.

    Faults: `down()` and `up()` close and reopen the port; while `status` is set, every write gets that
    answer; while `passing` is clear, writes hang. The first write that holds `straggle_on` hangs, and is then
    carried out just after the first that holds `straggle_until`.
    """

    token, org = TOKEN, "iowatch"

    def __init__(self, upstream, name, tls=None):
        self.name = name
        self.status = self.straggle_on = self.straggle_until = self.straggler = None
        self.passing = threading.Event()
        self.passing.set()
        self._upstream = httpx.Client(base_url=upstream, timeout=120, trust_env=False)
        self._port, self._tls, self._server = free_port(), tls, None
        self._overtaken = threading.Event()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._port}"
        # Years of history in the default week-long shards would mean hundreds of them.
        self.query(f'CREATE DATABASE "{name}" WITH SHARD DURATION 52w')
        self.up()

    @property
    def env(self):
        """The variables that point `iowatch worker` at this bucket."""
        settings = {"URL": self.url, "ORG": self.org, "BUCKET": self.name, "TOKEN": self.token}
        return {f"IOWATCH_INFLUX_{name}": value for name, value in settings.items()}

    def query(self, influxql):
        """Rows as dicts, with the tags of GROUP BY, and with `time` in milliseconds."""
        answer = self._upstream.post("/query", params={"db": self.name, "epoch": "ms"}, data={"q": influxql})
        assert answer.is_success, answer.text
        rows = []
        for result in answer.json()["results"]:
            assert "error" not in result, result["error"]
            for series in result.get("series", []):
                for values in series.get("values", []):
                    rows.append(series.get("tags", {}) | dict(zip(series["columns"], values, strict=True)))
        return rows

    def write(self, lines, precision="ms"):
        """Write line protocol straight to the server, past any fault."""
        return self._upstream.post("/write", params={"db": self.name, "precision": precision}, content=lines)

    def fail(self, fault):
        """Be "down", be "slow", or answer every write with a status."""
        if fault == "down":
            self.down()
        elif fault == "slow":
            self.passing.clear()
        else:
            self.status = fault

    def recover(self):
        self.status = None
        self.passing.set()
        self.up()

    def up(self):
        if self._server is None:
            self._server = ThreadingHTTPServer(("127.0.0.1", self._port), _Handler)
            self._server.bucket = self
            self._server.handle_error = lambda *_: None  # clients are killed on purpose
            if self._tls:
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
                context.load_cert_chain(*self._tls)
                self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
            threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def down(self):
        if self._server is not None:
            self._server.shutdown()
            self._server.server_close()
            self._server = None

    def close(self):
        self.passing.set()
        self._overtaken.set()
        self.down()
        self.query(f'DROP DATABASE "{self.name}"')
        self._upstream.close()

    def answer(self, path, params, headers, body):
        """The status and body for one request to the proxy."""
        if path != "/api/v2/write":
            reply = self._upstream.request("POST" if body else "GET", path, params=params, content=body)
            return reply.status_code, reply.content
        self.passing.wait()
        if self.straggle_on and self.straggle_on in body and not self.straggler:
            self.straggler = "hanging"
            self._overtaken.wait()
            answer, self.straggler = self._write(params, headers, body), "landed"
            return answer
        answer = self._write(params, headers, body)
        if self.straggle_until and self.straggle_until in body:
            self._overtaken.set()
        return answer

    def _write(self, params, headers, body):
        if status := self.status:
            return status, json.dumps({"message": "an injected fault"}).encode()
        if headers.get("Authorization") != f"Token {self.token}":
            return 401, b'{"code": "unauthorized", "message": "unauthorized access"}'
        if headers.get("Content-Encoding") == "gzip":
            body = gzip.decompress(body)
        precision = params.get("precision", "ns")
        mapped = {"db": params["bucket"], "precision": {"ns": "n", "us": "u"}.get(precision, precision)}
        reply = self._upstream.post("/write", params=mapped, content=body)
        return reply.status_code, reply.content


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        target = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        params = dict(parse_qsl(target.query))
        status, content = self.server.bucket.answer(target.path, params, self.headers, body)
        self.send_response(status)
        if status in (429, 503):
            self.send_header("Retry-After", "1")
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST

    def log_message(self, *_):
        pass
