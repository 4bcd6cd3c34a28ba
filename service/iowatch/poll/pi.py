"""The three calls of PI Web API that the poller makes. All of them only read."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from iowatch.decode.faults import Unusable, shown
from iowatch.decode.json_text import parse_json
from iowatch.errors import InputError
from iowatch.poll.retrying import Retrying


class TagFault(Exception):
    """One tag cannot be read. The others go on."""


class _NotFound(TagFault):
    pass


@dataclass(frozen=True)
class Stream:
    web_id: str
    # A point's engineering unit, which its values do not carry.
    uom: str | None


@dataclass
class PiWebApi:
    http: Retrying
    # The Data Archive that holds the points.
    archive: str

    def find(self, names: Iterable[str]) -> Stream:
        """The first of these that exists: a point's name, or the full path of a point or an AF attribute."""
        paths = [name if name.startswith("\\\\") else f"\\\\{self.archive}\\{name}" for name in names]
        for path in paths:
            try:
                found = self._get("attributes" if "|" in path else "points", {"path": path})
            except _NotFound:
                continue
            if not isinstance(web_id := found.get("WebId"), str):
                raise TagFault(f"the answer for {path} has no WebId")
            uom = found.get("EngineeringUnits")
            return Stream(web_id, uom if isinstance(uom, str) and uom else None)
        raise TagFault(f"PI has no {' or '.join(paths)}")

    def recorded(self, stream: Stream, start: str, end: str, count: int) -> list[dict[str, Any]]:
        """At most `count` values from `start` to `end`, both included, oldest first."""
        query = {"startTime": start, "endTime": end, "maxCount": count, "boundaryType": "Inside"}
        answer = self._get(f"streams/{quote(stream.web_id, safe='')}/recorded", query)
        items = answer.get("Items")
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise TagFault("the answer has no Items")
        # The server sends 200 before it knows that all will go well, and reports a later fault in the body.
        for part in (answer, *items):
            if part.get("Errors"):
                raise TagFault(f"PI reported an error in mid-answer: {shown(part['Errors'])}")
        if not all(isinstance(item.get("Timestamp"), str) for item in items):
            raise TagFault("the answer has a value without a Timestamp")
        return items

    def _get(self, path: str, query: dict[str, Any]) -> dict[str, Any]:
        reply = self.http.request("GET", path, params=query)
        if reply.status == 401:
            raise InputError(
                f"{self.http.name} refused the login;"
                " set --pi-user and IOWATCH_PI_PASSWORD, or IOWATCH_PI_TOKEN"
            )
        if 300 <= reply.status < 400:
            raise InputError(f"{self.http.name} redirects elsewhere ({reply.status}); check --pi-url")
        try:
            answer = parse_json(reply.body)
        except Unusable:
            answer = None
        if reply.status == 200 and isinstance(answer, dict):
            return answer
        said = (
            answer.get("Errors") or answer.get("Message")
            if isinstance(answer, dict)
            else "not JSON; check --pi-url"
        )
        raise (_NotFound if reply.status == 404 and answer is not None else TagFault)(
            f"PI answered {reply.status}: {shown(said)}"
        )
