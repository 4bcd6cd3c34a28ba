"""The series that a plant reads, and the names under which they arrive."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from iowatch.errors import suggestion
from iowatch.plant.references import by_id, require
from iowatch.plant.tables import TEMPERATURE_RANGE_C, HotItem, Iow, Item, Tag, Unit
from iowatch.units import SCALES, temperature_scale

ASSAY_UOM = {"sulphur": "wt%", "tan": "mg KOH/g"}
# Historians write numbers such as 1e30 for "no value".
ANY_MEASUREMENT = (-1e15, 1e15)


@dataclass(frozen=True)
class Channel:
    """A series in the ledger, with its defaults filled in: a process tag, or one assayed property."""

    id: str
    units: tuple[str, ...]
    uom: str  # of the limits and of every figure that iowatch reports
    scale: str | None  # in which a temperature arrives
    is_assay: bool
    max_gap_ms: int
    frozen_after_ms: int | None = None
    valid_range: tuple[float, float] = ANY_MEASUREMENT
    bad_values: tuple[float, ...] = ()
    accept_uncertain: bool = False


def assay_channel(unit: str, assayed: str) -> str:
    """The id of the series of a unit's "sulphur" or "tan"."""
    return f"{unit}.{assayed}"


def channels_of(
    units: Mapping[str, Unit], items: Mapping[str, Item], iows: Iterable[Iow], tags: Iterable[Tag]
) -> dict[str, Channel]:
    assays = {
        assay_channel(unit.id, assayed): _assay_channel(unit, assayed)
        for unit in units.values()
        for assayed in ASSAY_UOM
    }
    users: dict[str, dict[str, None]] = {}
    temperatures = {item.temperature_tag for item in items.values() if isinstance(item, HotItem)}
    for item in items.values():
        for tag in item.tags:
            if tag in assays:
                raise ValueError(f"[[item]] {item.id!r}: {tag!r} is an assay series, not a process tag")
            users.setdefault(tag, {})[item.unit] = None
    for iow in iows:
        unit = items[iow.item].unit
        own = [assay_channel(unit, assayed) for assayed in ASSAY_UOM]
        prefix, _, suffix = iow.tag.rpartition(".")
        if prefix in units and suffix.lower() in (*ASSAY_UOM, "sulfur"):
            require(f"[[iow]] {iow.id!r}", f"assay series of unit {unit!r},", iow.tag, own)
        else:
            users.setdefault(iow.tag, {})[unit] = None
    declared = by_id("tag", tags)
    for tag in declared:
        if tag not in users:
            raise ValueError(f"[[tag]] {tag!r}: no item or window reads this tag{suggestion(tag, users)}")
    return assays | {
        tag: _tag_channel(declared.get(tag) or Tag(id=tag), tuple(readers), tag in temperatures)
        for tag, readers in users.items()
    }


def tag_names(channels: Mapping[str, Channel], tags: Iterable[Tag]) -> dict[str, str]:
    names = {channel.id: channel.id for channel in channels.values() if not channel.is_assay}
    for tag in tags:
        for alias in tag.aliases:
            if names.setdefault(alias, tag.id) != tag.id:
                raise ValueError(f"[[tag]] {tag.id!r}: alias {alias!r} already names {names[alias]!r}")
    return names


def _assay_channel(unit: Unit, assayed: str) -> Channel:
    name = assay_channel(unit.id, assayed)
    return Channel(name, (unit.id,), ASSAY_UOM[assayed], None, True, unit.assay_max_age_ms)


def _tag_channel(tag: Tag, units: tuple[str, ...], is_temperature: bool) -> Channel:
    scale = temperature_scale(tag.uom) if tag.uom else "degC" if is_temperature else None
    if is_temperature and not scale:
        require(f"[[tag]] {tag.id!r}", "temperature unit", tag.uom or "", SCALES)
    return Channel(
        id=tag.id,
        units=units,
        uom="°C" if scale else tag.uom or "",
        scale=scale,
        is_assay=False,
        max_gap_ms=tag.max_gap_ms,
        frozen_after_ms=tag.frozen_after_ms,
        valid_range=tag.valid_range or (TEMPERATURE_RANGE_C if scale else ANY_MEASUREMENT),
        bad_values=tag.bad_values,
        accept_uncertain=tag.accept_uncertain,
    )
