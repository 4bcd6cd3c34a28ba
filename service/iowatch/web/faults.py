"""How a fault is answered: always as {"detail": "one sentence"}, or by sending a browser to log in."""

import logging
import sqlite3
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from iowatch.errors import InputError
from iowatch.web.login import to_login
from iowatch.web.service import Unavailable

MAX_DETAIL_CHARS = 2000

_log = logging.getLogger(__name__)


class Fault(BaseModel):
    detail: str


# For OpenAPI, in place of FastAPI's own form of a validation error.
FAULTS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Fault, "description": "Refused. `detail` says why."}
}


def handle_faults(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        wants_page = request.method == "GET" and not request.scope["path"].startswith("/api/")
        if error.status_code == 401 and wants_page:
            return to_login(request)
        return _answer(error.status_code, error.detail, dict(error.headers or {}))

    @app.exception_handler(InputError)
    async def unusable(_: Request, error: InputError) -> Response:
        return _answer(422, str(error))

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        faults = []
        for fault in error.errors()[:5]:
            text = fault["msg"].removeprefix("Value error, ")
            if fault["type"] == "extra_forbidden":
                text = "this route has no such parameter or field; /docs lists them"
            elif isinstance(fault.get("input"), bytes):
                text = "send it as JSON, with the header 'Content-Type: application/json'"
            place = "body" if fault["type"] == "json_invalid" else ".".join(map(str, fault["loc"][1:]))
            faults.append(f"{place or fault['loc'][0]}: {text}")
        return _answer(422, "; ".join(faults))

    @app.exception_handler(Unavailable)
    @app.exception_handler(sqlite3.OperationalError)
    @app.exception_handler(OSError)
    async def unavailable(request: Request, error: Exception) -> Response:
        why = getattr(error, "strerror", None) or str(error)
        _log.warning("%s %r failed: %s", request.method, request.scope["path"], error)
        return _answer(503, f"not done, so try again: {why}", {"Retry-After": "5"})

    @app.exception_handler(ClientDisconnect)
    async def abandoned(*_: object) -> Response:
        return _answer(400, "the body was cut short, so nothing was kept")


def _answer(status: int, detail: object, headers: dict[str, str] | None = None) -> Response:
    text = str(detail)[:MAX_DETAIL_CHARS].encode(errors="replace").decode()
    return Response(Fault(detail=text).model_dump_json(), status, headers, "application/json")
