"""The application: its routes, its guard, and how faults are answered."""

from importlib.metadata import version

from anyio import CapacityLimiter
from fastapi import APIRouter, FastAPI

from iowatch.web import alerts, health, ingest, listings, login, reference
from iowatch.web.access import Gate
from iowatch.web.faults import FAULTS, handle_faults
from iowatch.web.guard import Guard, is_loopback
from iowatch.web.service import Service


def create_app(
    service: Service,
    pages: APIRouter,
    *,
    host: str = "127.0.0.1",
    token: str | None = None,
    public_url: str | None = None,
) -> FastAPI:
    """`pages` are the console's, `host` is where it will listen, and `token` grants everything."""
    app = FastAPI(
        title="iowatch", version=version("iowatch"), docs_url=None, redoc_url=None, responses=FAULTS
    )
    app.state.service = service
    app.state.gate = Gate(service, token, always_locked=not is_loopback(host))
    app.add_middleware(Guard, on_loopback=is_loopback(host), public_url=public_url)
    # Threads of their own, so that senders waiting for their turn to write never starve the pages.
    app.state.message_threads, app.state.upload_threads = CapacityLimiter(8), CapacityLimiter(2)
    for module in (ingest, listings, alerts, health, login, reference):
        app.include_router(module.router)
    app.include_router(pages)
    handle_faults(app)
    return app
