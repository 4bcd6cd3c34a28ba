"""What a browser may fetch before it has logged in: the form, and the static files."""

from importlib.resources import files

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import HTMLResponse

from iowatch.console.pages import render

router = APIRouter(include_in_schema=False)

_STATIC = {
    "parts.css": ("iowatch.report", "text/css"),
    "console.css": ("iowatch.console", "text/css"),
    "live.js": ("iowatch.console", "text/javascript"),
    "forms.js": ("iowatch.console", "text/javascript"),
    "icon.svg": ("iowatch.console", "image/svg+xml"),
}


@router.get("/login")
def login(next: str = "/", failed: bool = False) -> Response:
    return HTMLResponse(render("login.html", next=next, failed=failed))


@router.get("/static/{name}")
def static(name: str) -> Response:
    if name not in _STATIC:
        raise HTTPException(404)
    package, media_type = _STATIC[name]
    return Response(files(package).joinpath(f"static/{name}").read_bytes(), media_type=media_type)
