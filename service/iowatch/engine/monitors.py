"""The monitors that the plant file asks for in one unit."""

from collections import defaultdict

from iowatch.engine.cmls import CmlMonitor
from iowatch.engine.inspections import Inspections
from iowatch.engine.life import LifeMonitor
from iowatch.engine.measurements import Measurements
from iowatch.engine.step import Monitor, Setting
from iowatch.engine.tags import TagMonitor
from iowatch.engine.threats import ThreatMonitor
from iowatch.engine.wall import WallMonitor
from iowatch.plant.tables import HotItem, Iow


class Monitors:
    def __init__(self, setting: Setting) -> None:
        plant = setting.plant
        self.items = items = [item for item in plant.items.values() if item.unit == setting.unit]
        self.inspections = {item.id: Inspections(setting, item.id) for item in items}
        self.measurements = measured = {item.id: Measurements(setting, item) for item in items}
        self.lives = {
            item.id: LifeMonitor(setting, item, self.inspections[item.id], measured[item.id])
            for item in items
            if isinstance(item, HotItem)
        }
        threats = [ThreatMonitor(setting, item, threat) for item in items for threat in item.threats]
        cmls = [CmlMonitor(setting, item, measured[item.id]) for item in items]
        self.walls = [
            WallMonitor(setting, item, measured[item.id], self.lives.get(item.id)) for item in items
        ]

        first_item: dict[str, str] = {}
        for monitor in (*self.lives.values(), *threats):
            for channel in monitor.channels:
                first_item.setdefault(channel.id, monitor.item_id)
        iows: dict[str, list[Iow]] = defaultdict(list)
        for iow in plant.iows.values():
            if iow.item in measured:
                iows[iow.tag].append(iow)
                first_item.setdefault(iow.tag, iow.item)
        self.tags = [
            TagMonitor(setting, plant.channels[tag], iows[tag], item) for tag, item in first_item.items()
        ]

        # CMLs and walls read the streamed loss, so they come after the lives.
        self.all: list[Monitor] = [
            *self.tags,
            *self.inspections.values(),
            *self.lives.values(),
            *threats,
            *cmls,
            *self.walls,
        ]
        self.readers: dict[str, list[Monitor]] = defaultdict(list)
        for reader in self.all:
            for channel in reader.channels:
                self.readers[channel.id].append(reader)
