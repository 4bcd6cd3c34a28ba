"""A stand-in for PI Web API, written from AVEVA's reference for Point GetByPath and Stream GetRecorded.

It is not a real PI server, and shows only that the poller follows that documentation.
"""

import base64
import json
import threading
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from iowatch.times import from_ms, to_ms

LOGIN = "Basic " + base64.b64encode(b"reader:s3cret").decode()


class PiServer:
    def __init__(self, tls=None):
        # For each point or attribute path: {time in ms: value}.
        self.points = {}
        self.units = {}
        # What to do to the next requests for values: a status, "drop" or "errors".
        self.troubles = []
        self.requests = []
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), self._handler())
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}/piwebapi"
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, path, query):
        if path in ("/piwebapi/points", "/piwebapi/attributes"):
            name = query["path"]
            if name not in self.points or ("|" in name) != path.endswith("attributes"):
                return 404, {"Errors": [f"Not found: {name}"]}
            return 200, {"WebId": name.encode().hex(), "EngineeringUnits": self.units.get(name, "")}
        self.requests.append(query)
        trouble = self.troubles.pop(0) if self.troubles else None
        if trouble == "drop" or isinstance(trouble, int):
            return trouble, {"Errors": ["Not now"]}
        values = self.points[bytes.fromhex(path.split("/")[3]).decode()]
        start, end = (to_ms(datetime.fromisoformat(query[key])) for key in ("startTime", "endTime"))
        times = sorted((at for at in values if min(start, end) <= at <= max(start, end)), reverse=end < start)
        items = [self._item(at, values[at]) for at in times[: int(query.get("maxCount", 1000))]]
        if trouble == "errors":
            items[1:] = [{"Errors": [{"FieldName": "Value", "Message": ["The archive went away"]}]}]
        return 200, {"Items": items}

    @staticmethod
    def _item(time_ms, value):
        is_state = isinstance(value, str)
        return {
            "Timestamp": from_ms(time_ms).isoformat().replace("+00:00", "Z"),
            "Value": {"Name": value, "Value": 254, "IsSystem": True} if is_state else value,
            "UnitsAbbreviation": "",
            "Good": not is_state,
            "Questionable": False,
            "Substituted": False,
        }

    def _handler(self):
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url = urlsplit(self.path)
                status, body = 401, {"Message": "Authorization has been denied for this request."}
                if self.headers["Authorization"] == LOGIN:
                    status, body = server.answer(url.path, dict(parse_qsl(url.query)))
                if status != "drop":
                    self.send_response(status)
                    if status == 429:
                        self.send_header("Retry-After", "7")
                    self.end_headers()
                    self.wfile.write(json.dumps(body).encode())

            def log_message(self, *_):
                pass

        return Handler
