"""The plant file: its tables, and the checked, cross-referenced `Plant` made from them."""

from iowatch.plant.loading import load_plant, parse_plant
from iowatch.plant.resolved import Plant

__all__ = ["Plant", "load_plant", "parse_plant"]
