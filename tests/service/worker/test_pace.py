"""On a clock that only sleeping moves."""

import asyncio
from types import SimpleNamespace

import pytest

from iowatch.worker import pace


@pytest.fixture
def waited(monkeypatch):
    """How long a stage waits for an engine that took `step_s` for a step, made `age_s` before it began."""
    clock = SimpleNamespace(now_s=1000.0)
    monkeypatch.setattr(
        pace, "time", SimpleNamespace(time=lambda: clock.now_s, monotonic=lambda: clock.now_s)
    )

    def waited(age_s, step_s, *, queue):
        began_s, own = clock.now_s, pace.Pace()

        def steps():
            while True:
                with own.taking((started_s := clock.now_s) * 1000 - age_s * 1000):
                    while clock.now_s - started_s < step_s:
                        yield
                while not queue:
                    yield

        next(engine := steps())

        async def sleep(seconds):
            clock.now_s += seconds
            next(engine)

        monkeypatch.setattr(pace, "asyncio", SimpleNamespace(sleep=sleep))
        asyncio.run(own.wait_for_engine())
        return clock.now_s - began_s

    return waited


@pytest.mark.parametrize(
    ("age_s", "step_s", "queue", "expected_s"),
    [
        pytest.param(0.05, 0.01, True, 0, id="not behind"),
        pytest.param(0.3, 0.2, False, 0.2, id="until it has caught up"),
        pytest.param(0.3, 0.01, True, pace.SHORT_WAIT_S, id="only briefly, in case a clock is off"),
        pytest.param(5, 3, False, 3, id="through a long step"),
        pytest.param(5, 3, True, pace.MAX_WAIT_S, id="never for ever"),
    ],
)
def test_a_stage_waits_for_an_engine_that_is_behind(waited, age_s, step_s, queue, expected_s):
    assert waited(age_s, step_s, queue=queue) == pytest.approx(expected_s, abs=0.07)
