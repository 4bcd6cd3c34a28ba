"""The engine: records and a clock in, events out. It never reads the wall clock, a socket or a file.

core ─ unit ─┬─ intake ─ ledger ─ chunks         readings, kept as they came
             ├─ tags ─ tracker ─ scanners        exceedances, gaps and frozen values
             ├─ life ─┬─ quarters ─ conditions   the evidence of each day
             │        └─ running                 ΔRUL, k and risk from it
             ├─ cmls, wall ─ measurements, fits  measured thickness, and the wall between inspections
             ├─ threats ─ quarters               other damage mechanisms
             └─ register                         what has been published, so that only changes go out
"""

from iowatch.engine.core import Engine
from iowatch.engine.outputs import Output
from iowatch.engine.store import MemoryStore, Store
from iowatch.engine.view import View

__all__ = ["Engine", "MemoryStore", "Output", "Store", "View"]
