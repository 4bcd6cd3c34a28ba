"""The monitor of one threat to one item, of any kind in `iowatch_models.threats`."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from iowatch.engine.conditions import holding_at, steady_spans
from iowatch.engine.grades import Ladder
from iowatch.engine.step import Setting, Step
from iowatch.engine.windowed import Verdict, WindowedMonitor
from iowatch.engine.windows import Window
from iowatch.events import ThreatAssessment
from iowatch.plant.resolved import fingerprint
from iowatch.plant.tables import Item, Threat
from iowatch.times import from_ms
from iowatch_models.arrays import Ints
from iowatch_models.sulfidation.settings import DECIMALS

# Means are summed exactly, as millionths × ms. That needs two words: the high and the low bits of each value.
_SCALE = 10**6
_LOW_BITS = 25
_COLUMNS = 3


class ThreatMonitor(WindowedMonitor):
    """A window is graded on its worst day: a mean over months would hide weeks in the dangerous range.

    A live input is its tag's time-weighted mean that day or, if it is unknown all day, over the window.
    """

    def __init__(self, setting: Setting, item: Item, threat: Threat) -> None:
        plant = setting.plant
        self._threat, self._model = threat, plant.threat_model(threat)
        self._model_hash = fingerprint(threat.model_dump_json(), self._model.fingerprint)
        # The running quarter's earlier days come up again at every step.
        self._evaluate = lru_cache(128)(lambda means: self._model.evaluate(threat.inputs | dict(means)))
        self._title = f"{threat.kind} threat"
        action = "Review what drives this threat, and the item's inspection plan."
        ladder = Ladder("threat", item.id, self._title, self._model.grades, action)
        channels = [plant.channels[tag] for tag in threat.tags.values()]
        super().__init__(setting, item, f"threat {threat.kind}", channels, _COLUMNS * len(channels), [ladder])

    def first_reading_ms(self, step: Step) -> int | None:
        firsts = (self.setting.ledger[channel.id].first_ms for channel in self.channels)
        return min(filter(None, firsts), default=step.since_ms)

    def add_up(self, start_ms: int, end_ms: int, midnights_ms: tuple[int, ...]) -> tuple[Ints, int]:
        totals, count = np.zeros((len(midnights_ms), len(self.channels), _COLUMNS), np.int64), 0
        for number, (name, channel) in enumerate(zip(self._threat.tags, self.channels, strict=True)):
            lowest, highest = self._model.inputs[name].valid_range or channel.valid_range
            spans = steady_spans(self.setting.ledger, channel, start_ms, end_ms, midnights_ms)
            for starts, durations, values in spans:
                known = (values >= lowest) & (values <= highest)
                whole = np.rint(values[known] * _SCALE).astype(np.int64)
                words = np.stack([np.ones_like(whole), whole >> _LOW_BITS, whole % 2**_LOW_BITS], axis=1)
                day = holding_at(np.array(midnights_ms), starts[known])
                np.add.at(totals[:, number], day, words * durations[known, None])
                count += len(starts)
        return totals.reshape(len(midnights_ms), _COLUMNS * len(self.channels)), count

    def assess(
        self, step: Step, totals: Iterator[tuple[Window, Ints]], changed_ms: int, carried: dict[str, float]
    ) -> Iterator[Verdict]:
        for window, days in totals:
            yield {}, {self._title: self._publish(step, window, days)}

    def _publish(self, step: Step, window: Window, days: Ints) -> str:
        """Returns the window's grade."""
        days = days[window.days.start :]
        days = days.reshape(len(days), len(self.channels), _COLUMNS)
        totals = days.sum(axis=0)
        known_ms = min(totals[:, 0].tolist(), default=window.end_ms - window.start_ms)
        coverage = known_ms / (window.end_ms - window.start_ms)
        usual = self._means(totals)
        daily = [usual | self._means(day) for day in days]
        results = [self._evaluate(tuple(each.items())) for each in daily]
        worst = max(range(len(results)), key=lambda day: results[day].score)
        means, result = daily[worst], results[worst]
        silent = [
            f"{tag} had no good reading, so {name} is unknown."
            for name, tag in self._threat.tags.items()
            if name not in means
        ]
        step.register.publish(
            ThreatAssessment(
                id=step.register.id(next(self.keys(window))),
                unit=self._item.unit,
                item=self._item.id,
                kind=self._threat.kind,
                window=window.name,
                start=from_ms(window.start_ms),
                end=from_ms(window.end_ms),
                closed=window.closed,
                coverage=round(coverage, DECIMALS),
                worst_day=from_ms(window.quarter.midnights_ms[window.days[worst]]),
                live_inputs=means,
                grade=result.grade,
                score=round(result.score, DECIMALS),
                figures=result.figures,
                notes=[*result.notes, *silent],
                model=self._model_hash,
            )
        )
        return result.grade

    def _means(self, totals: Ints) -> dict[str, float]:
        return {
            name: round(((high << _LOW_BITS) + low) / (known_ms * _SCALE), 6)
            for name, (known_ms, high, low) in zip(self._threat.tags, totals.tolist(), strict=True)
            if known_ms
        }
