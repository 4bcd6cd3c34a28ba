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
from iowatch_models.arrays import Floats, Ints
from iowatch_models.sulfidation.life import Conditions
from iowatch_models.sulfidation.settings import DECIMALS


def steady_spans(
    ledger: Ledger, channel: Channel, start_ms: int, end_ms: int, cuts_ms: Sequence[int] | Ints = ()
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """[start, end) as spans of one value, NaN where it is unknown: their starts, durations and values.

    Spans also break at `cuts_ms`; an array of them must be strictly rising. They come in slices of a bounded
    size.
    """
    cuts = cuts_ms if isinstance(cuts_ms, np.ndarray) else np.unique(np.array(cuts_ms, np.int64))
    for first_ms, last_ms, (times, values) in ledger.holding(channel, start_ms, end_ms):
        # The start of time, and the end of each hold that lapses, enter as bad readings.
        edges, values = np.concatenate(([0], times, [END_OF_TIME_MS])), np.concatenate(([np.nan], values))
        (lapses,) = (edges[2:] - edges[1:-1] > channel.max_gap_ms).nonzero()
        ends_ms = times[lapses] + channel.max_gap_ms
        edges, values = _with_edges(edges, values, ends_ms[ends_ms < last_ms], np.nan)
        first, last = edges.searchsorted((first_ms + 1, last_ms)).tolist()
        edges, values = edges[first - 1 : last + 1], values[first - 1 : last]
        edges[0], edges[-1] = first_ms, last_ms
        own_cuts = cuts[cuts.searchsorted(first_ms, "right") : cuts.searchsorted(last_ms)]
        edges, values = _with_edges(edges, values, own_cuts, None)
        yield edges[:-1], edges[1:] - edges[:-1], values


def _with_edges(edges: Ints, values: Floats, new: Ints, value: float | None) -> tuple[Ints, Floats]:
    """Split the spans between `edges` at sorted times. A new span has `value`, or with None keeps the old."""
    if len(new):
        places = edges.searchsorted(new)
        is_new = edges[places] != new
        new, places = new[is_new], places[is_new]
    if not len(new):
        return edges, values
    copies = np.bincount(places - 1, minlength=len(edges)) + 1
    edges, values = edges.repeat(copies), values.repeat(copies[:-1])
    places += np.arange(len(places))
    edges[places] = new
    if value is not None:
        values[places] = value
    return edges, values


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
        spans = _spans_after(changes_ms, starts)
        feed = sulphur.repeat(spans), tan.repeat(spans), assayed.repeat(spans)
        yield Conditions(starts, durations, temperature, *feed)


def holding_at(changes_ms: Ints, times_ms: Ints) -> NDArray[np.intp]:
    """For each of some sorted times, the index of the last change at or before it."""
    return np.arange(len(changes_ms)).repeat(_spans_after(changes_ms, times_ms))


def _spans_after(changes_ms: Ints, times_ms: Ints) -> NDArray[np.intp]:
    """How many of the times lie from each change until the next."""
    firsts = times_ms.searchsorted(changes_ms)
    return np.concatenate((firsts[1:], [len(times_ms)])) - firsts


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
