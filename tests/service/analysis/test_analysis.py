"""The engine is the oracle: an analysis must say what a replay of the changed records would."""

import json
from datetime import timedelta

import numpy as np
import pytest

from iowatch import replay
from iowatch.analysis.basis import Basis
from iowatch.analysis.costs import costs
from iowatch.analysis.history import History, Missing
from iowatch.analysis.scenario import Scenario
from iowatch.analysis.whatif import what_if
from iowatch.analysis.why import why
from iowatch.batch import Batch, InspectionRow
from iowatch.errors import InputError
from iowatch.events import Assessment, Exceedance
from iowatch.plant import load_plant
from iowatch.plant.tables import HotItem
from iowatch.report.standing import Standing
from iowatch.times import DAY_MS
from tests.service.analysis.rig import NOW_MS, SMALL, START_MS, hourly, replayed, small, with_second_item

FIGURES = {"delta_rul_days", "delta_rul_days_joint", "rul_days", "k", "risk", "risk_band", "wall_loss_mm"}


def figures(event):
    return event.model_dump(include=FIGURES)


def records(days=120):
    """Two hot spells, the second across the end of a quarter with a gap in it, on a changing crude."""
    temperature = np.random.default_rng(1).uniform(235, 250, days * 24).round(1)
    temperature[500:700] += 45
    temperature[2100:2300] += 30
    temperature[2120:2150] = np.nan
    day = np.arange(days)
    return {
        "T": hourly(temperature),
        "U.sulphur": hourly(np.where(day % 20 < 10, 3.0, 0.8), DAY_MS),
        "U.tan": hourly(np.where(day % 50 > 40, 1.4, 0.1), DAY_MS),
    }


def assert_reproduces(history):
    checked = 0
    for item in history.plant.items.values():
        for published in history.events(Assessment, item.id) if isinstance(item, HotItem) else ():
            basis = Basis.recorded(history, item, published)
            answer, reasons = what_if(basis, Scenario()), why(basis)
            assert figures(answer.baseline) == figures(answer.scenario) == figures(published)
            assert answer.baseline.end_of_life == Standing(history.plant, item, published, []).end_of_life
            for name in ("delta_rul_days", "wall_loss_mm"):
                split = getattr(reasons, name)
                assert split.actual == getattr(published, name)
                total = split.nominal + split.temperature + split.sulphur + split.tan
                assert total == pytest.approx(split.actual, abs=1e-12)
            checked += 1
    return checked


def test_with_nothing_changed_every_simulated_assessment_is_reproduced_exactly(simulated):
    assert assert_reproduces(simulated) > 90


def test_with_nothing_changed_the_real_furnace_is_reproduced_exactly(shared):
    case = shared / "cases/real-furnace"
    plant = load_plant(case / "plant.toml")
    parts = replay.read_files(plant, sorted(case.glob("*.csv")), NOW_MS, None, lambda *_: None)
    with replayed(plant, *(part.batch for part in parts)) as history:
        assert assert_reproduces(history) >= 16


def changed(name, change):
    batch = records()
    batch[name]["value"] = change(batch[name]["value"])
    return batch


@pytest.mark.parametrize(
    ("scenario", "plant", "batch"),
    [
        ({"shift": 17.5}, small(), changed("T", lambda values: values + 17.5)),
        ({"temperature": 300}, small(), changed("T", lambda _: 300)),
        ({"sulphur": 0.2}, small(), changed("U.sulphur", lambda _: 0.2)),
        ({"material": "5cr"}, small(("carbon_steel", "5cr")), records()),
        (
            {"crude": "Light 25%; Heavy 75%"},
            small(),
            changed("U.sulphur", lambda _: 2.65) | {"U.tan": changed("U.tan", lambda _: 1.225)["U.tan"]},
        ),
        ({"inspections": 0}, small(), Batch(records(), [InspectionRow("UT", "E-8", START_MS + DAY_MS)])),
    ],
    ids=lambda each: next(iter(each)) if isinstance(each, dict) and len(each) == 1 else "",
)
def test_a_what_if_says_what_the_engine_would_have_published(scenario, plant, batch):
    with replayed(small(), records()) as history:
        answer = what_if(Basis.named(history, "E-8", "2024-Q1"), Scenario.of(scenario))
    with replayed(plant, batch) as other:
        assert figures(answer.scenario) == figures(other.events(Assessment, "E-8")[0])
    assert answer.scenario != answer.baseline


