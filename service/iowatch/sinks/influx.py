"""Writing lines to InfluxDB through the v2 API, and telling a refused point from a failing server."""

import json
import re
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self
from urllib.parse import urlsplit

import aiohttp
from influxdb_client.client.exceptions import InfluxDBError
from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync

from iowatch.errors import InputError

MAX_LINES = 5000
TIMEOUT_S = 30.0

_ABOUT_THE_POINTS = (400, 413, 422)
_ADVICE = {
    401: "check IOWATCH_INFLUX_TOKEN",
    403: "the token may not write to this bucket",
    404: "check --influx-url, --influx-org and --influx-bucket",
}


@dataclass(frozen=True)
class InfluxSettings:
    url: str
    org: str
    bucket: str
    token: str | None = field(default=None, repr=False)
    ca_file: Path | None = None

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or parts.username is not None or parts.query:
            raise InputError("--influx-url: write it like http://localhost:8086, with no user or password")
        if self.token and not (self.token.isascii() and self.token.isprintable()):
            raise InputError("IOWATCH_INFLUX_TOKEN must be one line of ASCII")
        try:
            ssl.create_default_context(cafile=self.ca_file)
        except ssl.SSLError:
            raise InputError(f"--influx-ca: {self.ca_file} holds no certificate in PEM format") from None


class Unavailable(Exception):
    """Nothing can be written just now. `unanswered` means that the write may yet be carried out."""

    def __init__(self, cause: str, retry_after_s: float = 0, unanswered: bool = False) -> None:
        super().__init__(cause)
        self.retry_after_s, self.unanswered = retry_after_s, unanswered


class Refusal(NamedTuple):
    """Points that InfluxDB will never accept. `line` is the point, where it is known which."""

    reason: str
    points: int
    line: bytes


class InfluxWriter:
    """`probe` gives a line that is known to be good."""

    def __init__(self, settings: InfluxSettings, probe: Callable[[], bytes]) -> None:
        self._settings, self._probe = settings, probe

    async def __aenter__(self) -> Self:
        settings = self._settings
        self._client = InfluxDBClientAsync(
            settings.url.rstrip("/"),
            settings.token,
            settings.org,
            timeout=TIMEOUT_S * 1000,
            ssl_ca_cert=settings.ca_file and str(settings.ca_file),
        )
        self._api = self._client.write_api()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._client.close()

    async def write(self, lines: list[bytes]) -> list[Refusal]:
        """Write all that can ever be written, in order, or raise `Unavailable`. It is safe to repeat."""
        # A server that refuses everything, as a wrong setting makes it do, must not cost us the points.
        # So a refusal counts only when it is repeated, with a good point taken before and after.
        for _ in range(2):
            if not (reason := await self._post(lines)):
                return []
            await self.check()
        if "partial write" in reason:
            dropped = re.search(r"dropped=([1-9]\d*)", reason)
            return [Refusal(reason, int(dropped[1]) if dropped else 1, lines[0] if len(lines) == 1 else b"")]
        if len(lines) == 1:
            return [Refusal(reason, 1, lines[0])]
        return await self.write(lines[: len(lines) // 2]) + await self.write(lines[len(lines) // 2 :])

    async def check(self) -> None:
        """Write the probe, or raise `Unavailable`."""
        if reason := await self._post([self._probe()]):
            raise Unavailable(f"it refuses even a good point: {reason}")

    async def _post(self, lines: list[bytes]) -> str:
        """Why the server objects to these lines; empty if it took them."""
        try:
            taken = await self._api.write(self._settings.bucket, record=b"\n".join(lines))
        except InfluxDBError as error:
            status, reason = error.response.status, _reason(error)
            if status in _ABOUT_THE_POINTS:
                return reason
            wait = str(error.retry_after or "")
            cause = f"{reason}; {_ADVICE[status]}" if status in _ADVICE else reason
            raise Unavailable(
                cause, int(wait) if wait.isdecimal() else 0, status in (500, 502, 504)
            ) from None
        except aiohttp.ClientConnectorCertificateError:
            raise Unavailable("its certificate is not trusted; check --influx-ca") from None
        except aiohttp.ClientConnectorError as error:
            raise Unavailable(f"cannot connect ({error.strerror}); check --influx-url") from None
        except (aiohttp.ClientError, OSError) as error:
            raise Unavailable(f"no answer ({type(error).__name__})", unanswered=True) from None
        if not taken:
            raise Unavailable("the answer is not that of InfluxDB's write API; check --influx-url")
        return ""


def _reason(error: InfluxDBError) -> str:
    text = error.response.data or ""
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    try:
        body = json.loads(text)
        text = str(body.get("message") or body["error"])
    except (ValueError, KeyError, AttributeError):
        pass
    text = " ".join(text.split())
    return f"HTTP {error.response.status}: {text if len(text) < 500 else f'{text[:400]} … {text[-80:]}'}"
