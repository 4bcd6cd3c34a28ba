"""How figures and times are written on pages, and the template environment that offers them."""

from datetime import datetime, tzinfo
from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from iowatch.analysis.basis import COPYING, HORIZON_YEARS, spoken_share
from iowatch_models.sulfidation.settings import DECIMALS, Settings

NONE = "–"


def number(value: float | None, decimals: int = 0) -> str:
    return NONE if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def signed(value: float | None, decimals: int = 0) -> str:
    return ("+" if value and round(value, decimals) > 0 else "") + number(value, decimals)


def risk(value: float, settings: Settings) -> str:
    """In enough digits to lie in its own band: just over an edge of 3 is 3.004, not 3.00."""
    band = settings.risk_band(value)
    enough = (places for places in range(2, DECIMALS) if settings.risk_band(round(value, places)) == band)
    return number(value, next(enough, DECIMALS))


def exact(value: float) -> str:
    """A limit or a peak, in as many digits as tell them apart."""
    return f"{value:.7g}".replace("-", "−")


def percent(share: float | None) -> str:
    return NONE if share is None else spoken_share(share)


def words(name: str) -> str:
    return name.replace("_", " ")


def local(moment: datetime | None, zone: tzinfo, form: str) -> str:
    return moment.astimezone(zone).strftime(form) if moment else NONE


@pass_context
def _risk(context: Context, value: float) -> str:
    return risk(value, context["plant"].settings)


@pass_context
def _day(context: Context, moment: datetime | None) -> str:
    return local(moment, context["plant"].zone, "%Y-%m-%d")


@pass_context
def _minute(context: Context, moment: datetime | None) -> str:
    return local(moment, context["plant"].zone, "%Y-%m-%d %H:%M")


@pass_context
def _far(context: Context, moment: datetime | None) -> str:
    """A projected date, which is null when it is too far off."""
    return _day(context, moment) if moment else f"over {HORIZON_YEARS} years"


@cache
def templates(*packages: str) -> Environment:
    """These packages' templates, and the report's. Each is rendered with a `plant`."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(each) for each in (*packages, "iowatch.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in (number, signed, exact, percent, words)}
    environment.filters |= {"day": _day, "minute": _minute, "far": _far, "risk": _risk}
    environment.globals["copying"] = COPYING
    return environment
