"""Crude slates: the sulphur and TAN of a blend, from the plant's crude library."""

import math
import re

from iowatch.decode.catalogue import Catalogue
from iowatch.decode.faults import Unusable, shown
from iowatch.decode.json_text import parse_json
from iowatch.decode.numbers import parse_number

# Shares that were rounded to whole per cents, such as three of 33, still count as the whole.
SUM_TOLERANCE = 0.015
MAX_TEXT_LENGTH = 5000

_SHARE = r"\d*[.,]?\d+ ?%?"
_SHARE_LAST = re.compile(rf"(?P<crude>.+?) ?[ :=(] ?(?P<share>{_SHARE})\)?")
_SHARE_FIRST = re.compile(rf"(?P<share>{_SHARE}) (?P<crude>.+)")


def blend_properties(given: object, catalogue: Catalogue) -> dict[str, float]:
    """Each property that every crude in the blend has. Both are per unit mass, so they mix by mass."""
    shares: dict[str, float] = {}
    for name, given_share in _parts(given, catalogue):
        share, uom = parse_number(given_share, "point")
        if not share >= 0 or uom not in (None, "%"):
            raise Unusable(f"blend not understood: {shown(given_share)} is not a mass fraction")
        crude = catalogue.crudes.require(name)
        if crude in shares:
            raise Unusable(f"blend not understood: it names {crude!r} twice")
        shares[crude] = share / 100 if uom else share
    total = sum(shares.values())
    if not any(math.isclose(total, whole, rel_tol=SUM_TOLERANCE) for whole in (1, 100)):
        raise Unusable(f"blend does not add up: its shares come to {total:g}, not to 1 or 100")
    properties = {}
    for assayed in ("sulphur", "tan"):
        known = {crude: getattr(catalogue.library.get(crude), assayed, None) for crude in shares}
        terms = [(share, known[crude]) for crude, share in shares.items() if share]
        if all(value is not None for _, value in terms):
            properties[assayed] = round(math.fsum(share * (value or 0) for share, value in terms) / total, 12)
    return properties


def _parts(given: object, catalogue: Catalogue) -> list[tuple[object, object]]:
    """(crude, share) from an object, or from text such as "Maya 60%; Brent 40%"."""
    if isinstance(given, str) and given.startswith("{"):
        given = parse_json(given.encode(errors="replace"))
    if isinstance(given, dict):
        return list(given.items())
    if not isinstance(given, str) or len(given) > MAX_TEXT_LENGTH:
        raise Unusable(f"blend not understood: {shown(given)}")
    terms = [term.strip() for term in re.split(r"[;|+\n]|,(?!\d)|(?<=%),", given) if term.strip()]
    if catalogue.crudes.find(given):
        return [(given, 1)]
    matches = [_SHARE_LAST.fullmatch(term) for term in terms]
    # A crude's name may end in a number, so the terms must all be written the same way round.
    if not all(matches) or re.match(rf"\s*{_SHARE}(?<=%) ", given):
        matches = [_SHARE_FIRST.fullmatch(term) for term in terms]
    if len(terms) == 1 and not matches[0]:
        return [(terms[0], 1)]
    if not all(matches):
        raise Unusable(f'blend not understood: write {shown(given)} like "Maya 60%; Brent 40%"')
    return [(match["crude"], match["share"].replace(",", ".")) for match in matches if match]
