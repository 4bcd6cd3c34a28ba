"""For probes, which have no token and so learn nothing of the plant; and the particulars, for readers."""

from importlib.metadata import version

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from iowatch.alerting.outbox import Backlog, backlogs
from iowatch.web.access import Reader
from iowatch.web.service import Served

router = APIRouter(tags=["health"])


class Status(BaseModel):
    version: str
    plant: str
    simulated: bool
    ready: bool
    problems: dict[str, str] = Field(description="By background job, why it is not working just now.")
    routes: list[Backlog]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def is_alive() -> dict[str, str]:
    """200 while the process answers."""
    return {"status": "alive"}


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses={503: {"description": "Not ready."}})
async def is_ready(service: Served, response: Response) -> dict[str, str]:
    """200 while results are current and records can be kept. A failing alert route does not count."""
    ready = service.ready
    response.status_code = 200 if ready else 503
    return {"status": "ready" if ready else "not ready"}


@router.get("/api/v1/status")
def read_status(service: Served, _: Reader) -> Status:
    with service.reading() as database:
        routes = backlogs(database, service.plant)
    return Status(
        version=version("iowatch"),
        plant=service.plant.site.name,
        simulated=service.simulated,
        ready=service.ready,
        problems=dict(service.problems),
        routes=routes,
    )
