"""What a valid plant file says, but its author is unlikely to mean."""

from collections.abc import Iterator

from iowatch.plant.resolved import Plant
from iowatch.plant.tables import HotItem


def doubts(plant: Plant) -> Iterator[str]:
    used = {item.material for item in plant.items.values() if isinstance(item, HotItem)}
    if plant.own_materials and not used & set(plant.own_materials):
        names = ", ".join(map(repr, plant.own_materials[:5]))
        yield f"[model]: corrosion_rates changes nothing, since no item is made of its materials ({names})"
    spellings: dict[str, str] = {}
    for tag in plant.channels:
        if (other := spellings.setdefault(tag.casefold(), tag)) != tag:
            yield f"{other!r} and {tag!r} differ only in case, and count as two tags"
    for item in plant.items.values():
        if isinstance(item, HotItem):
            lowest, highest = plant.channels[item.temperature_tag].valid_range
            if not lowest <= item.nominal_temperature <= highest:
                yield (
                    f"[[item]] {item.id!r}: its nominal {item.nominal_temperature:g} °C would be a bad"
                    f" reading of {item.temperature_tag!r}; valid_range is in °C, whatever the tag's uom"
                )
    for iow in plant.iows.values():
        lowest, highest = plant.channels[iow.tag].valid_range
        if (iow.high is not None and iow.high >= highest) or (iow.low is not None and iow.low <= lowest):
            yield (
                f"[[iow]] {iow.id!r}: a reading beyond its limit is also outside the valid range of"
                f" {iow.tag!r} ({lowest:g} to {highest:g}), so it counts as bad and raises no exceedance"
            )
