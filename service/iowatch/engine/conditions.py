"""From readings to time: what held when.

A good reading holds until the next reading or `max_gap`, whichever comes first. All other time is unknown.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from iowatch.engine.ledger import Ledger
from iowatch.engine.step import Setting
from iowatch.plant import Plant
from iowatch.plant.resolved import Channel, assay_channel
from iowatch.plant.tables import HotItem
from iowatch_models.sulfidation.life import Conditions, Ints
from iowatch_models.sulfidation.rates import Floats
from iowatch_models.sulfidation.settings import DECIMALS


def steady_spans(
    ledger: Ledger, channels: Sequence[Channel], start_ms: int, end_ms: int, cuts_ms: Sequence[int] = ()
) -> Iterator[tuple[Ints, Ints, list[Floats]]]:
    """[start, end) as spans in which no channel changes: their starts, durations, and each channel's values.

    Spans also break at `cuts_ms`. They come in slices that are bounded by the first channel's readings.
    """
    for first_ms, last_ms, _ in ledger[channels[0].id].slices(start_ms, end_ms):
        signals = [ledger.holding(channel, first_ms, last_ms) for channel in channels]
        changes = [np.array([first_ms, *cuts_ms], np.int64)]
        for channel, (times, _) in zip(channels, signals, strict=True):
            expiries = times + channel.max_gap_ms
            changes += [times, expiries[:-1][expiries[:-1] < times[1:]], expiries[-1:]]
        edges = np.concatenate(changes)
        edges.sort(kind="stable")
        edges = edges[slice(*edges.searchsorted((first_ms, last_ms)))]
        durations = np.concatenate((edges[1:], [last_ms])) - edges
        starts, durations = edges[durations > 0], durations[durations > 0]
        values = []
        for channel, (times, value) in zip(channels, signals, strict=True):
            if len(times):
                latest = times.searchsorted(starts, "right") - 1
                holds = (latest >= 0) & (starts < times[latest] + channel.max_gap_ms)
                values.append(np.where(holds, value[latest], np.nan))
            else:
                values.append(np.full(len(starts), np.nan))
        yield starts, durations, values


def item_channels(plant: Plant, item: HotItem) -> list[Channel]:
    names = item.temperature_tag, assay_channel(item.unit, "sulphur"), assay_channel(item.unit, "tan")
    return [plant.channels[name] for name in names]


def item_conditions(
    setting: Setting, item: HotItem, start_ms: int, end_ms: int, cuts_ms: Sequence[int] = ()
) -> Iterator[Conditions]:
    """What the item's own stream was like. Where no assay holds, the unit's nominal value stands in."""
    unit = setting.plant.units[item.unit]
    channels = item_channels(setting.plant, item)
    for starts, durations, values in steady_spans(setting.ledger, channels, start_ms, end_ms, cuts_ms):
        temperature, sulphur, tan = values
        has_sulphur, has_tan = np.isfinite(sulphur), np.isfinite(tan)
        yield Conditions(
            starts,
            durations,
            temperature,
            (np.where(has_sulphur, sulphur, unit.nominal_sulphur or 0) * item.sulphur_factor).round(DECIMALS),
            (np.where(has_tan, tan, unit.nominal_tan or 0) * item.tan_factor).round(DECIMALS),
            has_sulphur & has_tan,
        )


def nominal_conditions(plant: Plant, item: HotItem, duration_ms: int) -> Conditions:
    """One span at the item's nominal temperature, on its unit's nominal feed."""
    unit = plant.units[item.unit]
    sulphur = round((unit.nominal_sulphur or 0) * item.sulphur_factor, DECIMALS)
    tan = round((unit.nominal_tan or 0) * item.tan_factor, DECIMALS)
    columns = 0, duration_ms, float(item.nominal_temperature), float(sulphur), float(tan), False
    return Conditions._make(np.array([value]) for value in columns)
