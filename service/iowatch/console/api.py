"""Why, the cost of exceedances, and what if, as JSON."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, ConfigDict, Field

from iowatch.analysis.basis import Basis
from iowatch.analysis.costs import Cost, costs
from iowatch.analysis.history import History, Missing, any_item, hot_item
from iowatch.analysis.scenario import Scenario
from iowatch.analysis.whatif import WhatIf, what_if
from iowatch.analysis.why import Why, why
from iowatch.events import Exceedance
from iowatch.report.dossier import Dossier
from iowatch.web.access import Reader
from iowatch.web.service import Served, Service

router = APIRouter(
    prefix="/api/v1",
    tags=["analysis"],
    responses={
        404: {"description": "No such item or window, or a cluster's readings have yet to be copied."}
    },
)


class Subject(BaseModel):
    model_config = ConfigDict(extra="forbid")

    item: str = Field(max_length=200)
    window: str | None = Field(None, pattern=r"^\d{4}-Q[1-4]$", description="Such as 2023-Q3.")


class Question(Scenario, Subject):
    nominal: bool = Field(False, description="Start from 90 days at nominal conditions, not from history.")


@contextmanager
def _history(service: Service) -> Iterator[History]:
    try:
        with service.reading() as database:
            yield History(service.plant, database)
    except Missing as error:
        raise HTTPException(404, str(error)) from None


@router.get("/why")
def explain_window(subject: Annotated[Subject, Query()], service: Served, _: Reader) -> Why:
    """A window's consumed life and wall loss, split among its drivers. By default, the newest window."""
    with _history(service) as history:
        return why(Basis.named(history, subject.item, subject.window))


@router.get("/costs")
def cost_exceedances(subject: Annotated[Subject, Query()], service: Served, _: Reader) -> list[Cost]:
    """What each of an item's exceedances cost. With `window`, only those that touch it."""
    with _history(service) as history:
        item = any_item(service.plant, subject.item)
        if subject.window:
            return costs(history, item, Dossier(history, item, subject.window).exceedances)
        return costs(history, item, history.events(Exceedance, item.id))


@router.get("/whatif")
def ask_what_if(question: Annotated[Question, Query()], service: Served, _: Reader) -> WhatIf:
    """A window run again with changes. By default, the newest window. Nothing is kept."""
    if question.nominal and question.window:
        raise HTTPException(422, "give window or nominal, not both")
    with _history(service) as history:
        if question.nominal:
            basis = Basis.nominal(service.plant, hot_item(service.plant, question.item))
        else:
            basis = Basis.named(history, question.item, question.window)
        return what_if(basis, question, history.wall(question.item))
