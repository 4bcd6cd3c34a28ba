"""The tables that say where alerts are delivered."""

from iowatch.plant.fields import Name, Table


class Route(Table):
    id: Name
