"""The latest revision of each event, as JSON arrays. Paging goes by key, so changes never shift a page."""

import base64
import tempfile
from collections.abc import Iterator
from typing import IO, Annotated, Any, NamedTuple

import msgspec
from fastapi import APIRouter, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from iowatch import events
from iowatch.alerting import records
from iowatch.errors import InputError, suggestion
from iowatch.plant import Plant
from iowatch.web import filters
from iowatch.web.access import Reader
from iowatch.web.service import Served, Service

router = APIRouter(prefix="/api/v1", tags=["results"])

_CHUNK_BYTES = 2**18
_Integer = Annotated[int, msgspec.Meta(ge=0, le=2**62)]


class _Listing(NamedTuple):
    event_type: str
    model: type[BaseModel]
    filter: type[filters.Paging]
    # The columns that order it, and their types.
    key: tuple[str, ...] = ("item", "start_ms", "id")
    key_type: Any = tuple[str, _Integer, str]


_LISTINGS = (
    _Listing("assessment", events.Assessment, filters.AssessmentFilter),
    _Listing("exceedance", events.Exceedance, filters.ExceedanceFilter),
    _Listing("alert", records.HandledAlert, filters.AlertFilter),
    _Listing("thickness", events.Thickness, filters.CmlFilter),
    _Listing("wall", events.Wall, filters.ItemFilter),
    _Listing("threat", events.ThreatAssessment, filters.ThreatFilter),
    _Listing("rejected", events.Rejected, filters.Paging, ("sequence",), tuple[_Integer]),
)
_HEADERS = {
    "X-Total-Count": {"description": "How many match, over all pages.", "schema": {"type": "integer"}},
    "Link": {"description": 'The next page, as `rel="next"`, if there is one.', "schema": {"type": "string"}},
}


def _list(listing: _Listing, wanted: filters.Paging, request: Request, service: Service) -> StreamingResponse:
    terms, values = wanted.conditions(service.plant.zone)
    is_alert, key = listing.event_type == "alert", ", ".join(listing.key)
    source, selected = (records.JOINED, records.SELECTED) if is_alert else ("events", "body")
    matching = " AND ".join([f"FROM {source} WHERE type = '{listing.event_type}' AND NOT withdrawn", *terms])
    after = {f"after{n}": part for n, part in enumerate(_place(wanted.after, listing))}
    onward = f"AND ({key}) > ({', '.join(f':{name}' for name in after)})" if after else ""
    headers = {}
    # Written out first, so that a slow client holds neither memory nor a moment of the database.
    spool = tempfile.SpooledTemporaryFile(4 * _CHUNK_BYTES, dir=str(service.scratch))  # noqa: SIM115
    with service.reading() as database:
        (total,) = database.sql.execute(f"SELECT count(*) {matching}", values).fetchone()
        if not total:
            _refuse_unknown_names(values, service.plant)
        rows = database.sql.execute(
            f"SELECT {key}, {selected} {matching} {onward} ORDER BY {key}", values | after
        )
        spool.write(b"[")
        last = ()
        for number, row in enumerate(rows):
            if number == wanted.limit:
                place = base64.urlsafe_b64encode(msgspec.json.encode(last)).decode().rstrip("=")
                url = request.url.include_query_params(after=place)
                headers["Link"] = f'<{url.path}?{url.query}>; rel="next"'
                break
            last, columns = row[: len(listing.key)], row[len(listing.key) :]
            body = records.handled_json(columns) if is_alert else columns[0]
            spool.write(b",\n" * bool(number) + body.encode())
        rows.close()
    spool.write(b"]\n")
    headers |= {"X-Total-Count": str(total), "Content-Length": str(spool.tell())}
    return StreamingResponse(_drained(spool), headers=headers, media_type="application/json")


def _drained(spool: IO[bytes]) -> Iterator[bytes]:
    with spool:
        spool.seek(0)
        while chunk := spool.read(_CHUNK_BYTES):
            yield chunk


def _place(after: str | None, listing: _Listing) -> tuple[object, ...]:
    try:
        return (
            msgspec.json.decode(base64.urlsafe_b64decode(after + "=="), type=listing.key_type)
            if after
            else ()
        )
    except (ValueError, msgspec.DecodeError):
        raise InputError("after: this is not a place that a Link header of this listing gave") from None


def _refuse_unknown_names(values: dict[str, object], plant: Plant) -> None:
    """An empty listing for a misspelt item would read as "no alerts"."""
    known = {
        "unit": plant.units.keys(),
        "item": plant.items.keys(),
        "iow": plant.iows.keys(),
        "tag": plant.channels.keys(),
        "risk_band": plant.settings.risk_bands,
    }
    for key, valid in known.items():
        if isinstance(name := values.get(key), str) and name not in valid:
            raise InputError(f"{key}: the plant has no {name!r}{suggestion(name, valid)}")


def _add_route(path: str, listing: _Listing) -> None:
    def list_events(request: Request, service: Served, _: Reader, wanted: Any) -> StreamingResponse:
        return _list(listing, wanted, request, service)

    list_events.__annotations__["wanted"] = Annotated[listing.filter, Query()]
    router.get(
        f"/{path}",
        name=f"list_{path}",
        description=listing.model.__doc__,
        response_model=list[listing.model],  # type: ignore[name-defined]
        responses={200: {"headers": _HEADERS}},
    )(list_events)


for _listing in _LISTINGS:
    _add_route(events.COLLECTIONS[_listing.event_type], _listing)
    if _listing.event_type == "thickness":
        # What is sent to this path can be read from it too.
        _add_route("thickness", _listing)
