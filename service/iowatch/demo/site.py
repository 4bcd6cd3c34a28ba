"""The simulated unit's plant file."""

from importlib.resources import files

from iowatch.plant import Plant, parse_plant


def plant_text() -> str:
    return files(__package__).joinpath("plant.toml").read_text(encoding="utf-8")


def plant() -> Plant:
    return parse_plant(plant_text(), name="the demo's plant file")
