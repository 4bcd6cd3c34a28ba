"""One item's pages: its history, why it consumed what it did, and what if."""

from typing import Any

from fastapi import APIRouter, Response

from iowatch.analysis.basis import Basis
from iowatch.analysis.history import History, any_item, hot_item
from iowatch.analysis.scenario import Scenario
from iowatch.analysis.whatif import what_if
from iowatch.console.alerts import by_item, open_alerts
from iowatch.console.pages import Paged, Visit
from iowatch.errors import InputError
from iowatch.report import comparison
from iowatch.report.dossier import Dossier
from iowatch.times import DAY_MS, HOUR_MS, to_ms

router = APIRouter(include_in_schema=False)
SPANS_MS = {"hour": HOUR_MS, "day": DAY_MS, "week": 7 * DAY_MS}
NOMINAL = "nominal"


@router.get("/item")
def item(visit: Visit, id: str = "", window: str = "", span: str = "", page: int = 1) -> Response:
    def fill(history: History) -> dict[str, Any]:
        dossier = Dossier(history, any_item(history.plant, id), window)
        start_ms = dossier.span_ms[1] - SPANS_MS[span] if span in SPANS_MS else None
        if span == "all" and dossier.first_start:
            start_ms = to_ms(dossier.first_start)
        return {
            "d": dossier,
            "trends": dossier.trends(start_ms),
            "exceedances": Paged.of(dossier.exceedances[::-1], page),
            "alerts": by_item(history.plant, open_alerts(history))[id],
        }

    return visit.page("item.html", fill)


@router.get("/why")
def why(visit: Visit, id: str = "", window: str = "", page: int = 1) -> Response:
    def fill(history: History) -> dict[str, Any]:
        dossier = Dossier(history, hot_item(history.plant, id), window)
        costliest = sorted(
            dossier.register,
            key=lambda each: (each.part.life_days, each.part.wall_loss_mm) if each.part else (),
            reverse=True,
        )
        return {"d": dossier, "register": Paged.of(costliest, page)}

    return visit.page("why.html", fill)


@router.get("/whatif")
def whatif(visit: Visit, id: str = "", window: str = "") -> Response:
    def fill(history: History) -> dict[str, Any]:
        plant, item = history.plant, hot_item(history.plant, id)
        dossier = Dossier(history, item, None if window == NOMINAL else window)
        values = {"d": dossier, "comparison": comparison, "answer": None, "fault": None}
        try:
            if window != NOMINAL and dossier.assessment:
                basis = Basis.recorded(history, item, dossier.assessment)
            else:
                basis = Basis.nominal(plant, item)
            scenario = Scenario.of(
                {key: visit.request.query_params.get(key) for key in Scenario.model_fields}
            )
            return values | {"answer": what_if(basis, scenario, dossier.wall)}
        except InputError as error:
            return values | {"fault": str(error)}

    return visit.page("whatif.html", fill)
