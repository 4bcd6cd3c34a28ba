"""Quarterly reports and their tables, to download."""

from fastapi import APIRouter, Response

from iowatch.analysis.history import History, Missing
from iowatch.console.pages import Visit
from iowatch.report import DETAILS
from iowatch.report.document import POLICY, document
from iowatch.report.quarter import Quarter
from iowatch.report.tables import TABLES, table
from iowatch.times import from_ms

router = APIRouter(include_in_schema=False)


@router.get("/reports")
def reports(visit: Visit) -> Response:
    def fill(history: History) -> dict[str, object]:
        names = history.windows()
        running = [name for name in names[-2:] if history.is_running(name)]
        return {"windows": names[::-1], "running": running, "tables": list(TABLES), "details": DETAILS}

    return visit.page("reports.html", fill)


@router.get("/reports/{window}/{name}")
def download(visit: Visit, window: str, name: str, unit: str = "", inline: bool = False) -> Response:
    def respond(history: History) -> Response:
        if name not in ("report.html", *(f"{each}.csv" for each in TABLES)):
            raise Missing(f"a report has no file {name!r}")
        quarter, service = Quarter(history, window, unit), visit.service
        disposition = "inline" if inline else "attachment"
        headers = {
            "Content-Disposition": f'{disposition}; filename="{quarter.file_name(name)}"',
            "Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'",
        }
        if name.endswith(".csv"):
            return Response(table(quarter, name.removesuffix(".csv")), headers=headers, media_type="text/csv")
        page = document(
            quarter, details=DETAILS, written=from_ms(service.now_ms()), simulated=service.simulated
        )
        return Response(page, headers=headers, media_type="text/html")

    return visit.answer(respond)
