"""Load and check the threats that items carry."""

from collections.abc import Callable, Iterable, Mapping

from iowatch.plant.tables import Item, Tag, Threat
from iowatch.units import temperature_scale
from iowatch_models import threats


def load_threats(
    items: Iterable[Item], tags: Mapping[str, Tag], read_text: Callable[[str], str]
) -> dict[tuple[str, str | None], threats.Threat]:
    """The models in use, by kind and parameter file. Raises ValueError, naming the item."""
    models = {}
    for item in items:
        for threat in item.threats:
            place = f"[[item]] {item.id!r}: threat {threat.kind!r}"
            key = threat.kind, threat.parameters
            try:
                if key not in models:
                    models[key] = _load(threat, read_text)
                models[key].check(threat.inputs, threat.tags.keys())
                for name, tag in threat.tags.items():
                    _check_unit(name, models[key].inputs[name].unit, tags.get(tag))
            except ValueError as error:
                raise ValueError(f"{place}: {error}") from None
    return models


def _load(threat: Threat, read_text: Callable[[str], str]) -> threats.Threat:
    if threat.parameters is None:
        return threats.load(threat.kind)
    try:
        return threats.load(threat.kind, read_text(threat.parameters))
    except ValueError as error:
        raise ValueError(f"{threat.parameters}: {error}") from None


def _check_unit(name: str, wanted: str, tag: Tag | None) -> None:
    """Only temperatures are converted, so a pressure in bar must not pass for one in MPa."""
    if not (tag and tag.uom and wanted):
        return
    temperatures = temperature_scale(wanted) and temperature_scale(tag.uom)
    if not temperatures and tag.uom.casefold() != wanted.casefold():
        raise ValueError(f"{name}: takes {wanted}, but tag {tag.id!r} is in {tag.uom}")
