"""One module per sub-command.

`iowatch --help` imports them all, so each imports numpy, pydantic and the like inside its function.
"""
