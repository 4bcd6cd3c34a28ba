"""What each exceedance cost its item, in days of life and mm of wall, against running at the limit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AwareDatetime, Field

from iowatch.analysis.basis import COPYING, Basis
from iowatch.analysis.history import History, Missing
from iowatch.engine.conditions import item_channels
from iowatch.events import Assessment, Exceedance, Part
from iowatch.plant.channels import Channel
from iowatch.plant.tables import HotItem, Item
from iowatch.times import LATEST_MS, to_ms
from iowatch_models.arrays import Ints
from iowatch_models.sulfidation.attribution import DRIVERS
from iowatch_models.sulfidation.cost import Spells, cost, excess_evidence
from iowatch_models.sulfidation.life import EVIDENCE_SIZE
from iowatch_models.sulfidation.settings import DECIMALS

# A chattering tag can have a great many exceedances, and each takes a few kB while it is costed.
SPELLS_PER_PASS = 5000


class WindowCost(Part):
    window: str
    life_days: float
    wall_loss_mm: float


class Cost(Part):
    version: Literal[1] = Field(default=1, alias="schema")
    exceedance: str = Field(description="Its id.")
    iow: str
    item: str
    start: AwareDatetime
    end: AwareDatetime | None
    life_days: float | None = Field(description="Null, not zero, where no cost can be worked out.")
    wall_loss_mm: float | None
    windows: list[WindowCost] = Field(description="The part that fell in each window.")
    reason: str | None = Field(description="Why there is no cost.")


def costs(history: History, item: Item, exceedances: Sequence[Exceedance]) -> list[Cost]:
    """The cost of each of an item's exceedances, in the order given."""
    parts: dict[str, list[WindowCost]] = defaultdict(list)
    drivers: dict[str, str] = {}
    uncopied: set[str] = set()
    if isinstance(item, HotItem):
        channels = item_channels(history.plant, item)
        drivers = {channel.id: driver for channel, driver in zip(channels, DRIVERS, strict=True)}
        for published in history.events(Assessment, item.id):
            for group in _groups(published, [each for each in exceedances if each.tag in drivers]):
                try:
                    basis = Basis.recorded(history, item, published)
                except Missing:
                    uncopied.update(each.id for each in group)
                    continue
                if basis.shortfall_ms:
                    until_ms = to_ms(published.end) - basis.shortfall_ms
                    uncopied.update(each.id for each in group if not _is_copied(history, each, until_ms))
                found = _costs_in(history, basis, published.window, drivers[group[0].tag], group)
                for exceedance, part in zip(group, found, strict=True):
                    parts[exceedance.id].append(part)

    def total(exceedance: Exceedance) -> Cost:
        own, reason = parts[exceedance.id], "it lies outside the time that has been assessed"
        if exceedance.id in uncopied:
            own, reason = [], COPYING
        elif exceedance.tag not in drivers:
            reason = f"{exceedance.tag} is not a sulfidation input"
        return Cost(
            exceedance=exceedance.id,
            iow=exceedance.iow,
            item=item.id,
            start=exceedance.start,
            end=exceedance.end,
            life_days=round(sum(each.life_days for each in own), DECIMALS) if own else None,
            wall_loss_mm=round(sum(each.wall_loss_mm for each in own), DECIMALS) if own else None,
            windows=own,
            reason=None if own else reason,
        )

    return [total(each) for each in exceedances]


def _groups(published: Assessment, exceedances: Sequence[Exceedance]) -> Iterator[list[Exceedance]]:
    """Those that overlap the window, by IOW: one IOW's exceedances never overlap each other."""
    by_iow: dict[str, list[Exceedance]] = defaultdict(list)
    for each in sorted(exceedances, key=lambda each: each.start):
        if each.start < published.end and (each.end is None or each.end > published.start):
            by_iow[each.iow].append(each)
    for group in by_iow.values():
        for first in range(0, len(group), SPELLS_PER_PASS):
            yield group[first : first + SPELLS_PER_PASS]


def _is_copied(history: History, exceedance: Exceedance, until_ms: int) -> bool:
    """Without its readings it would seem to cost nothing. One that is still open is costed so far."""
    end_ms = to_ms(exceedance.end) if exceedance.end else until_ms
    beyond = np.greater if exceedance.side == "high" else np.less
    slices = history.view.signal(exceedance.tag, to_ms(exceedance.start), end_ms)
    return end_ms <= until_ms and any(beyond(values, exceedance.limit).any() for _, values in slices)


def _costs_in(
    history: History, basis: Basis, window: str, driver: str, group: Sequence[Exceedance]
) -> list[WindowCost]:
    item, model = basis.item, history.plant.life_model(basis.item)
    factor = {"sulphur": item.sulphur_factor, "tan": item.tan_factor}.get(driver, 1.0)
    spells = Spells(
        driver,
        np.array([to_ms(each.start) for each in group]),
        np.array([to_ms(each.end) if each.end else LATEST_MS for each in group]),
        np.array([each.limit * factor for each in group]).round(DECIMALS),
        np.array([each.side == "high" for each in group]),
    )
    evidence = np.zeros((1, EVIDENCE_SIZE), np.int64)
    excess = np.zeros((len(group), EVIDENCE_SIZE), np.int64)
    channel = history.plant.channels[group[0].tag]
    for recorded in basis.conditions([*spells.start_ms.tolist(), *spells.end_ms.tolist()]):
        measured = np.isfinite(recorded.temperature_c)
        if channel.is_assay:
            measured = _assayed(history, channel, recorded.start_ms)
        evidence += model.evidence(recorded)
        excess += excess_evidence(model, recorded, spells, measured)
    life_days, wall_mm = cost(model, evidence, excess, basis.initial_condition)
    return [
        WindowCost(window=window, life_days=days, wall_loss_mm=mm)
        for days, mm in zip(life_days.tolist(), wall_mm.tolist(), strict=True)
    ]


def _assayed(history: History, channel: Channel, times_ms: Ints) -> NDArray[np.bool_]:
    """Whether an assay held at each time. A nominal value that stood in is no part of an exceedance."""
    held = np.zeros(len(times_ms), bool)
    start_ms, end_ms = int(times_ms[0]) - channel.max_gap_ms, int(times_ms[-1]) + 1
    for sampled_ms, values in history.view.signal(channel.id, start_ms, end_ms):
        if len(sampled_ms):
            latest = sampled_ms.searchsorted(times_ms, "right") - 1
            fresh = np.isfinite(values[latest]) & (times_ms < sampled_ms[latest] + channel.max_gap_ms)
            held = np.where(latest >= 0, fresh, held)
    return held
