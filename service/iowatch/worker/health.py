"""/healthz, /readyz and /metrics."""

import errno
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from iowatch.errors import InputError
from iowatch.worker.metrics import Metrics

DEFAULT_PORT = 8585


@asynccontextmanager
async def serve_health(
    host: str, port: int | None, metrics: Metrics, stages_ready: Callable[[], dict[str, bool]]
) -> AsyncIterator[int]:
    """Yields the port. With none given, a second worker on one machine takes any that is free."""

    async def healthz(_: web.Request) -> web.Response:
        return web.json_response({"alive": True})

    async def readyz(_: web.Request) -> web.Response:
        stages = stages_ready()
        ready = all(stages.values())
        return web.json_response({"ready": ready, **stages}, status=200 if ready else 503)

    async def exposition(_: web.Request) -> web.Response:
        return web.Response(
            body=generate_latest(metrics.registry), headers={"Content-Type": CONTENT_TYPE_LATEST}
        )

    app = web.Application()
    app.add_routes(
        [web.get("/healthz", healthz), web.get("/readyz", readyz), web.get("/metrics", exposition)]
    )
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        for candidate in (DEFAULT_PORT, 0) if port is None else (port,):
            try:
                await web.TCPSite(runner, host, candidate).start()
                break
            except OSError as error:
                if port is not None or error.errno != errno.EADDRINUSE:
                    raise InputError(
                        f"cannot serve health checks on {host}:{candidate}: {error.strerror}"
                    ) from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
