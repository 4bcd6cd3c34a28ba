"""What columns and keys are called elsewhere, mapped to iowatch's fields at the door."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from iowatch.decode.measures import fits, is_unit, scale_of
from iowatch.decode.quality import BAD_FLAG, CONFIDENCE, DOUBT_FLAG
from iowatch.decode.text import squashed, tidy

MEASURES = ("sulphur", "tan", "thickness")

# Words are written squashed. Those before a "|" are preferred to those after it.
_TIME = (
    "time timestamp datetime date timestring ts eventtime sourcetimestamp sourcetime readingtime dateandtime"
    " localtime localtimestamp timeofday clock hour hr iptrendtime"
    " epoch epochms epochs unixtime timestampms tstamp"
    " datum zeit uhrzeit zeitstempel datumzeit datumuhrzeit heure dateheure horodatage fecha hora fechahora"
    " дата время датавремя датаивремя | t timems"
)
_ZONE = "timezone tz utcoffset"
_SAMPLED = (
    "sampled sampledat sampledon sampledate sampletime sampledatetime sampleddate datesampled samplingdate"
    " samplingtime collected collectiondate datecollected"
)
_VALUE = (
    "value varvalue iptrendvalue floatvalue | val reading result wert messwert valeur valor значение | v pv"
)
_UOM = "uom eu units unitofmeasure engunits engineeringunits unitsabbreviation resultunits einheit"
_ITEM = "item itemid | equipment equipmentid equipmenttag equipmentno asset assetid | component circuit tag"
_FIELDS = {
    "readings": {
        "time": f"{_TIME} | {_SAMPLED}",
        "zone": _ZONE,
        "tag": "tag tagname tagid fqn varname tagpath | point pointname pipoint pitag nodeid variable signal"
        " sensor sensorid parameter тег | name itemid | id",
        "value": _VALUE,
        "quality": "opcquality | quality good isgood validity valid statuscode qualitycode qualität qualite"
        " dataintegrity calidad качество qualityflag qualitystatus dataquality valuequality qual qstatus"
        " iptrendqstatus | status statusflag q",
        "doubt": "questionable isquestionable isbad bad confidence",
        "description": "description descriptor desc tagdescription",
        "uom": _UOM,
        "unit": "unit",
    },
    "assays": {
        "time": f"{_SAMPLED} | {_TIME}",
        "zone": _ZONE,
        "unit": "unit unitid processunit unitname",
        "sulphur": "sulphur sulfur s totalsulphur totalsulfur sulphurtotal sulfurtotal sulphurcontent"
        " sulfurcontent totals schwefel soufre azufre сера"
        " | crudesulphur crudesulfur feedsulphur feedsulfur",
        "tan": "tan totalacidnumber acidnumber totalacidno acidno neutralisationnumber neutralizationnumber"
        " totalacidnumbertan säurezahl кислотноечисло | crudetan feedtan acidity totalacidity",
        "blend": "blend slate crudeblend crudeslate",
        "property": "property analyte parameter test testname analysis component",
        "status": "quality resultstatus | status samplestatus",
        "value": _VALUE,
        "uom": _UOM,
    },
    "inspections": {
        "id": "id inspectionid | inspection inspectionno workorder wo",
        "item": _ITEM,
        "due": "due duedate datedue dueon dueby | planned planneddate scheduled scheduleddate",
        "done": "done donedate datedone doneon completed completeddate datecompleted completedon"
        " completiondate | actual actualdate inspected inspectedon",
    },
    "thickness": {
        "time": f"measured measuredon measuredat measurementdate readingdate inspectiondate surveydate"
        f" | {_TIME}",
        "zone": _ZONE,
        "item": _ITEM,
        "cml": "cml cmlid cmlno cmlnumber tml tmlid tmlno | location point",
        "thickness": "thickness wallthickness measuredthickness actualthickness thk wall wanddicke",
        "value": _VALUE,
        "replaced": "replaced renewed",
        "uom": _UOM,
        "unit": "unit",
    },
    # Not records, but a table of crudes from which `init` drafts a library.
    "crudes": {"id": "crude crudename name | grade"},
}
_FIELDS["crudes"] |= {measure: _FIELDS["assays"][measure] for measure in ("sulphur", "tan")}
_RANKS = {
    kind: {
        word: (field, rank)
        for field, tiers in fields.items()
        for rank, tier in enumerate(tiers.split("|"), 1)
        for word in tier.split()
    }
    for kind, fields in _FIELDS.items()
}
# Headers that say which convention their numbers follow.
_CONVENTIONS = {
    "opcquality": "opc_da",
    "statuscode": "opc_ua",
    **dict.fromkeys(("good", "isgood", "valid", "validity"), "boolean"),
    **dict.fromkeys(("questionable", "isquestionable"), DOUBT_FLAG),
    **dict.fromkeys(("bad", "isbad"), BAD_FLAG),
    "confidence": CONFIDENCE,
}
# Heads a thickness if a length stands beside it: "Measured" alone is a date, and "Reading" may be a count.
READING_WORDS = {"reading", "actual", "measured", "measurement", "current", "result", "value"}
_TEST_METHOD = re.compile(r"\(?\b(?:ASTM ?)?D ?\d{3,4}\b\)?")
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^(\[]*(?:\(.\))?)[)\]]")
_ZONED = re.compile(r"(?i:(utc|gmt)[ _]?(.+)|(.+?)[ _]?(utc|gmt|local))")


class Column(NamedTuple):
    position: int
    # What the header says beside the field's name: a unit of measure, or for a time its zone.
    note: str | None


def split_unit(header: str) -> tuple[str, str | None]:
    """ "TI101 (°F)" as ("TI101", "°F"). Without brackets, only a known unit is split off."""
    if bracketed := _BRACKETED.fullmatch(header):
        return bracketed[1], bracketed[2].strip() or None
    for gap in re.finditer(r"(?:,? in |[ ,_/]+)|(?=[°º℃℉])", header):
        name, uom = header[: gap.start()], header[gap.end() :]
        # The C of "TI101_C" may be the third of three transmitters.
        if name and is_unit(uom) and not (scale_of(uom) and uom.isalpha() and len(uom) == 1):
            return name, uom
    return header, None


@lru_cache(maxsize=8192)
def field_of(kind: str, header: str) -> tuple[str, int, str | None] | None:
    """The field that a header names in this kind of record, its rank (lower is surer), and its note."""
    if len(header) > 100:
        return None
    words = _RANKS[kind]
    header = tidy(_TEST_METHOD.sub(" ", header))
    name, note = split_unit(header)
    if kind == "thickness" and note and squashed(name) in READING_WORDS and fits(kind, note):
        return kind, 1, note
    if found := words.get(squashed(header)):
        return *found, None
    if found := words.get(squashed(name)):
        return *found, note
    word = squashed(header)
    for cut in range(len(word) - 1, 0, -1):
        for stem, uom in ((word[:cut], word[cut:]), (word[cut:], word[:cut])):
            field, rank = words.get(stem, ("", 0))
            if field in MEASURES and fits(field, uom):
                return field, rank, uom
            if field == "value" and uom.startswith("deg") and scale_of(uom):
                return field, rank, uom
    zoned = _ZONED.fullmatch(header)
    # Spreadsheets and pandas number a header that repeats.
    stem = (zoned[2] or zoned[3]) if zoned else re.sub(r"[._ ]?\d{1,3}$", "", header)
    field, rank = words.get(squashed(stem), ("", 0))
    return (field, rank, zoned and (zoned[1] or zoned[4])) if field in ("time", "due", "done") else None


def assign(kind: str, headers: Sequence[str], chosen: Mapping[str, str] = {}) -> dict[str, list[Column]]:
    """The columns that name each field most surely. `chosen` gives a field its header, or "" for none."""
    found: dict[str, list[tuple[int, Column]]] = {}
    by_user = {
        squashed(header): field for field, header in chosen.items() if header and field in _FIELDS[kind]
    }
    for position, header in enumerate(headers):
        named = field_of(kind, header)
        if by_user and (field := by_user.get(squashed(header))):
            named = field, 0, named[2] if named else split_unit(header)[1]
        if named and chosen.get(named[0]) != "":
            found.setdefault(named[0], []).append((named[1], Column(position, named[2])))
    surest = {field: min(rank for rank, _ in columns) for field, columns in found.items()}
    return {field: [column for rank, column in found[field] if rank == surest[field]] for field in found}


def convention_of(header: str) -> str | None:
    return _CONVENTIONS.get(squashed(header))
