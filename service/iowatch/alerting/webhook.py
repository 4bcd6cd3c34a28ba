"""A notice as JSON, signed after the Standard Webhooks specification (standardwebhooks.com)."""

import base64
import hmac
import time

from iowatch.alerting.channel import Channel
from iowatch.alerting.outbox import Notice
from iowatch.plant.routes import WebhookRoute, checked_url

_BASE64_PREFIX = "whsec_"


class Webhook(Channel):
    def __init__(self, route: WebhookRoute, console_url: str) -> None:
        super().__init__(route, console_url)
        try:
            self._url = route.url or checked_url(self.variable(route.url_env or ""))
        except ValueError as error:
            raise self.fault(f"{route.url_env} {error}") from None
        self._key = self.secret.encode(errors="surrogateescape")
        if self.secret.startswith(_BASE64_PREFIX):
            encoded = self.secret.removeprefix(_BASE64_PREFIX)
            try:
                self._key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
            except ValueError:
                self._key = b""
            if not self._key:
                raise self.fault(f"a secret that starts with {_BASE64_PREFIX} must go on in base64")

    def deliver(self, notice: Notice, previous: Notice | None) -> str:
        body, sent_s = notice.model_dump_json().encode(), int(time.time())
        signature = hmac.digest(self._key, f"{notice.id}.{sent_s}.".encode() + body, "sha256")
        headers = {
            "Content-Type": "application/json",
            "Webhook-Id": notice.id,
            "Webhook-Timestamp": str(sent_s),
            "Webhook-Signature": f"v1,{base64.b64encode(signature).decode()}",
        }
        self.request("POST", self._url, content=body, headers=headers)
        return "by webhook"
