"""A plant whose references have been checked, with the look-ups that the rest of iowatch needs."""

import hashlib
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from iowatch.plant.channels import channels_of, tag_names
from iowatch.plant.references import by_id, require
from iowatch.plant.sources import FileSettings
from iowatch.plant.tables import HotItem, Item, PlantFile, Threat
from iowatch.plant.threats import load_threats
from iowatch.plant.walls import ThicknessRules
from iowatch.times import SECOND_MS, to_ms
from iowatch_models.sulfidation.rate_file import parse_grids, shipped_grids
from iowatch_models.sulfidation.settings import published

if TYPE_CHECKING:
    from iowatch_models.sulfidation.life import LifeModel
    from iowatch_models.sulfidation.rates import RateTable
    from iowatch_models.thickness.hyperpriors import Hyperpriors
    from iowatch_models.threats import Threat as ThreatModel


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class Plant:
    """Raises ValueError, naming the table, where one table contradicts another."""

    def __init__(self, file: PlantFile, read_text: Callable[[str], str]) -> None:
        self.file = file
        self.site = file.plant
        self.zone = ZoneInfo(self.site.timezone)
        self.units = by_id("unit", file.unit)
        self.items: dict[str, Item] = by_id("item", file.item)
        self.iows = by_id("iow", file.iow)
        self.sources = by_id("source", file.source)
        self.crudes = by_id("crude", file.crude)
        self.routes = by_id("route", file.route)
        self.files = file.files or FileSettings()
        self.thickness = file.thickness or ThicknessRules()
        self.hyperpriors = _fleet_hyperpriors(self.thickness)
        self._life_models: dict[tuple[str, float | None], LifeModel] = {}
        self._load_model(read_text)
        self._check_references()
        self.channels = channels_of(self.units, self.items, file.iow, file.tag)
        self._threat_models = load_threats(self.items.values(), {tag.id: tag for tag in file.tag}, read_text)
        # Every name under which a reading may arrive, and the tag that it stands for.
        self.tag_names = tag_names(self.channels, file.tag)
        self._check_sources()

    @cached_property
    def assess_every_ms(self) -> int:
        """Reassessing an item takes about a millisecond, so by default a large plant does it less often."""
        given_ms = self.site.assess_every_ms
        return min(max(3 * SECOND_MS, 10 * len(self.items)), 30 * SECOND_MS) if given_ms is None else given_ms

    def ms(self, moment: datetime | None) -> int | None:
        """A time from the plant file, which is local unless it says otherwise."""
        return None if moment is None else to_ms(moment, self.zone)

    @cached_property
    def rate_tables(self) -> dict[str, "RateTable"]:
        # Imported on first use: numpy would double the time that `iowatch check` takes.
        from iowatch_models.sulfidation.rates import RateTable

        return {material: RateTable.of(grid) for material, grid in self._grids.items()}

    def life_model(self, item: HotItem) -> "LifeModel":
        from iowatch_models.sulfidation.life import LifeModel

        key = item.material, item.velocity_m_s
        if key not in self._life_models:
            rates = self.rate_tables[item.material].at_velocity(item.velocity_m_s)
            self._life_models[key] = LifeModel.of(rates, self.settings, item.nominal_temperature)
        return replace(self._life_models[key], nominal_temperature_c=item.nominal_temperature)

    def threat_model(self, threat: Threat) -> "ThreatModel":
        return self._threat_models[threat.kind, threat.parameters]

    def model_hash(self, item: HotItem) -> str:
        """A hash of the tables and settings behind an item's assessments."""
        tag = self.channels[item.temperature_tag]
        reading = tag.scale, tag.max_gap_ms, tag.valid_range, tag.bad_values, tag.accept_uncertain
        own = item.model_dump_json(exclude={"description", "threats"}, exclude_defaults=True)
        unit = self.units[item.unit].model_dump_json()
        tables = self._table_hashes[item.material], self.thickness.category_bounds
        return fingerprint(tables, own, unit, reading, self.site.timezone)

    def unit_hash(self, unit: str) -> str:
        """A hash of all that a unit's events depend on, but for its records and the clock."""
        items = {item.id: item for item in self.items.values() if item.unit == unit}
        return fingerprint(
            self.site.timezone,
            self.site.min_coverage,
            self.thickness.model_dump_json(exclude_defaults=True),
            [self.threat_model(threat).fingerprint for item in items.values() for threat in item.threats],
            [item.model_dump_json(exclude_defaults=True) for item in items.values()],
            [self.model_hash(item) for item in items.values() if isinstance(item, HotItem)],
            [iow.model_dump_json(exclude_defaults=True) for iow in self.iows.values() if iow.item in items],
            [channel for channel in self.channels.values() if unit in channel.units],
        )

    @cached_property
    def hash(self) -> str:
        """Equal for two plant files that differ only in comments, layout and where alerts are delivered."""
        return fingerprint(
            self.file.model_dump_json(exclude={"route"}), [self.unit_hash(unit) for unit in self.units]
        )

    @cached_property
    def _table_hashes(self) -> dict[str, str]:
        return {material: fingerprint(self.settings, *grid) for material, grid in self._grids.items()}

    def _load_model(self, read_text: Callable[[str], str]) -> None:
        given = self.file.model.model_dump(exclude_none=True) if self.file.model else {}
        self._grids = dict(shipped_grids())
        self.own_materials: list[str] = []
        if path := given.pop("corrosion_rates", None):
            try:
                own = parse_grids(read_text(path))
                _refuse_respellings(own, self._grids)
                self._grids, self.own_materials = self._grids | own, list(own)
            except ValueError as error:
                raise ValueError(f"[model]: corrosion_rates: {path}: {error}") from None
        try:
            self.settings = published().replacing(**given)
        except ValueError as error:
            raise ValueError(f"[model]: {error}") from None

    def _check_references(self) -> None:
        if not self.items:
            raise ValueError("needs at least one [[item]]")
        for item in self.items.values():
            place = f"[[item]] {item.id!r}"
            require(place, "unit", item.unit, self.units)
            if isinstance(item, HotItem):
                require(place, "material", item.material, self._grids)
                for key in ("nominal_sulphur", "nominal_tan"):
                    if getattr(self.units[item.unit], key) is None:
                        raise ValueError(f"[[unit]] {item.unit!r}: {key} is required")
        for route in self.routes.values():
            for unit in route.units:
                require(f"[[route]] {route.id!r}", "unit", unit, self.units)
        for iow in self.iows.values():
            require(f"[[iow]] {iow.id!r}", "item", iow.item, self.items)
            since, until = self.ms(iow.valid_from), self.ms(iow.valid_until)
            if since and until and since >= until:
                raise ValueError(f"[[iow]] {iow.id!r}: valid_from must be before valid_until")

    def _check_sources(self) -> None:
        if self.files.tag:
            require("[files]", "tag", self.files.tag, self.tag_names)
        if self.files.unit:
            require("[files]", "unit", self.files.unit, self.units)
        readers: dict[str, str] = {}
        for source in self.sources.values():
            place = f"[[source]] {source.id!r}"
            if source.tag:
                require(place, "tag", source.tag, self.tag_names)
            if source.topic and readers.setdefault(source.topic, source.id) != source.id:
                raise ValueError(f"{place}: source {readers[source.topic]!r} already reads this topic")


def _refuse_respellings(own: Iterable[str], shipped: Collection[str]) -> None:
    """Rates for "Carbon steel" would be a tenth material, and leave those of carbon_steel in use."""

    def letters(name: str) -> str:
        return re.sub(r"[\W_]", "", name.casefold())

    spellings = {letters(name): name for name in shipped}
    for name in own:
        if (meant := spellings.get(letters(name), name)) != name:
            raise ValueError(f"write {name!r} as {meant!r} to replace that material's rates")


def _fleet_hyperpriors(rules: ThicknessRules) -> "Hyperpriors | None":
    if not rules.fleet_rates_mm_y:
        return None
    from iowatch_models.thickness.hyperpriors import fleet_hyperpriors

    try:
        return fleet_hyperpriors(list(rules.fleet_rates_mm_y.values()))
    except ValueError as error:
        raise ValueError(f"[thickness]: fleet_rates_mm_y: {error}") from None
