"""A series in a table of readings, and what long and wide tables have in common."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from iowatch.decode.files.header import Header
from iowatch.decode.files.sheets import Job
from iowatch.decode.files.time_columns import When
from iowatch.decode.measures import is_unit, scale_of
from iowatch.decode.vocabulary import Column, split_unit

Fields = dict[str, list[Column]]

_QUALITY_WORD = re.compile(r"good|bad|uncertain|questionable|suspect|ok$", re.IGNORECASE)
_BAD_WORD = re.compile("bad", re.IGNORECASE)
SUFFIX = re.compile(r"(?P<tag>.+?)[ ._|:-]+(?:(?P<value>value ?y?|val)|quality|status|q)", re.IGNORECASE)


@dataclass(frozen=True)
class Series:
    when: When
    value: int
    # The column of tags, or else the tag's name.
    tag: int | str
    uom: str | None = None
    uom_column: int | None = None
    # A column called "Unit", which may as well name the process unit.
    loose_uom_column: int | None = None
    qualities: tuple[tuple[int, str | None], ...] = ()
    # A long table's descriptions, which may state a temperature's scale.
    description_column: int | None = None

    @property
    def columns(self) -> list[int]:
        own = (
            self.value,
            self.tag,
            self.uom_column,
            self.loose_uom_column,
            self.description_column,
            *(each for each, _ in self.qualities),
        )
        return [*self.when.columns, *(each for each in own if isinstance(each, int))]


def split_tag(text: str) -> tuple[str, str | None]:
    """As `split_unit`, but the IN of "E101_IN" and the KW of "P1_KW" are part of the name."""
    name, uom = split_unit(text)
    is_joined = uom and text.endswith(uom) and (text[len(name)] in "_/" or uom.lower() == "in")
    return (text, None) if uom and is_joined and not scale_of(uom) else (name, uom)


def tag_in(job: Job, text: str) -> tuple[str, str | None] | None:
    """The plant's tag that a header names, and the unit of measure beside it."""
    find = job.catalogue.tags.find
    name, uom = split_tag(text)
    if tag := find(text):
        # An alias may spell out the whole header, unit and all.
        return tag, uom if uom and is_unit(uom) and len(uom) > 1 else None
    suffixed = SUFFIX.fullmatch(name)
    tag = find(name) or (find(suffixed["tag"]) if suffixed and suffixed["value"] else None)
    return (tag, uom) if tag else None


def with_evident_columns(job: Job, header: Header, fields: Fields) -> Fields:
    """A column of "Good" and "Bad", or of "°F", must not be passed over because of what it is called."""
    found = dict(fields)
    taken = {column.position for columns in fields.values() for column in columns}
    for field, test in (
        ("quality", _QUALITY_WORD.match),
        ("uom", lambda cell: len(cell) > 1 and is_unit(cell)),
    ):
        if field not in fields and field not in job.settings.columns:
            others = (
                column
                for column, name in enumerate(header.names)
                if column not in taken and not _is_of_a_tag(job, name)
            )
            columns = [Column(each, None) for each in others if _all(header.sample(each), test)]
            # In a wide table, a column of nothing but "Bad" is more likely some other tag's failed sensor.
            if field == "quality" and "value" not in fields:
                columns = [
                    each for each in columns if not _all(header.sample(each.position), _BAD_WORD.match)
                ]
            found |= {field: columns} if columns else {}
    return found


def _all(cells: list[str], test: Callable[[str], object]) -> bool:
    return bool(cells) and all(map(test, cells))


def _is_of_a_tag(job: Job, name: str) -> bool:
    suffixed = SUFFIX.fullmatch(name)
    return bool(tag_in(job, name) or (suffixed and tag_in(job, suffixed["tag"])))
