"""How the stages of one worker wait for each other."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

BEHIND_S = 1.0
# No wait is for ever: the steps that are held back may be another worker's, or be needed to run timers.
MAX_WAIT_S = 30.0


class Pace:
    def __init__(self) -> None:
        # Set once the input that was waiting at the start has been passed on.
        self.input_caught_up = asyncio.Event()
        self._step_made_s: float | None = None

    async def wait_for_input(self) -> None:
        """After a long stop, a tick that overtook the waiting readings would call them all stale."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.input_caught_up.wait(), MAX_WAIT_S)

    @contextmanager
    def taking(self, step_now_ms: int) -> Iterator[None]:
        self._step_made_s = step_now_ms / 1000
        try:
            yield
        finally:
            self._step_made_s = None

    async def wait_for_engine(self) -> None:
        """Steps cannot be merged once made, so an engine that is behind gets fewer and larger ones."""
        deadline = time.monotonic() + MAX_WAIT_S
        while (
            self._step_made_s and time.time() - self._step_made_s > BEHIND_S and time.monotonic() < deadline
        ):
            await asyncio.sleep(0.02)
