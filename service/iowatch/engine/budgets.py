"""A window's budgets per quarter: how many exceedances, and how long in all."""

from iowatch.engine.scanners import Episode
from iowatch.engine.step import Step
from iowatch.engine.watches import LimitWatch
from iowatch.engine.windows import Quarter
from iowatch.times import spoken_duration


def check_budgets(step: Step, watch: LimitWatch, quarter: Quarter, episodes: list[Episode]) -> None:
    """`episodes` are in time order, and include all that overlap the quarter."""
    iow = watch.iow
    end_ms = quarter.end_ms if step.clock_ms >= quarter.end_ms else None

    def settle(budget: str, spent_ms: int | None, words: str) -> None:
        key = "alert", budget, iow.id, quarter.name
        if spent_ms is None:
            step.register.retract(key)
        else:
            summary = f"{iow.item}: {iow.id} has spent its budget for {quarter.name} of {words}."
            step.register.alert(key, watch.budget_subject, spent_ms, end_ms, summary)

    if iow.max_count is not None:
        starts = [each.start_ms for each in episodes if quarter.start_ms <= each.start_ms < quarter.end_ms]
        one_too_many = starts[iow.max_count] if len(starts) > iow.max_count else None
        settle("max_count", one_too_many, f"{iow.max_count} exceedance{'s' * (iow.max_count != 1)}")
    if iow.max_cumulative_ms is not None:
        spent_ms = _runs_out(iow.max_cumulative_ms, quarter, episodes, step.clock_ms)
        settle("max_cumulative", spent_ms, f"{spoken_duration(iow.max_cumulative_ms)} beyond the limit")


def _runs_out(left_ms: int, quarter: Quarter, episodes: list[Episode], clock_ms: int) -> int | None:
    for episode in episodes:
        start_ms = max(episode.start_ms, quarter.start_ms)
        length_ms = max(min(episode.end_ms or clock_ms, quarter.end_ms) - start_ms, 0)
        if length_ms > left_ms:
            return start_ms + left_ms
        left_ms -= length_ms
    return None
