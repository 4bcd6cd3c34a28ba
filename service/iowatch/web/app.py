"""The application: its routes, its guard, and how faults are answered."""

import importlib
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.exception_handlers import http_exception_handler
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from iowatch.errors import InputError
from iowatch.web import login
from iowatch.web.access import Gate
from iowatch.web.guard import Guard, is_loopback
from iowatch.web.service import Service


def create_app(
    service: Service, *, host: str = "127.0.0.1", token: str | None = None, public_url: str | None = None
) -> FastAPI:
    """`host` is the address that it will listen on, and `token` one that grants everything."""
    app = FastAPI(title="iowatch", version=version("iowatch"), docs_url=None, redoc_url=None)
    app.state.service = service
    app.state.gate = Gate(service, token, always_locked=not is_loopback(host))
    app.add_middleware(Guard, on_loopback=is_loopback(host), public_url=public_url)
    app.include_router(login.router)
    for name in ("iowatch.analysis.routes", "iowatch.console"):
        try:
            app.include_router(importlib.import_module(name).router)
        except ModuleNotFoundError as error:
            if not name.startswith(error.name or ""):
                raise

    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        wants_page = request.method == "GET" and not request.url.path.startswith("/api/")
        if error.status_code == 401 and wants_page:
            return login.to_login(request)
        return await http_exception_handler(request, error)

    @app.exception_handler(InputError)
    async def unusable(_: Request, error: InputError) -> Response:
        return JSONResponse({"detail": str(error)}, 422)

    return app
