"""A simulated crude unit: its plant file, two years of history, and a live feed."""

from importlib.resources import files

from iowatch.demo.simulation import Simulation
from iowatch.plant import Plant, parse_plant

__all__ = ["Simulation", "plant", "plant_text"]


def plant_text() -> str:
    return files(__package__).joinpath("plant.toml").read_text(encoding="utf-8")


def plant() -> Plant:
    return parse_plant(plant_text(), name="the demo's plant file")
