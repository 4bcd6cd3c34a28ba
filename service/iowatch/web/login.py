"""Logging a browser in and out.

The console's GET /login shows a form that posts `token`, and `next` as it was given in the query. A wrong
token comes back to it with `failed=1`.
"""

import re
from typing import Annotated
from urllib.parse import parse_qsl, urlencode

from fastapi import APIRouter, Depends, Request
from fastapi.responses import RedirectResponse

from iowatch.web.access import COOKIE, LOGIN_MS, Gate

router = APIRouter(include_in_schema=False)


async def _form(request: Request) -> dict[str, str]:
    return dict(parse_qsl((await request.body()).decode(errors="replace")))


@router.post("/login")
def log_in(request: Request, form: Annotated[dict[str, str], Depends(_form)]) -> RedirectResponse:
    gate: Gate = request.app.state.gate
    wanted = form.get("next", "")
    # Only a path on this site: browsers read "//host" and "/\host" as another.
    target = wanted if re.fullmatch(r"/(?![/\\])[!-~]*", wanted) else "/"
    if (cookie := gate.log_in(form.get("token", "").strip())) is None:
        return RedirectResponse(f"/login?{urlencode({'failed': 1, 'next': target})}", 303)
    response = RedirectResponse(target, 303)
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    # Lax, so that a link in an alert's e-mail opens without a new login.
    response.set_cookie(COOKIE, cookie, LOGIN_MS // 1000, httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/logout")
def log_out(request: Request) -> RedirectResponse:
    gate: Gate = request.app.state.gate
    gate.log_out(request.cookies.get(COOKIE, ""))
    response = RedirectResponse("/login", 303)
    response.delete_cookie(COOKIE)
    return response


def to_login(request: Request) -> RedirectResponse:
    target = request.scope["raw_path"].decode("latin-1") + f"?{request.url.query}" * bool(request.url.query)
    return RedirectResponse(f"/login?{urlencode({'next': target})}", 303)
