"""The other ends of the routes, on the loopback address."""

import base64
import json
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.servers.processes import free_port

SECRET = "whsec_" + base64.b64encode(b"a signing key for tests only....").decode()


class Hook(ThreadingHTTPServer):
    """Keeps what it is sent. `status` gives its answer to a notice."""

    def __init__(self):
        self.requests, self.taken = [], []
        self.status = lambda notice: 200
        super().__init__(("127.0.0.1", 0), _HookHandler)
        self.url = f"http://127.0.0.1:{self.server_port}/private-path"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *details):
        self.shutdown()
        super().__exit__(*details)

    def route(self, name="hook", more=""):
        table = f'[[route]]\nid = "{name}"\nkind = "webhook"\nurl = "{self.url}"\n'
        return f'{table}secret_env = "HOOK_SECRET"\n{more}\n'

    def reasons(self, kind="exceedance"):
        """Without repeats, as a receiver would drop them."""
        notices = {notice["id"]: notice for notice in self.taken}.values()
        return [notice["reason"] for notice in notices if notice["alert"]["kind"] == kind]


class _HookHandler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.requests.append((dict(self.headers), body))
        if (status := self.server.status(json.loads(body))) == 200:
            self.server.taken.append(json.loads(body))
        self.send_response(status)
        self.send_header("Location", self.server.url)
        self.end_headers()

    def log_message(self, *_):
        pass


class Mailbox:
    """A real SMTP server, which runs within a `with` block."""

    def __init__(self, **settings):
        self.port, self.messages, self.recipients = free_port(), [], []
        self._controller = Controller(self, "127.0.0.1", self.port, ready_timeout=60, **settings)

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    def route(self, more='tls = "none"'):
        return (
            f'[[route]]\nid = "mail"\nkind = "email"\nhost = "127.0.0.1"\nport = {self.port}\n'
            f'from = "iowatch@plant.test"\nto = ["integrity@plant.test", "gone@plant.test"]\n{more}\n'
        )

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        self.recipients.append(envelope.rcpt_tos)
        return "250 OK"
