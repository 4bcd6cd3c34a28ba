"""The time of day, for the runners. The engine is handed it, and never asks."""

import time


def system_ms() -> int:
    return time.time_ns() // 1_000_000