def test_an_exceedance_costs_what_a_replay_at_the_limit_saves():
    with replayed(small(), records()) as history:
        exceedances = history.events(Exceedance, "E-8")
        found = costs(history, history.plant.items["E-8"], exceedances)
        published = history.events(Assessment, "E-8")
    assert sorted((each.iow, len(each.windows)) for each in found) == [
        ("ACID", 1), ("ACID", 1), ("HOT", 1), ("HOT", 2),
    ]  # fmt: skip
    for exceedance, cost in zip(exceedances, found, strict=True):
        batch = records()
        rows = batch[exceedance.tag]
        seconds = rows["time_ms"] / 1000
        during = (seconds >= exceedance.start.timestamp()) & (seconds < exceedance.end.timestamp())
        rows["value"][during] = np.minimum(rows["value"][during], exceedance.limit)
        with replayed(small(), batch) as other:
            pairs = list(zip(published, other.events(Assessment, "E-8"), strict=True))
        assert cost.life_days == pytest.approx(sum(a.delta_rul_days - b.delta_rul_days for a, b in pairs))
        assert cost.wall_loss_mm == pytest.approx(sum(a.wall_loss_mm - b.wall_loss_mm for a, b in pairs))
        assert cost.wall_loss_mm > 0


def test_the_nominal_feed_that_stands_in_for_a_stale_assay_is_not_charged_to_an_exceedance():
    plant = small(("nominal_tan = 0.3", "nominal_tan = 2.0"))
    prices = []
    for days in (36, 80):
        with replayed(plant, {"T": hourly([250] * days * 24), "U.tan": hourly([1.0])}) as history:
            (cost,) = costs(history, plant.items["E-8"], history.events(Exceedance, "E-8"))
            prices.append(cost.wall_loss_mm)
    assert prices[0] == pytest.approx(prices[1]) and prices[0] > 0


def test_an_exceedance_that_the_model_cannot_price_has_no_cost_rather_than_zero():
    plant = small(("tan_factor = 2", "monitored_from = 2024-01-03"))
    with replayed(plant, {"T": hourly([300] + [240] * 99), "P": hourly([7] * 90 + [4] * 10)}) as history:
        found = costs(history, plant.items["E-8"], history.events(Exceedance, "E-8"))
    assert [(each.life_days, each.wall_loss_mm, each.reason) for each in found] == [
        (None, None, "it lies outside the time that has been assessed"),
        (None, None, "P is not a sulfidation input"),
    ]


@pytest.mark.parametrize("known_days", [40, 91])
def test_the_end_of_life_is_when_the_engine_finds_none_left(known_days):
    plant = small(("tan_factor = 2", "consumed_days = 3150"))
    with replayed(plant, {"T": hourly([230] * (known_days * 24 + 1))}) as history:
        end = what_if(Basis.named(history, "E-8"), Scenario()).baseline.end_of_life
    with replayed(plant, {"T": hourly([230] * 900 * 24)}) as history:
        item, trend = plant.items["E-8"], history.view.trend
        days = [day for window in history.view.windows(item) for day in trend(item, window)]
    spent_ms = next(day.day_start_ms for day in days if day.rul_days <= 0)
    assert timedelta(0) < timedelta(milliseconds=end.timestamp() * 1000 - spent_ms) <= timedelta(days=1)
    # At the first quarter's pace it would have taken 1,000 days.
    assert spent_ms - START_MS < 700 * DAY_MS


@pytest.mark.parametrize("crude", ["Light", "Heavy", None])
def test_the_highest_temperature_meets_the_target_and_a_little_more_does_not(crude):
    with replayed(small(("carbon_steel", "5cr")), records()) as history:
        basis = Basis.named(history, "E-8")
        limit = what_if(basis, Scenario(crude=crude, target_years=4.5)).limit
        at, above = (
            what_if(basis, Scenario(crude=crude, temperature=limit.temperature_c + more)).scenario.lasts_years
            for more in (0, 0.01)
        )
    assert limit.verdict == "limited"
    assert at >= 4.5 > above


def test_a_target_that_no_temperature_decides_gets_no_number():
    plant = small()
    basis = Basis.nominal(plant, plant.items["E-8"])
    easy, hard = (what_if(basis, Scenario(target_years=years)).limit for years in (1, 50))
    assert (easy.verdict, easy.temperature_c) == ("unlimited", None)
    assert "not a safe limit" in easy.notes[0] and "HOT allows only 254 °C." in easy.notes
    assert (hard.verdict, hard.temperature_c) == ("unreachable", None)


