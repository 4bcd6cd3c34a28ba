"""Records over HTTP: messages, gateways' messages and files."""

import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from anyio import open_file, to_thread
from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from iowatch.decode import MessageDecoder
from iowatch.errors import InputError, suggestion
from iowatch.plant.sources import FileSettings, Source
from iowatch.records import RECORDS
from iowatch.times import from_ms
from iowatch.web.access import Ingester
from iowatch.web.faults import Fault
from iowatch.web.intake import Receipt, decoded_file, take
from iowatch.web.service import Served, Service

router = APIRouter(
    prefix="/api/v1",
    tags=["ingest"],
    responses={
        413: {"description": "The body is too large. Nothing was kept."},
        422: {"model": Fault, "description": "Nothing could be used. Any refused records are listed too."},
        503: {"description": "Records cannot be kept just now. Send them again."},
    },
)


class Refusal(Receipt):
    detail: str


def _body(media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    """For OpenAPI only: the decoders read the body, since one bad record must not cost the rest."""
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}


def _answer(receipt: Receipt) -> Response:
    if receipt.refused and not receipt.taken:
        refusal = Refusal(**dict(receipt), detail=f"nothing was taken: {receipt.rejected[0].reason}")
        return Response(refusal.model_dump_json(), 422, media_type="application/json")
    return Response(receipt.model_dump_json(), media_type="application/json")


async def _take_message(request: Request, service: Service, source: str | Source) -> Response:
    payload = await request.body()

    def work() -> Response:
        now_ms = service.now_ms()
        decoder = MessageDecoder(service.plant, now_ms)
        decoder.add(payload, source, f"{from_ms(now_ms):%Y-%m-%dT%H:%M:%SZ} POST {request.scope['path']}")
        return _answer(take(service, [decoder.finish()]))

    return await to_thread.run_sync(work, limiter=request.app.state.message_threads)


def _add_record_route(kind: str, schema: dict[str, Any]) -> None:
    @router.post(
        f"/{kind}",
        name=f"send_{kind}",
        description=f"{schema['description']} Send one object, or an array of them.",
        response_model=Receipt,
        openapi_extra=_body("application/json", {"anyOf": [{"type": "array", "items": schema}, schema]}),
    )
    async def send_records(request: Request, service: Served, _: Ingester) -> Response:
        return await _take_message(request, service, kind)


for _kind, _model in RECORDS.items():
    _add_record_route(_kind, _model.model_json_schema())


@router.post("/sources/{source:path}", response_model=Receipt, openapi_extra=_body("application/json", {}))
async def send_gateway_message(source: str, request: Request, service: Served, _: Ingester) -> Response:
    """One message in the format of a `[[source]]` of the plant file."""
    sources = service.plant.sources
    if source not in sources:
        raise HTTPException(404, f"the plant file has no [[source]] {source!r}{suggestion(source, sources)}")
    return await _take_message(request, service, sources[source])


class _Named(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str = Field(min_length=1, max_length=255, description="The file's name, to say where faults lie.")
    column: list[str] = Field(default=[], description="FIELD=HEADER, such as time=Sampled.")


_SETTINGS: dict[str, Any] = {key: (str | None, None) for key in FileSettings.model_fields if key != "columns"}
if TYPE_CHECKING:
    Upload = _Named
else:
    Upload = create_model("Upload", __base__=_Named, **_SETTINGS)


@router.post(
    "/uploads",
    response_model=Receipt,
    openapi_extra=_body("application/octet-stream", {"type": "string", "format": "binary"}),
)
async def upload_file(
    upload: Annotated[Upload, Query()], request: Request, service: Served, _: Ingester
) -> Response:
    """Any file that `iowatch replay` reads, as the whole body. The parameters override `[files]`."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "send the file as the whole body, as with curl --data-binary @FILE")
    settings = _settings(upload)
    # The sender's name for it is never a path here. Only its ending is kept, which may tell its format.
    ending = re.search(r"(\.[A-Za-z0-9]{1,8}){0,2}\Z", upload.name)
    with tempfile.TemporaryDirectory(dir=service.scratch) as folder:
        path = Path(folder, f"upload{ending[0] if ending else ''}")
        async with await open_file(path, "wb") as file:
            async for chunk in request.stream():
                await file.write(chunk)

        def work() -> Response:
            with decoded_file(service, path, upload.name, settings) as parts:
                return _answer(take(service, parts))

        return await to_thread.run_sync(work, limiter=request.app.state.upload_threads)


def _settings(upload: Upload) -> FileSettings:
    if wrong := [each for each in upload.column if "=" not in each]:
        raise InputError(f"column={wrong[0]}: write it as FIELD=HEADER, such as time=Sampled")
    given = {key: value for key in _SETTINGS if (value := getattr(upload, key))}
    try:
        return FileSettings(**given, columns=dict(each.split("=", 1) for each in upload.column))
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}") from None
