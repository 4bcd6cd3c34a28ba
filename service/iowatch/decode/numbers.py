"""Numbers as they are typed and exported, and the words that stand in for one."""

import math
import re
import unicodedata

from iowatch.decode.faults import Ambiguous, Unusable, shown
from iowatch.decode.measures import is_unit
from iowatch.decode.text import tidy

# A number whose one mark may be decimal or may separate thousands.
TWO_MEANINGS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"

_SIMPLE = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_NUMBER = re.compile(r"(?:[<≤]=? ?)?([+-]?) ?([.,]?\d[\d.,' ]*?)([eE][+-]?\d{1,4})? ?([^\d.,' ].*)?")
_FORMS = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.(\d*))?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,(\d*))?"),
}
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞|1[.,]#inf0*)", re.IGNORECASE)
# Error texts with digits in them: PI's, the C library's and spreadsheets'.
_ERROR = re.compile(r"\[-?\d+\].*|-?1[.,]#(qnan|snan|ind)0*|#.*|err(or)?\b.*|bad.*", re.IGNORECASE)


def parse_number(given: object, decimal: str | None = None) -> tuple[float, str | None]:
    """The number, or NaN for a word such as "Shutdown", and any unit that is written after it.

    A result below a detection limit, "<0.05", is taken at that limit.
    """
    if given is None:
        return math.nan, None
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise Unusable(f"not a number: {shown(given)}")
    if not isinstance(given, str):
        if not abs(given) <= 1e308:
            raise _not_finite(given)
        return float(given), None
    if decimal != "comma" and _SIMPLE.fullmatch(given):
        return float(given), None
    text = _plain(given)
    if _INFINITE.fullmatch(text):
        raise _not_finite(given)
    if _ERROR.fullmatch(text) or not any(each.isnumeric() for each in text):
        return math.nan, None
    meanings, uom = _meanings(text)
    if not meanings:
        raise Unusable(f"not a number: {shown(given)}")
    if len(set(meanings.values())) > 1 and decimal is None and "," in text:
        point, comma = meanings["point"], meanings["comma"]
        raise Ambiguous(
            f"ambiguous number: {shown(given)} may be {comma:g} or {point:g}", "decimal", "comma or point"
        )
    value = meanings.get(decimal or "point", next(iter(meanings.values())))
    if not math.isfinite(value):
        raise _not_finite(given)
    return value, uom


def decimal_mark(text: str) -> str | None:
    """The mark that this number shows to be decimal, or "either" if that changes its value."""
    meanings, _ = _meanings(_plain(text))
    if len(meanings) == 1:
        return next(iter(meanings))
    return "either" if len(set(meanings.values())) > 1 else None


def looks_like_number(text: str) -> bool:
    return bool(_meanings(_plain(text))[0])


def _plain(text: str) -> str:
    text = tidy(text[:200])
    # Folding would turn 10² into 102.
    if not text.isascii() and not re.search(r"\d[²³¹⁰-⁹₀-₉①-⑳]", text):
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-").replace("’", "'")
    return re.sub(r"^'|^=\"(.*)\"$", r"\1", text)


def _meanings(text: str) -> tuple[dict[str, float], str | None]:
    """The value under each decimal mark that makes sense of `text`."""
    match = _NUMBER.fullmatch(text) if len(text) < 100 else None
    if not match:
        return {}, None
    sign, digits, exponent, uom = match.groups()
    # Units are looked up by their letters alone, which "12-3 mm" must not get past.
    if uom and not (re.match(r'[^\W\d]|[°%"(\[]', uom) and is_unit(uom)):
        return {}, None
    meanings = {}
    for mark, form in _FORMS.items():
        if (parts := form.fullmatch(digits)) and not (exponent and re.search(r"\D", parts[1])):
            whole = re.sub(r"\D", "", parts[1])
            meanings[mark] = float(f"{sign}0{whole}.{parts[2] or 0}{exponent or ''}")
    return meanings, uom


def _not_finite(given: object) -> Unusable:
    return Unusable(f"not a finite number: {shown(given)}")
