"""From readings to time: what held when.

A good reading holds until the next reading or `max_gap`, whichever comes first. All other time is unknown.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from iowatch.engine.chunks import END_OF_TIME_MS
from iowatch.engine.ledger import Ledger
from iowatch.engine.step import Setting
from iowatch.plant import Plant
from iowatch.plant.channels import Channel, assay_channel
from iowatch.plant.tables import HotItem
from iowatch_models.sulfidation.life import Conditions, Ints
from iowatch_models.sulfidation.rates import Floats
from iowatch_models.sulfidation.settings import DECIMALS


def steady_spans(
    ledger: Ledger, channel: Channel, start_ms: int, end_ms: int, cuts_ms: Sequence[int] | Ints = ()
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """[start, end) as spans of one value, NaN where it is unknown: their starts, durations and values.

    Spans also break at `cuts_ms`. They come in slices of a bounded size.
    """
    for first_ms, last_ms, (times, values) in ledger.holding(channel, start_ms, end_ms):
        # The start of time and the end of each hold that lapses enter as bad readings.
        times = np.concatenate(([0], times, [END_OF_TIME_MS]))
        values = np.concatenate(([np.nan], values, [np.nan]))
        lapses = np.flatnonzero(times[2:] - times[1:-1] > channel.max_gap_ms) + 1
        edges = np.concatenate(
            (times, times[lapses] + channel.max_gap_ms, [first_ms], cuts_ms), dtype=np.int64, casting="unsafe"
        )
        order = edges.argsort(kind="stable")
        edges = edges[order]
        # A cut has no value of its own, and takes that of the edge before it.
        values = np.concatenate((values, np.full(len(lapses), np.nan)))
        source = np.maximum.accumulate(np.where(order < len(values), np.arange(len(order)), 0))
        durations = np.minimum(edges[1:], last_ms) - edges[:-1]
        kept = np.flatnonzero((durations > 0) & (edges[:-1] >= first_ms))
        yield edges[kept], durations[kept], values[order[source[kept]]]


def item_channels(plant: Plant, item: HotItem) -> list[Channel]:
    names = item.temperature_tag, assay_channel(item.unit, "sulphur"), assay_channel(item.unit, "tan")
    return [plant.channels[name] for name in names]


def item_conditions(
    setting: Setting, item: HotItem, start_ms: int, end_ms: int, cuts_ms: Sequence[int] = ()
) -> Iterator[Conditions]:
    """What the item's own stream was like, in slices of a bounded size."""
    key = start_ms, end_ms, tuple(cuts_ms)
    changes_ms, sulphur, tan, assayed = setting.ledger.shared(key, lambda: _feed(setting, *key))
    sulphur, tan = (sulphur * item.sulphur_factor).round(DECIMALS), (tan * item.tan_factor).round(DECIMALS)
    channel = setting.plant.channels[item.temperature_tag]
    for starts, durations, temperature in steady_spans(setting.ledger, channel, start_ms, end_ms, changes_ms):
        feed = holding_at(changes_ms, starts)
        yield Conditions(starts, durations, temperature, sulphur[feed], tan[feed], assayed[feed])


def holding_at(changes_ms: Ints, times_ms: Ints) -> NDArray[np.intp]:
    """For each of some sorted times, the index of the last change at or before it."""
    firsts = times_ms.searchsorted(changes_ms)
    return np.arange(len(firsts)).repeat(np.concatenate((firsts[1:], [len(times_ms)])) - firsts)


def _feed(
    setting: Setting, start_ms: int, end_ms: int, cuts_ms: Sequence[int]
) -> tuple[Ints, Floats, Floats, NDArray[np.bool_]]:
    """The unit's crude, from each time that it changes. Where no assay holds, the nominal stands in."""
    unit = setting.plant.units[setting.unit]

    def whole(assayed: str, cuts_ms: Sequence[int] | Ints) -> tuple[Ints, Floats]:
        channel = setting.plant.channels[assay_channel(unit.id, assayed)]
        starts, _, values = zip(
            *steady_spans(setting.ledger, channel, start_ms, end_ms, cuts_ms), strict=True
        )
        return np.concatenate(starts), np.concatenate(values)

    sulphur_ms, sulphur = whole("sulphur", cuts_ms)
    changes_ms, tan = whole("tan", sulphur_ms)
    sulphur = sulphur[holding_at(sulphur_ms, changes_ms)]
    has_sulphur, has_tan = np.isfinite(sulphur), np.isfinite(tan)
    return (
        changes_ms,
        np.where(has_sulphur, sulphur, unit.nominal_sulphur or 0),
        np.where(has_tan, tan, unit.nominal_tan or 0),
        has_sulphur & has_tan,
    )


def nominal_conditions(plant: Plant, item: HotItem, duration_ms: int) -> Conditions:
    """One span at the item's nominal temperature, on its unit's nominal feed."""
    unit = plant.units[item.unit]
    sulphur = round((unit.nominal_sulphur or 0) * item.sulphur_factor, DECIMALS)
    tan = round((unit.nominal_tan or 0) * item.tan_factor, DECIMALS)
    columns = 0, duration_ms, float(item.nominal_temperature), float(sulphur), float(tan), False
    return Conditions._make(np.array([value]) for value in columns)
