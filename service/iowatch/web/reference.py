"""The API's reference page: Swagger UI from an installed package, since plant networks have no CDN."""

from importlib.resources import files
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

router = APIRouter(prefix="/docs", include_in_schema=False)

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>iowatch API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/docs/swagger-ui.css">
<div id="api"></div>
<script src="/docs/swagger-ui-bundle.js"></script>
<script src="/docs/start.js"></script>
</html>
"""
_START = 'SwaggerUIBundle({url: "/openapi.json", dom_id: "#api", validatorUrl: null});\n'


@router.get("")
def page() -> HTMLResponse:
    return HTMLResponse(_PAGE)


@router.get("/{name}")
def asset(name: Literal["start.js", "swagger-ui-bundle.js", "swagger-ui.css"]) -> Response:
    content = _START if name == "start.js" else files("fastapi_swagger.resources").joinpath(name).read_bytes()
    return Response(content, media_type="text/css" if name.endswith(".css") else "text/javascript")
