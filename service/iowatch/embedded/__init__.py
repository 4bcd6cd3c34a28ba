"""The engine on SQLite, for `replay` and `serve`.

runner ─ database ─ schema        the engine and its store, in one process
shared                            that database among `serve`'s threads
parallel ─ delegate ─ overlay     a replay's units in processes of their own
"""

from iowatch.embedded.database import Database
from iowatch.embedded.runner import Embedded

__all__ = ["Database", "Embedded"]
