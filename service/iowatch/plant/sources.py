"""The tables that say how to read a plant's data."""

from iowatch.plant.fields import Name, Table


class Source(Table):
    id: Name


class Crude(Table):
    id: Name


class FileSettings(Table):
    pass
