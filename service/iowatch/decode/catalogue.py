"""The names that a plant file knows, found whatever their case or spacing."""

import re
from collections.abc import Mapping
from datetime import UTC, tzinfo
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from iowatch.decode.faults import Unknown, Unusable, shown
from iowatch.decode.measures import Conversion, conversion
from iowatch.decode.text import folded, tidy
from iowatch.plant import Plant
from iowatch.plant.fields import MAX_NAME_LENGTH
from iowatch.plant.sources import Crude

_PI_POINT_PATH = re.compile(r"\\\\[^\\]+\\([^\\|]+)")


def parse_name(given: object, what: str) -> str:
    """A name as text. A spreadsheet or a JSON writer may have made a number of it."""
    if isinstance(given, float) and given.is_integer():
        given = int(given)
    if given is not None and (isinstance(given, bool) or not isinstance(given, str | int | float)):
        raise Unusable(f"{what} is not text: {shown(given)}")
    if given is None or not (name := tidy(str(given))):
        raise Unusable(f"{what} is missing")
    if len(name) > MAX_NAME_LENGTH or not name.replace("\u200d", "").isprintable():
        raise Unusable(
            f"{what} is not a name: {shown(name)} is not printable, or over {MAX_NAME_LENGTH} characters"
        )
    return name


class Names:
    """Every spelling of one kind of thing, and the id that it stands for. With no ids, any name is itself."""

    def __init__(self, what: str, ids: Mapping[str, str] | None) -> None:
        self.what = what
        self.ids = ids or {}
        self._open = ids is None

    def find(self, name: str) -> str | None:
        """The id, if the plant file has this name."""
        found = self.ids.get(name) or (self._folded.get(folded(name)) if len(name) < 1000 else None)
        path = None if found else _PI_POINT_PATH.fullmatch(name)
        return self.find(path[1]) if path else found

    def require(self, given: object) -> str:
        if isinstance(given, str) and given in self.ids:
            return self.ids[given]
        name = parse_name(given, self.what)
        if found := name if self._open else self.find(name):
            return found
        raise Unknown(self.what, name)

    @cached_property
    def _folded(self) -> dict[str, str | None]:
        ids: dict[str, str | None] = {}
        for name, own in self.ids.items():
            key = folded(name)
            # Two ids that differ only in case must be spelt exactly.
            ids[key] = own if ids.get(key, own) == own else None
        return ids


class Catalogue:
    """What decoding needs of a plant. With no plant, as for `inspect`, every name is taken as it stands."""

    def __init__(self, plant: Plant | None) -> None:
        self.has_plant = plant is not None
        self.zone: tzinfo = plant.zone if plant and plant.zone.key != "UTC" else UTC
        self.tags = Names("tag", plant.tag_names if plant else None)
        self.units = Names("unit", {name: name for name in plant.units} if plant else None)
        self.items = Names("item", {name: name for name in plant.items} if plant else None)
        self.crudes = Names("crude", {name: name for name in plant.crudes} if plant else None)
        self.library: Mapping[str, Crude] = plant.crudes if plant else {}
        self.channels = plant.channels if plant else {}
        self.equipment = plant.items if plant else {}
        self.nominal_sulphur = (
            {name: unit.nominal_sulphur for name, unit in plant.units.items()} if plant else {}
        )

    @staticmethod
    def of(plant: Plant) -> "Catalogue":
        """Made once for each plant, because a worker starts a new decoder for every batch."""
        if plant not in _CATALOGUES:
            _CATALOGUES[plant] = Catalogue(plant)
        return _CATALOGUES[plant]

    def conversion(self, tag: str, uom: str | None) -> Conversion | None:
        if not uom or uom.strip(" -–").lower() in ("", "none", "null", "n/a") or tag not in self.channels:
            return None
        channel = self.channels[tag]
        convert = conversion(channel, uom)
        if convert and channel.bad_values:
            # A code for "no value" is no measurement, and once converted it would pass for one.
            return lambda value: np.where(np.isin(value, channel.bad_values), value, convert(value))
        return convert


_CATALOGUES: WeakKeyDictionary[Plant, Catalogue] = WeakKeyDictionary()
