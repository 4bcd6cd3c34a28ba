"""What every request passes first: the Host, cross-site and size checks. It also sets the security headers.

Pages need no token against cross-site requests. A browser says where each comes from, in `Sec-Fetch-Site`
or `Origin`, so a page's own forms and `fetch` calls pass as they are. Nothing may change state on a GET.
Pages may load scripts and styles from this site only: no inline <script>, <style> or style attribute.
A route that sets its own Content-Security-Policy keeps it.
"""

from dataclasses import dataclass
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from iowatch.decode import KINDS, MAX_MESSAGE_BYTES

MAX_UPLOAD_BYTES = 2**30
MAX_OTHER_BYTES = 64 * 2**10

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; font-src 'self'; connect-src 'self'; form-action 'self'; "
    "frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_MESSAGE_PATHS = tuple(f"/api/v1/{name}" for name in (*KINDS, "sources/"))


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass
class Guard:
    app: ASGIApp
    # Elsewhere a token is always needed, and a page under a rebound name has none.
    on_loopback: bool
    public_url: str | None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        headers, limit, received = Headers(scope=scope), _limit(scope["path"]), 0

        async def limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, _too_large(limit))
            return message

        async def secured(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        answer = self.app
        if self.on_loopback and not self._is_own_host(headers.get("host", "")):
            answer = _refusal(403, "this Host is not served; behind a proxy, start with --public-url")
        elif scope["method"] not in ("GET", "HEAD", "OPTIONS") and self._is_cross_site(headers):
            answer = _refusal(403, "a request from another site's page is refused")
        elif (length := headers.get("content-length", "")).isdecimal() and int(length) > limit:
            answer = _refusal(413, _too_large(limit))
        elif headers.get("content-encoding", "identity").lower() not in _encodings(scope["path"]):
            answer = _refusal(415, "this route does not take that Content-Encoding")
        return await answer(scope, limited, secured)

    def _is_own_host(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return is_loopback(name) or name == urlsplit(self.public_url or "").hostname

    def _is_cross_site(self, headers: Headers) -> bool:
        # Browsers send Sec-Fetch-Site only to https and loopback addresses, but Origin with every POST.
        if site := headers.get("sec-fetch-site"):
            return site not in ("same-origin", "none")
        origin = headers.get("origin")
        if origin is None or origin == self.public_url:
            return False
        return origin.partition("://")[2] != headers.get("host")


def _limit(path: str) -> int:
    if path == "/api/v1/uploads":
        return MAX_UPLOAD_BYTES
    return MAX_MESSAGE_BYTES if path.startswith(_MESSAGE_PATHS) else MAX_OTHER_BYTES


def _encodings(path: str) -> tuple[str, ...]:
    # The decoder unpacks a message itself, and holds it to the same limit.
    return ("identity", "gzip") if path.startswith(_MESSAGE_PATHS) else ("identity",)


def _too_large(limit: int) -> str:
    size = f"{limit // 2**20:,} MiB" if limit >= 2**20 else f"{limit // 2**10} KiB"
    return f"the body is larger than this route's limit of {size}"


def _refusal(status: int, detail: str) -> JSONResponse:
    return JSONResponse({"detail": detail}, status)
