"""Whether a reading is good, in each system's own words and numbers."""

import re
from collections.abc import Callable

from iowatch.batch import BAD, GOOD, UNCERTAIN
from iowatch.decode.faults import Ambiguous, Unusable, shown
from iowatch.decode.text import squashed

NAMES = ("good", "uncertain", "bad")
# Not conventions that users choose, but what a column's own name says: PI's `Questionable`, a flag such as
# `IsBad`, and a confidence in per cent.
DOUBT_FLAG, BAD_FLAG, CONFIDENCE = "questionable", "is_bad", "confidence"

_BY_TOP_BITS = (GOOD, UNCERTAIN, BAD, BAD)
_WORDS = {
    GOOD: re.compile(r"good.*|ok|g|valid|normal|gut"),
    UNCERTAIN: re.compile(r"uncertain.*|questionable|suspect|doubtful|u|q"),
    BAD: re.compile(
        r"(bad|err|nogood|notgood|invalid|stale).*|.*(fail|failed|failure|fault|timeout)|b|nok|notok"
        r"|nodata|shutdown|ptcreated|scanoff|intfshut|notconnect(ed)?|outofserv(ice)?|offline|schlecht"
    ),
}
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


def _opc_da(code: int) -> int | None:
    return (BAD, UNCERTAIN, BAD, GOOD)[code >> 6 & 3] if 0 <= code < 2**16 else None


def _opc_ua(code: int) -> int | None:
    return _BY_TOP_BITS[code >> 30 & 3] if -(2**31) <= code < 2**32 else None


def _ignition(code: int) -> int | None:
    # A sub-code alone has no level bits, but each level has a block of 256 sub-codes to itself.
    return _BY_TOP_BITS[code >> 8] if 0 <= code < 1024 else _opc_ua(code)


CONVENTIONS: dict[str, Callable[[int], int | None]] = {
    "opc_da": _opc_da,
    "opc_ua": _opc_ua,
    "ignition": _ignition,
    "sparkplug": {0: BAD, 192: GOOD, 500: BAD}.get,
    "ip21": {0: GOOD, 1: UNCERTAIN, 2: BAD, 4: GOOD, 5: UNCERTAIN, 6: BAD}.get,
    "boolean": {0: BAD, 1: GOOD}.get,
}


def convention_in_force(own: str | None, chosen: str | None) -> str | None:
    """The user's choice outranks what a column's name or a format suggests, but cannot redefine a flag."""
    return own if own in ("boolean", DOUBT_FLAG, BAD_FLAG, CONFIDENCE) else chosen or own


def parse_quality(given: object, convention: str | None = None) -> int:
    """GOOD, UNCERTAIN or BAD. With no convention, a number counts only if all conventions agree on it."""
    if isinstance(given, dict):
        # OPC UA's status object, whose code is left out when it is 0.
        if not given.keys() <= {"Code", "Symbol"}:
            raise _not_understood(given)
        given, convention = given.get("Code", given.get("Symbol")), "opc_ua"
    if isinstance(given, str):
        text = given.strip()
        if bracketed := re.search(r"\((0x[0-9a-fA-F]{1,8})\)$", text):
            text, convention = bracketed[1], convention or "opc_ua"
        if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", text):
            given, convention = int(text, 16), convention or ("opc_ua" if len(text) == 10 else None)
        elif number := re.fullmatch(r"(-?\d{1,12})(?:[.,]0*)?", text):
            given = int(number[1])
        elif (word := squashed(text[:200])) in _FLAGS:
            given = _FLAGS[word]
        elif not text or word == "null":
            given = None
        else:
            return _by_word(word, text)
    if given is None:
        return GOOD
    if not isinstance(given, int | float) or not abs(given) < 2**63 or given != int(given):
        raise _not_understood(given)
    if convention in (DOUBT_FLAG, BAD_FLAG):
        return GOOD if not given else BAD if convention == BAD_FLAG else UNCERTAIN
    if convention == CONFIDENCE:
        return GOOD if given == 100 else UNCERTAIN if 0 < given < 100 else BAD
    return _by_number(int(given), "boolean" if isinstance(given, bool) else convention)


def _by_word(word: str, text: str) -> int:
    for quality, words in _WORDS.items():
        if words.fullmatch(word):
            return quality
    raise _not_understood(text)


def _by_number(code: int, convention: str | None) -> int:
    readers = [CONVENTIONS[convention]] if convention else CONVENTIONS.values()
    verdicts = {verdict for read in readers if (verdict := read(code)) is not None}
    if len(verdicts) > 1:
        fault = f"ambiguous quality: {code} is good in some systems and not in others"
        raise Ambiguous(fault, "quality", f"one of {', '.join(CONVENTIONS)}")
    if not verdicts:
        raise Unusable(f"quality not understood: {code} is no code of {convention or 'any known system'}")
    return verdicts.pop()


def _not_understood(given: object) -> Unusable:
    return Unusable(f"quality not understood: {shown(given)}")
