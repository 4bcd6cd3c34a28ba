"""Beside a cluster, the ledger is copied after the events. No figure may rest on missing readings."""

from contextlib import contextmanager

import pytest

from iowatch.analysis.basis import COPYING, Basis
from iowatch.analysis.costs import costs
from iowatch.analysis.history import History, Missing
from iowatch.analysis.why import why
from iowatch.events import Exceedance
from iowatch.report.dossier import Dossier
from iowatch.times import MINUTE_MS
from tests.service.analysis.rig import copy_of_cluster, hourly, replayed, small

SPELL = [240] * 100 + [280] * 10 + [240] * 100


@contextmanager
def trailing(copied, published):
    """The copy, and the cluster's own history."""
    with replayed(small(), copied) as behind, replayed(small(), published) as level:
        copy_of_cluster(behind.database, level)
        yield History(behind.plant, behind.database), level


def by_minute(values):
    return {"T": hourly(values, MINUTE_MS)}


def priced(history):
    return costs(history, history.plant.items["E-8"], history.events(Exceedance, "E-8"))


def test_a_copy_that_is_level_answers_as_the_cluster_would():
    with trailing(by_minute(SPELL), by_minute(SPELL)) as (copy, level):
        assert why(Basis.named(copy, "E-8")) == why(Basis.named(level, "E-8"))
        assert priced(copy) == priced(level) and priced(copy)[0].life_days > 0


@pytest.mark.parametrize(
    "copied",
    [{}, by_minute(SPELL[:50]), by_minute([240] * len(SPELL))],
    ids=["nothing yet", "half a backfill", "before a correction"],
)
def test_a_copy_that_lacks_records_explains_plots_and_prices_nothing(copied):
    with trailing(copied, by_minute(SPELL)) as (copy, _):
        with pytest.raises(Missing, match="still being copied"):
            Basis.named(copy, "E-8")
        assert [(each.life_days, each.reason) for each in priced(copy)] == [(None, COPYING)]
        assert Dossier(copy, copy.plant.items["E-8"]).trends() == []


def test_a_copy_that_lacks_a_revision_of_an_earlier_quarter_does_not_explain_a_later_one():
    with (
        trailing({"T": hourly([240] * 2300)}, {"T": hourly([280] + [240] * 2299)}) as (copy, _),
        pytest.raises(Missing, match="still being copied"),
    ):
        Basis.named(copy, "E-8", "2024-Q2")


@pytest.mark.parametrize("copied_minutes", [0, 5], ids=["none of the second", "half of the second"])
def test_a_copy_a_few_readings_short_says_so_and_prices_only_the_exceedances_that_it_holds(copied_minutes):
    published = SPELL + [280] * 10 + [240]
    with trailing(by_minute(published[: len(SPELL) + copied_minutes]), by_minute(published)) as (copy, level):
        assert f"last {(11 - copied_minutes) * 60} s" in why(Basis.named(copy, "E-8")).notes[0]
        first, second = priced(copy)
        assert first.life_days == pytest.approx(priced(level)[0].life_days)
        assert (second.life_days, second.reason) == (None, COPYING)


def test_a_backfilled_exceedance_does_not_seem_free_while_the_live_feed_keeps_the_copy_short():
    with trailing(by_minute([240] * (len(SPELL) - 1)), by_minute(SPELL)) as (copy, _):
        assert [each.reason for each in priced(copy)] == [COPYING]
