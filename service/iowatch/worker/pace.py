"""How the stages of one worker wait for each other."""

import asyncio
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# An engine is behind by the age of the step that it is taking. A queue of steps delays alerts by as much.
BEHIND_S, FAR_BEHIND_S = 0.1, 1.0
# No wait is for ever: the steps that are held back may be another worker's, or be needed to run timers.
# The first is short because another worker's clock may be that little off.
SHORT_WAIT_S, MAX_WAIT_S = 0.5, 30.0
# An engine with a queue starts its next step within this long.
BETWEEN_STEPS_S = 0.02


class Pace:
    def __init__(self) -> None:
        # Set once the input that was waiting at the start has been passed on.
        self.input_caught_up = asyncio.Event()
        self._step_made_s = self._step_ended_s = 0.0

    async def wait_for_input(self) -> None:
        """After a long stop, a tick that overtook the waiting readings would call them all stale."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.input_caught_up.wait(), MAX_WAIT_S)

    @contextmanager
    def taking(self, step_now_ms: int) -> Iterator[None]:
        self._step_made_s, self._step_ended_s = step_now_ms / 1000, math.inf
        try:
            yield
        finally:
            self._step_ended_s = time.monotonic()

    async def wait_for_engine(self) -> None:
        """Steps cannot be merged once made, so an engine that is behind gets fewer and larger ones."""
        began_s = time.monotonic()
        while time.monotonic() - began_s < self._longest_wait_s():
            await asyncio.sleep(BETWEEN_STEPS_S)

    def _longest_wait_s(self) -> float:
        behind_s, idle_s = time.time() - self._step_made_s, time.monotonic() - self._step_ended_s
        if behind_s > FAR_BEHIND_S and idle_s < 0:
            return MAX_WAIT_S
        return SHORT_WAIT_S if behind_s > BEHIND_S and idle_s < BETWEEN_STEPS_S else 0