def test_a_limit_that_has_been_retired_is_not_said_to_hold():
    plant = small(("high = 254", "high = 254\nvalid_until = 2024-04-10"))

    def limits_named(basis):
        notes = what_if(basis, Scenario(target_years=1)).limit.notes
        return [note for note in notes if note.startswith("HOT")]

    dated = ["HOT allows only 254 °C, until 2024-04-10 00:00 UTC."]
    with replayed(plant, records()) as history:
        assert limits_named(Basis.named(history, "E-8", "2024-Q1")) == dated
        assert limits_named(Basis.named(history, "E-8", "2024-Q2")) == []
    assert limits_named(Basis.nominal(plant, plant.items["E-8"])) == dated


def test_a_temperature_limit_says_when_the_wall_would_fail_first(simulated):
    def fails_first(item, years):
        scenario = Scenario(target_years=years)
        return what_if(Basis.named(simulated, item), scenario, simulated.wall(item)).limit.wall_fails_first

    assert (fails_first("E-8", 1.5), fails_first("E-8", 4), fails_first("C-1", 4)) == (True, False, None)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"temperature": "hot"}, "temperature: should be a valid number"),
        ({"shift": "nan"}, "shift: should be a finite number"),
        ({"temperature": 250, "shift": 5}, "not both"),
        ({"sulphur": -1}, "sulphur: should be greater than or equal to 0"),
        ({"inspections": 101}, "inspections: should be less than or equal to 100"),
        ({"material": "9Cr"}, "did you mean '9cr'"),
        ({"crude": "Hevy"}, "crude: unknown crude 'Hevy'"),
        ({"crude": "Light 50%; Heavy 30%"}, "does not add up"),
        ({"crude": "Unassayed"}, "gives no tan"),
    ],
)
def test_an_impossible_change_is_refused_by_name(given, words):
    plant = small()
    with pytest.raises(InputError, match=words):
        what_if(Basis.nominal(plant, plant.items["E-8"]), Scenario.of(given))


def test_a_history_is_not_mixed_with_another_plant_file_s_model():
    with replayed(small(), records()) as history:
        history.plant = small(("tan_factor = 2", "tan_factor = 3"))
        with pytest.raises(InputError, match="assessed under another plant file"):
            Basis.named(history, "E-8")


def test_an_item_with_no_history_has_nothing_to_explain():
    with replayed(small()) as history, pytest.raises(Missing, match="has not been assessed"):
        Basis.named(history, "E-8")


def test_an_item_that_is_new_in_the_plant_file_is_not_said_to_lack_readings():
    with replayed(small(), records()) as history, pytest.raises(InputError, match="another plant file"):
        Basis.named(History(with_second_item("T"), history.database), "E-9")


def test_records_that_await_assessment_are_owned_up_to(tmp_path):
    with replayed(small(), records(), folder=tmp_path) as history:
        assert why(Basis.named(history, "E-8", "2024-Q1")).notes[0].startswith("Temperature is known for")
    with replay.opened(small(), tmp_path) as embedded:
        embedded.ingest(Batch({"T": hourly([400] * 50)}))
        history = History(small(), embedded.database)
        assert "newer than the published" in why(Basis.named(history, "E-8", "2024-Q1")).notes[0]


def test_the_command_works_from_a_plant_file_alone(iowatch, tmp_path):
    (tmp_path / "plant.toml").write_text(SMALL.replace("tan_factor = 2", ""), encoding="utf-8")
    answer = json.loads(iowatch("whatif", "plant.toml", "E-8", "--temperature", 250, "--json").stdout)
    assert [answer[each]["delta_rul_days"] for each in ("baseline", "scenario")] == [270, 90]
    assert [answer[each]["k"] for each in ("baseline", "scenario")] == [0.65, 0.25]
    text = iowatch("whatif", "plant.toml", "E-8", "--target-years", 5).stdout
    assert "260 °C is the highest" in text and "not the item's own history" in text


def test_the_command_reads_a_folder_that_is_in_use(iowatch, tmp_path):
    (tmp_path / "plant.toml").write_text(SMALL, encoding="utf-8")
    with replayed(small(), records(), folder=tmp_path / "data") as history:
        done = iowatch("whatif", "plant.toml", "E-8", "--data", "data", "--quarter", "2024-Q1", "--json")
        published = figures(history.events(Assessment, "E-8")[0])
    assert published.items() <= json.loads(done.stdout)["baseline"].items()
    refused = iowatch("whatif", "plant.toml", "E-8", "--data", "elsewhere")
    assert refused.returncode == 2 and "holds no iowatch data" in refused.stderr
