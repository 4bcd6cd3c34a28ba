"""What every page has in common: its frame, its moment in the database, and how a fault is shown."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar
from urllib.parse import urlencode

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse

from iowatch.alerting.records import JOINED, OPEN, STATUS
from iowatch.analysis.history import History, Missing
from iowatch.errors import InputError
from iowatch.plant.resolved import fingerprint
from iowatch.report.wording import templates
from iowatch.web.access import Reader
from iowatch.web.service import Served

T = TypeVar("T")
PAGE_ROWS = 50


def address(path: str, /, **query: object) -> str:
    """Names travel in the query, where no slash or dot in one can change the path."""
    given = {key: value for key, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def render(template: str, **values: object) -> str:
    return templates("iowatch.console").get_template(template).render(address=address, **values)


@dataclass(frozen=True)
class Paged(Generic[T]):
    rows: Sequence[T]
    number: int
    total: int

    @classmethod
    def of(cls, everything: Sequence[T], wanted: int) -> "Paged[T]":
        number = max(min(wanted, -(-len(everything) // PAGE_ROWS)), 1)
        return cls(everything[(number - 1) * PAGE_ROWS : number * PAGE_ROWS], number, len(everything))

    @property
    def before(self) -> int:
        return (self.number - 1) * PAGE_ROWS


@dataclass
class _Visit:
    request: Request
    service: Served
    user: Reader

    def page(self, template: str, fill: Callable[[History], dict[str, Any]]) -> Response:
        """A page that is asked for again, with nothing changed, costs nothing."""
        service = self.service
        edition = f'"{fingerprint(service.changes, service.ready, dict(service.problems))}"'
        if self.request.headers.get("if-none-match") == edition:
            return Response(status_code=304)
        return self.answer(
            lambda history: HTMLResponse(
                self._framed(template, history, fill(history)), headers={"ETag": edition}
            )
        )

    def answer(self, respond: Callable[[History], Response]) -> Response:
        with self.service.reading() as database:
            history = History(self.service.plant, database)
            try:
                return respond(history)
            except InputError as error:
                page = self._framed("fault.html", history, {"fault": str(error)})
                return HTMLResponse(page, 404 if isinstance(error, Missing) else 422)

    def _framed(self, template: str, history: History, values: dict[str, Any]) -> str:
        query = (
            f"SELECT handling.severity, count(*) FROM {JOINED} WHERE type = 'alert' AND NOT withdrawn "
            f"AND {OPEN} AND {STATUS} = 'unacknowledged' GROUP BY 1"
        )
        return render(
            template,
            plant=history.plant,
            service=self.service,
            user=self.user,
            path=self.request.url.path,
            query=dict(self.request.query_params),
            unanswered=dict(history.database.sql.execute(query).fetchall()),
            **values,
        )


Visit = Annotated[_Visit, Depends()]
