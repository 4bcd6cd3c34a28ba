"""The web console, and the API of the analyses that it shows."""

from fastapi import APIRouter

from iowatch.console import alerts, api, data, entrance, items, overview, reports

__all__ = ["router"]

router = APIRouter()
for _module in (api, overview, items, alerts, data, reports, entrance):
    router.include_router(_module.router)
