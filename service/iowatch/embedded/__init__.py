"""The engine on SQLite, for `replay` and `serve`."""

from iowatch.embedded.database import Database
from iowatch.embedded.runner import Embedded

__all__ = ["Database", "Embedded"]
