import csv
from importlib.resources import files

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from iowatch_models.sulfidation import life
from iowatch_models.sulfidation.network import PARENTS, Network
from iowatch_models.sulfidation.rate_file import parse_grids
from iowatch_models.sulfidation.rates import api581
from iowatch_models.sulfidation.settings import STATES, published

SHIPPED = files("iowatch_models.sulfidation").joinpath("data/sulfidic_naphthenic.csv").read_text()


@pytest.mark.parametrize("material", api581())
def test_the_compiled_network_agrees_with_pgmpy(material):
    from pgmpy.inference import VariableElimination

    rng = np.random.default_rng(len(material))
    network = Network(api581()[material], published())
    roots = {node: rng.dirichlet(np.full(len(STATES[node]), 0.5)) for node in STATES if node not in PARENTS}
    model = network.to_pgmpy(roots)
    assert len(model.nodes) == 8
    for node in PARENTS:
        factor = VariableElimination(model).query([node], show_progress=False)
        assert factor.state_names[node] == list(STATES[node])
        assert network.infer(roots)[node] == pytest.approx(factor.values, abs=1e-12)


def test_all_nine_tables_are_shipped_as_given(shared):
    assert len(api581()) == 9
    with (shared / "data/api581/sulfidic_naphthenic.csv").open() as source:
        assert list(csv.reader(SHIPPED.splitlines())) == list(csv.reader(source))


@pytest.mark.parametrize("material", api581())
def test_rates_inside_the_table_are_trilinear(material):
    table, rng = api581()[material], np.random.default_rng(1)
    axes = table.sulphur_wt_pct, table.tan_mg_koh_g, table.temperature_f[:-1]
    sulphur, tan, fahrenheit = points = [rng.uniform(axis[0], axis[-1], 200) for axis in axes]
    expected = RegularGridInterpolator(axes, table.rate_mpy[..., :-1])(np.transpose(points)) * 0.0254
    assert table.rate_mm_y(sulphur, tan, (fahrenheit - 32) / 1.8) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("celsius", "mpy"), [(203.9, 0), (204, 1), (232, 1), (398.8, 49.952), (399, 60), (900, 60)]
)
def test_rates_beyond_the_table_are_zero_clamped_or_from_the_last_column(celsius, mpy):
    rate = api581()["carbon_steel"].rate_mm_y(np.array([0.0]), np.array([0.0]), np.array([float(celsius)]))
    assert rate[0] == pytest.approx(mpy * 0.0254)


def test_a_rate_is_rounded_before_it_is_binned():
    table = api581()["carbon_steel"]
    states = table.rate_states(published())
    # 10 mpy is 0.254 mm/y, which the metric tables print as 0.25.
    assert {STATES["corrosion_rate"][state] for state in states[table.rate_mpy == 10]} == {"medium_low"}


def test_only_flow_above_100_feet_a_second_multiplies_the_rate():
    table = api581()["5cr"]
    assert (table.at_velocity(30.48).rate_mpy == table.rate_mpy).all()
    assert (table.at_velocity(30.49).rate_mpy == 5 * table.rate_mpy).all()


def test_ranges_include_their_upper_bound():
    settings = published()
    tallies = (0, 0), (5, 6), (4, 5), (3, 5), (1, 2)
    assert [settings.inspections(*tally) for tally in tallies] == [0, 0, 1, 1, 2]
    lives = 365.01, 365, 182.5, 73, -5
    assert [settings.initial_condition(days, 3650) for days in lives] == [0, 1, 2, 3, 3]
    bands = [settings.risk_band(risk) for risk in (3.0000000000000004, 3.01, 12, 19, 19.01)]
    assert bands == ["very_low", "low", "medium", "high", "very_high"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("rate_mpy", "rate"), "line 1 must name"),
        (lambda text: text.replace("carbon_steel,0.2,0.3,500,3\n", ""), r"no rate for .*0.2, 0.3, 500"),
        (lambda text: text.replace("500,3\n", "500,-3\n", 1), "line 3: rate_mpy must be a number"),
        (lambda text: text.replace("500,3\n", "500,nan\n", 1), "line 3: rate_mpy must be a number"),
        (lambda text: text.replace("500,3\n", "500,3,5\n", 1), "line 3: 6 fields"),
        (lambda text: text.replace("500,3\n", '500,3\n"', 1), "line 4: 1 fields"),
        (lambda text: text.replace("500,3\n", '500,3\n"', 1) + 4 * text, "line 4: .*quotation mark"),
        (lambda text: text + "carbon_steel,0.2,0.3,500,4\n", "given before"),
        (lambda text: text + ",0.2,0.3,500,4\n", "line 1922: the material is blank"),
        (lambda text: text + "clad,0.2,0.3,500,4\n", "clad needs 6 sulphur rows"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(change, message):
    with pytest.raises(ValueError, match=message):
        parse_grids(change(SHIPPED))


def test_a_table_saved_by_a_european_spreadsheet_reads_the_same():
    saved = "sep=;\r\nOur rates;;;;\r\n" + SHIPPED.replace(",", ";").replace(".", ",").replace("_2,5", "_2.5")
    assert parse_grids(saved) == parse_grids(SHIPPED)


def test_a_days_figures_are_the_same_to_the_last_bit_alone_or_among_others(monkeypatch):
    # Unrounded, since a difference in the last bit shows only when it falls on a tie.
    monkeypatch.setattr(life, "DECIMALS", 30)
    model = life.LifeModel.of(api581()["carbon_steel"], published(), 266)
    evidence = np.random.default_rng(0).integers(0, 10**7, (92, life.EVIDENCE_SIZE))
    together = model.assess(evidence, 1, [1] * 92)
    for day in range(92):
        alone = model.assess(evidence[day : day + 1], 1, [1])
        assert [figure[0] for figure in alone[:-1]] == [figure[day] for figure in together[:-1]]
        assert all((alone.states[node][0] == together.states[node][day]).all() for node in STATES)
