"""All that is shown about one item in one window. Each part is worked out when a template asks for it."""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from markupsafe import Markup

from iowatch.analysis.basis import Basis
from iowatch.analysis.costs import Cost, WindowCost, costs
from iowatch.analysis.history import History, Missing
from iowatch.analysis.why import Why, why
from iowatch.engine.conditions import item_channels
from iowatch.events import Assessment, Exceedance, Thickness, ThreatAssessment, Wall
from iowatch.plant.channels import Channel
from iowatch.plant.tables import HotItem, Item
from iowatch.report.charts.envelope import Envelope
from iowatch.report.charts.life import consumed_chart, life_left_chart
from iowatch.report.charts.network import network_chart
from iowatch.report.charts.split import split_chart
from iowatch.report.charts.svg import FULL, HALF
from iowatch.report.charts.trend import Marks, trend_chart
from iowatch.report.charts.wall import wall_chart
from iowatch.report.standing import Standing
from iowatch.times import LATEST_MS, to_ms


class Trend(NamedTuple):
    title: str
    channel: Channel
    chart: Markup
    wide: bool
    factor: float


class Entry(NamedTuple):
    """A line of the exceedance register. `part` is what it cost within the window."""

    exceedance: Exceedance
    cost: Cost
    part: WindowCost | None


def register(history: History, item: Item, window: str, exceedances: list[Exceedance]) -> list[Entry]:
    return [
        Entry(exceedance, cost, next((part for part in cost.windows if part.window == window), None))
        for exceedance, cost in zip(exceedances, costs(history, item, exceedances), strict=True)
    ]


class Dossier:
    def __init__(self, history: History, item: Item, window: str | None = None) -> None:
        """With no window named, the newest. An item that has none yet has no `span`."""
        self.history, self.plant, self.item = history, history.plant, item
        assessments = history.events(Assessment, item.id)
        judged: list[Assessment | ThreatAssessment] = [
            *assessments,
            *history.events(ThreatAssessment, item.id),
        ]
        self.windows = sorted({each.window for each in judged})
        if window and window not in self.windows:
            raise Missing(f"{item.id} has no window {window!r}")
        self.window = window or max(self.windows, default="")
        self.assessments = [each for each in assessments if each.window <= self.window]
        self.assessment = next((each for each in assessments if each.window == self.window), None)
        self.standing = Standing(self.plant, item, self.assessment, history.threats(item, self.window))
        within = [each for each in judged if each.window == self.window]
        self.closed = all(each.closed for each in within)
        self.span = (min(each.start for each in within), max(each.end for each in within)) if within else None
        self.first_start = min((each.start for each in judged), default=None)
        self.iows = [iow for iow in self.plant.iows.values() if iow.item == item.id]

    @cached_property
    def exceedances(self) -> list[Exceedance]:
        return self.history.exceedances(self.item.id, *self.span_ms) if self.span else []

    @property
    def span_ms(self) -> tuple[int, int]:
        """A running window takes in the reading at its very end, which may have begun an exceedance."""
        return (to_ms(self.span[0]), to_ms(self.span[1]) + (not self.closed)) if self.span else (0, LATEST_MS)

    @cached_property
    def register(self) -> list[Entry]:
        return register(self.history, self.item, self.window, self.exceedances)

    def trends(self, start_ms: int | None = None) -> list[Trend]:
        """Every series that the item reads, up to the window's end."""
        plant, item, unit = self.plant, self.item, self.plant.units[self.item.unit]
        wanted: dict[str, tuple[str, float | None, float]] = {}
        if isinstance(item, HotItem):
            temperature, sulphur, tan = (channel.id for channel in item_channels(plant, item))
            wanted[temperature] = "Temperature", item.nominal_temperature, 1
            wanted[sulphur] = "Sulphur", unit.nominal_sulphur, item.sulphur_factor
            wanted[tan] = "TAN", unit.nominal_tan, item.tan_factor
        live = {tag: name for threat in item.threats for name, tag in threat.tags.items()}
        for tag, title in ({iow.tag: iow.id for iow in self.iows} | live).items():
            wanted.setdefault(tag, (title, None, 1))
        # Readings that have yet to be copied would be drawn as gaps.
        if (
            not self.span
            or self.awaits_readings
            or not any(self.history.view.extent(tag)[0] for tag in wanted)
        ):
            return []
        start_ms, end_ms = start_ms or self.span_ms[0], self.span_ms[1]
        exceedances = self.history.exceedances(item.id, start_ms, end_ms)
        trends = []
        for place, (tag, (title, nominal, factor)) in enumerate(wanted.items()):
            channel, wide = plant.channels[tag], place == 0
            width, height = (FULL, 250) if wide else (HALF, 170)
            slices = self.history.view.signal(tag, start_ms - channel.max_gap_ms, end_ms)
            envelope = Envelope(slices, start_ms, end_ms, channel.max_gap_ms, width)
            iows = [iow for iow in self.iows if iow.tag == tag]
            marks = Marks(iows, [each for each in exceedances if each.tag == tag], nominal)
            trends.append(
                Trend(
                    title, channel, trend_chart(plant, channel, envelope, marks, width, height), wide, factor
                )
            )
        return trends

    @cached_property
    def life_charts(self) -> tuple[Markup, Markup]:
        left = life_left_chart(self.assessments, self.standing.end_of_life, self.plant.zone)
        return consumed_chart(self.assessments), left

    @property
    def network(self) -> Markup | None:
        return network_chart(self.plant.settings, self.assessment.states) if self.assessment else None

    @cached_property
    def awaits_readings(self) -> bool:
        """Whether a cluster has published the window's results, and its readings have yet to be copied."""
        if not (self.history.is_copy and self.assessment and isinstance(self.item, HotItem)):
            return False
        # Under another plant file the readings can still be plotted, though not explained.
        return self.assessment.model == self.plant.model_hash(self.item) and not self._basis

    @cached_property
    def _basis(self) -> Basis | None:
        if self.assessment and isinstance(self.item, HotItem):
            with suppress(Missing):
                return Basis.recorded(self.history, self.item, self.assessment)
        return None

    @cached_property
    def why(self) -> Why | None:
        return why(self._basis) if self._basis else None

    @cached_property
    def why_charts(self) -> tuple[Markup, Markup] | None:
        if not self.why:
            return None
        return split_chart(self.why.delta_rul_days, 2, "d"), split_chart(self.why.wall_loss_mm, 4, "mm")

    @cached_property
    def wall(self) -> Wall | None:
        return self.history.wall(self.item.id)

    @cached_property
    def cmls(self) -> list[Thickness]:
        """The thinnest first."""
        return sorted(self.history.events(Thickness, self.item.id), key=lambda each: each.thickness_mm)

    @cached_property
    def wall_chart(self) -> Markup | None:
        if not (measured := self.history.view.measurements(self.item.id)):
            return None
        estimate = self.wall.estimate if self.wall else None
        return wall_chart(measured, estimate, self.item.minimum_thickness_mm, self.plant.zone)
