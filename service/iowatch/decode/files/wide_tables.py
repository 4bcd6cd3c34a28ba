"""Tables of readings with a column for each tag."""

import re
from dataclasses import replace
from pathlib import PurePath

from iowatch.decode.faults import Unusable
from iowatch.decode.files.header import Header
from iowatch.decode.files.series import SUFFIX, Fields, Series, split_tag, tag_in
from iowatch.decode.files.sheets import Job, NoTable, how_to_set
from iowatch.decode.files.time_columns import When, the_one
from iowatch.decode.measures import is_unit, scale_in
from iowatch.decode.numbers import looks_like_number
from iowatch.decode.vocabulary import convention_of, field_of, split_unit
from iowatch.errors import InputError


def wide_series(job: Job, header: Header, fields: Fields, times: list[When]) -> list[Series]:
    timed = {column for when in times for column in when.columns}
    chosen = {column.position: field for field, columns in fields.items() for column in columns}
    values: list[int] = []
    companions: list[tuple[int, str, str | None]] = []
    for column, name in enumerate(header.names):
        field = chosen.get(column) or _field_of_numbered(name)
        suffixed = SUFFIX.fullmatch(name)
        if column in timed or job.settings.columns.get(field) == "":
            continue
        if tag_in(job, name) or (name == "" and _tag_nearby(job, header, column, timed)):
            values.append(column)
        elif field in ("quality", "doubt", "uom", "unit"):
            companions.append((column, field, None))
        elif suffixed and not suffixed["value"]:
            companions.append((column, "quality", suffixed["tag"]))
        elif field == "value" or (
            field not in ("tag", "zone", "description") and _may_hold_values(header, column, timed)
        ):
            values.append(column)
    if not values:
        raise NoTable(f"{header.sheet.name}: has times, but no column of values beside them")
    found = [
        _named(job, header, when, column, timed, is_alone=len(values) == 1)
        for column, when in zip(values, _times_of(header, times, values), strict=True)
    ]
    for column, field, owner in companions:
        before = max((each for each, kind, _ in companions if kind == field and each < column), default=-1)
        owners = _owners(header, found, column, before, owner)
        found = [
            _with_companion(header, each, column, field) if each.value in owners else each for each in found
        ]
    _check(job, header, found)
    return found


def _field_of_numbered(name: str) -> str:
    """Spreadsheets and pandas number a header that repeats."""
    return (field_of("readings", re.sub(r"[._ ]?\d+$", "", name)) or ("",))[0]


def _may_hold_values(header: Header, column: int, timed: set[int]) -> bool:
    is_named = bool(header.names[column]) or (column - 1 in timed and bool(header.sample(column)))
    return is_named and (not header.sample(column) or any(map(looks_like_number, header.sample(column))))


def _tag_nearby(job: Job, header: Header, column: int, timed: set[int]) -> tuple[str, str | None] | None:
    """A tag in the rows around the header, over this column or over the time columns just left of it."""
    texts = header.around(column)
    while (column := column - 1) in timed:
        texts += [header.names[column], *header.around(column)]
    return next(filter(None, (tag_in(job, text) for text in texts if text)), None)


def _named(job: Job, header: Header, when: When, column: int, timed: set[int], is_alone: bool) -> Series:
    text = header.names[column]
    name, uom = split_tag(text)
    is_generic = not name or _field_of_numbered(name) == "value"
    if found := tag_in(job, text):
        name, uom = found
    elif found := _tag_nearby(job, header, column, timed if is_generic else set()):
        name, uom = found[0], found[1] or (uom if is_generic or (uom and is_unit(uom)) else None)
    elif is_alone and (stated := header.title_value("tag ?(?:name)?") or job.settings.tag):
        name = stated
    elif is_generic and is_alone:
        stem = PurePath(job.name).stem
        if job.catalogue.has_plant and not job.catalogue.tags.find(stem):
            raise InputError(
                f"{header.sheet.name}: does not say which tag it holds; {how_to_set('tag', 'that tag')}"
            )
        name = stem
    elif is_generic:
        nearby = (*header.around(column), *header.around(when.column), header.names[when.column])
        name = next(
            (each for each in nearby if each and not field_of("readings", each)), f"column {column + 1}"
        )
    elif uom and not is_unit(uom):
        name, uom = text, None
    # A header that is not the tag's name describes it, as "temp_f" does.
    described = None if tag_in(job, text) else scale_in(text)
    return Series(
        when, column, job.catalogue.tags.find(name) or name, uom or described or header.unit(column)
    )


def _times_of(header: Header, times: list[When], values: list[int]) -> list[When]:
    """The time of each value column: the only one, or else that of its own table."""
    groups: dict[int, list[When]] = {}
    for when in times:
        groups.setdefault(sum(column < when.column for column in values), []).append(when)
    if len(groups) == 1 or (0 in groups and len(values) in groups and len(groups) == 2):
        return [the_one(header, times)] * len(values)
    chosen = {before: the_one(header, group) for before, group in groups.items()}
    if 0 in chosen:
        return [chosen[max(each for each in chosen if each <= index)] for index in range(len(values))]
    if len(values) in chosen:
        return [chosen[min(each for each in chosen if each > index)] for index in range(len(values))]
    return [the_one(header, times)] * len(values)


def _owners(header: Header, found: list[Series], column: int, before: int, owner: str | None) -> list[int]:
    """The value columns that a quality or unit column speaks of."""
    if owner:
        stems = {each.value: split_unit(header.names[each.value])[0] for each in found}
        return [
            value
            for value, stem in stems.items()
            if owner in (stem, (SUFFIX.fullmatch(stem) or {"tag": ""})["tag"])
        ]
    left = [each for each in found if before < each.value < column]
    if len(found) > 1 and column < found[0].value:
        raise InputError(
            f"{header.sheet.name}: column {header.label(column)} stands before the values, so it is not"
            " clear which it speaks of; put it after its values, or leave it out with --column quality="
        )
    return (
        [each.value for each in left if each.when == left[-1].when]
        if left
        else [found[0].value] * (len(found) == 1)
    )


def _with_companion(header: Header, series: Series, column: int, field: str) -> Series:
    if field == "uom":
        return replace(series, uom_column=column)
    if field == "unit":
        return replace(series, loose_uom_column=column)
    return replace(series, qualities=(*series.qualities, (column, convention_of(header.names[column]))))


def _check(job: Job, header: Header, found: list[Series]) -> None:
    seen: dict[tuple[object, When], int] = {}
    for series in found:
        if not job.catalogue.tags.find(str(series.tag)):
            continue
        if (other := seen.setdefault((series.tag, series.when), series.value)) != series.value:
            labels = f"{header.label(other)} and {header.label(series.value)}"
            raise InputError(
                f"{header.sheet.name}: columns {labels} both hold {series.tag!r}; keep one of them"
            )
        try:
            job.catalogue.conversion(str(series.tag), series.uom)
        except Unusable as fault:
            raise InputError(
                f"{header.sheet.name}: column {header.label(series.value)}: {fault}. If that is no"
                " unit of measure, make the whole header an alias of the tag"
            ) from None
