"""HTTP requests that outlast a short outage."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import httpx

from iowatch.decode import MAX_MESSAGE_BYTES
from iowatch.errors import InputError

TIMEOUT_S = 60
MAX_WAIT_S = 60.0


class Outage(InputError):
    """A server is failing for now. Nothing is lost, since the cursors stay where they were."""


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes


@dataclass
class Retrying:
    client: httpx.Client
    # What messages call the server.
    name: str
    attempts: int = 5
    sleep: Callable[[float], object] = time.sleep

    def request(self, method: str, path: str, **details: Any) -> Reply:
        """Tries again after a broken connection, a 408, a 429 or a 5xx. Any other answer is the caller's."""
        for attempt in range(1, self.attempts + 1):
            wait_s = 2.0 ** (attempt - 1)
            try:
                with self.client.stream(method, path, **details) as response:
                    if response.status_code not in (408, 429) and response.status_code < 500:
                        return Reply(response.status_code, self._body(response))
                    cause = f"it answered {response.status_code}"
                    asked = response.headers.get("retry-after", "")
                    wait_s = float(asked) if asked.isdecimal() else wait_s
            except httpx.RequestError as error:
                if "CERTIFICATE_VERIFY_FAILED" in str(error):
                    raise InputError(
                        f"{self.name}: its certificate is not trusted, or is for another name; check --ca"
                    ) from None
                cause = str(error) or type(error).__name__
            if attempt < self.attempts:
                self.sleep(min(wait_s, MAX_WAIT_S))
        raise Outage(f"{self.name} failed {self.attempts} times: {cause}")

    def _body(self, response: httpx.Response) -> bytes:
        body = bytearray()
        for chunk in response.iter_bytes():
            body += chunk
            if len(body) > MAX_MESSAGE_BYTES:
                raise Outage(f"{self.name} sent more than {MAX_MESSAGE_BYTES // 2**20} MiB in one answer")
        return bytes(body)
