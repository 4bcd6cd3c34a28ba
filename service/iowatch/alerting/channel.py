"""What the ways of delivering a notice have in common."""

import os
import ssl
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any
from urllib.parse import quote

import httpx

from iowatch.alerting.outbox import Notice
from iowatch.errors import InputError
from iowatch.plant.routes import Route

TIMEOUT_S = 10


class Undelivered(Exception):
    """The route did not take it. The text is shown to users, so it holds no address or secret."""


class Channel(ABC):
    """Raises `InputError` at once if a secret or file that the route names cannot be had."""

    def __init__(self, route: Route, console_url: str) -> None:
        self.id, self._console_url = route.id, console_url
        self.secret = self.variable(route.secret_env) if route.secret_env else self._read(route.secret_file)
        try:
            self.tls = ssl.create_default_context(cafile=route.ca_file)
        except OSError:
            raise self.fault(f"ca_file: {route.ca_file} is not a certificate in PEM format") from None

    @abstractmethod
    def deliver(self, notice: Notice, previous: Notice | None) -> str | None:
        """Returns what to put in the trail, or None if there was nothing to send. Raises `Undelivered`."""

    def link(self, notice: Notice) -> str:
        return f"{self._console_url}/alert?id={quote(notice.alert.id)}"

    def variable(self, name: str) -> str:
        if not (value := os.environ.get(name, "").strip()):
            raise self.fault(f"the environment variable {name} is not set")
        return value

    def fault(self, text: str) -> InputError:
        return InputError(f"[[route]] {self.id!r}: {text}")

    def request(self, method: str, url: str, **settings: Any) -> httpx.Response:
        """Redirects are not followed, so a notice goes only where the plant file says."""
        try:
            response = httpx.request(method, url, verify=self.tls, timeout=TIMEOUT_S, **settings)
        except (httpx.ConnectError, httpx.TimeoutException) as error:
            raise Undelivered(f"no connection: {error}") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Undelivered(f"the request failed ({type(error).__name__})") from None
        if not response.is_success:
            raise Undelivered(f"it answered HTTP {response.status_code}")
        return response

    def _read(self, path: str | None) -> str:
        try:
            secret = Path(path).read_text(encoding="utf-8").strip() if path else ""
        except (OSError, ValueError):
            raise self.fault(f"secret_file: cannot read {path} as text") from None
        if path and not secret:
            raise self.fault(f"secret_file: {path} is empty")
        return secret
