"""The live service: HTTP ingest and the API, on the embedded engine or beside a cluster."""

from iowatch.web.app import create_app
from iowatch.web.running import open_service
from iowatch.web.service import Service

__all__ = ["Service", "create_app", "open_service"]
