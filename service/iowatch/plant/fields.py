"""The kinds of value that the plant file's tables are made of."""

from datetime import date, datetime, time
from typing import Annotated, Any, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from iowatch.errors import suggestion
from iowatch.times import DAY_MS, parse_duration
from iowatch_models import datafile

MAX_NAME_LENGTH = 200
MAX_SULPHUR_WT_PCT = 20.0
MAX_TAN_MG_KOH_G = 100.0


class Table(datafile.Table):
    """Its lists become tuples, so each kind of number below is strict by itself."""

    model_config = ConfigDict(strict=False)


def one_of(*words: str) -> BeforeValidator:
    """A wrong word gets a suggestion."""

    def check(word: object) -> object:
        if word not in words:
            raise ValueError(f"{word!r} is not valid{suggestion(str(word), words)}")
        return word

    return BeforeValidator(check)


def among(literal: Any) -> BeforeValidator:
    """`one_of` the words of a `Literal`."""
    return one_of(*get_args(literal))


def _name(text: str) -> str:
    if not text or text != text.strip() or not text.isprintable():
        raise ValueError("must be printable text, with no space at either end")
    return text


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"unknown time zone {name!r}{suggestion(name, available_timezones())}") from None
    return name


def _duration_ms(text: object) -> int:
    if not isinstance(text, str):
        raise ValueError(f'{text!r} has no unit; write it in quotes, like "90s", "15m", "2h" or "35d"')
    if (duration_ms := parse_duration(text)) > 36_525 * DAY_MS:
        raise ValueError("must be under 100 years")
    return duration_ms


def _moment(given: object) -> datetime:
    if isinstance(given, str):
        try:
            given = datetime.fromisoformat(given)
        except ValueError:
            raise ValueError(f"{given!r} is not a date such as 2024-01-31 or 2024-01-31T08:00:00") from None
    if not isinstance(given, date) or not 1971 <= given.year < 2200:
        raise ValueError("must be a date from 1971 to 2199, such as 2024-01-31 or 2024-01-31T08:00:00")
    return given if isinstance(given, datetime) else datetime.combine(given, time())


Name = Annotated[str, Field(max_length=MAX_NAME_LENGTH), AfterValidator(_name)]
Text = Annotated[str, Field(max_length=2000)]
Flag = Annotated[bool, Field(strict=True)]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]
NotNegative = Annotated[Number, Field(ge=0, le=1e9)]
Count = Annotated[int, Field(strict=True, ge=0)]
Duration = Annotated[int, BeforeValidator(_duration_ms)]
Period = Annotated[Duration, Field(gt=0)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Zone = Annotated[str, AfterValidator(_zone)]
Sulphur = Annotated[Number, Field(ge=0, le=MAX_SULPHUR_WT_PCT)]
Tan = Annotated[Number, Field(ge=0, le=MAX_TAN_MG_KOH_G)]
