"""Python's cycle collector, set for a process that makes many objects and few cycles."""

import gc

# Imports and batches make objects by the ten thousand. Python's 700 would go through them again and again.
COLLECT_AFTER_OBJECTS = 50_000


def collect_seldom() -> None:
    """Whatever exists by now, such as modules and the plant, is taken to live for ever."""
    gc.freeze()
    gc.set_threshold(COLLECT_AFTER_OBJECTS)
