"""A simulated crude unit: its plant file, two years of history, and a live feed."""

from iowatch.demo.simulation import Simulation
from iowatch.demo.site import plant, plant_text

__all__ = ["Simulation", "plant", "plant_text"]
