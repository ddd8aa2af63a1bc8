import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings

import lifecycle as lc
from lifecycle.compiler.flows import arrivals
from lifecycle.plan import build
from lifecycle.review.ledger.statement import tables, verdict, worst_imbalance
from lifecycle.review.plots.ledger import plot_ledger
from tests.bundled_models import MODELS
from tests.graphs import SWEPT, graph_from, graphs, seeded

RIVER = """
    title: A <b>river</b>
    time: {first: 2000, last: 2003}
    dimensions: {age: 1..2}
    parameters:
      caught: 0.25
      counted: {dims: [year], unit: fish, value: [missing, 90, missing, missing]}
    stages:
      adults: {unit: thousand fish, initial: 0.2 thousand fish, given: counted}
      catch:
      spawners:
      eggs: {unit: egg}
      ocean: {dims: [age]}
    edges:
      adults -> catch: {harvest: caught}
      adults -> spawners: {share: 0.5}
      spawners -> eggs: {fecundity: "10 [egg/fish]"}
      eggs -> ocean: {survival: {heat: 0.5, birds: 0.2}, into: {age: 2}, delay: 2 years, in_transit: [3, 4]}
      outside -> ocean: {release: 10 fish, survival: 0.9, into: {age: 1}}
      ocean -> adults: {advance: age, delay: 1 year}
"""


def test_a_small_ledger_matches_one_worked_on_paper(tmp_path):
    ledger = lc.ledger(graph_from(tmp_path, RIVER), backend="numpy")
    first = ledger.sel(year=2000)
    # 200 adults, and 7 fish that reach the ocean in each of two years.
    terms = {"opening": 214, "born": 1000, "released": 10, "adjusted": 0, "ended": 150, "closing": 119}
    assert {term: float(first[term]) for term in terms} == pytest.approx(terms)
    deaths = {"unclaimed": 50, "heat": 500, "birds": 400, "outside_to_ocean": 1, "past the last age": 4}
    assert first.died.to_series().to_dict() == pytest.approx(deaths)
    assert float(ledger.adjusted.sel(year=2001)) == pytest.approx(90 - 12)
    assert float(first.died_by_stage.sel(stage="adults", cause="unclaimed")) == pytest.approx(50)
    assert float(first.moved.sel(edge="adults_to_spawners")) == pytest.approx(100)
    assert float(first.stock.sel(stage="adults")) == pytest.approx(200)
    np.testing.assert_array_equal(ledger.opening[1:], ledger.closing[:-1])


def _require_balance(ledger):
    came = ledger.opening + ledger.born + ledger.released + ledger.adjusted
    scale = 1e-9 * np.maximum(ledger.stock.max("stage"), ledger.opening)
    assert (abs(came - ledger.died.sum("cause") - ledger.ended - ledger.closing) <= scale).all()
    assert (abs(ledger.imbalance) <= scale).all()
    assert (abs(ledger.imbalance_by_stage) <= scale).all()


@pytest.mark.slow
@settings(seeded, max_examples=30)
@given(graphs())
def test_generated_graphs_balance(graph):
    _require_balance(lc.ledger(graph, lc.grid({SWEPT: [0, 0.37, 1]}), backend="numpy"))


@pytest.mark.slow
@settings(seeded, max_examples=10)
@given(graphs())
def test_generated_graphs_balance_fish_by_fish(graph):
    _require_balance(lc.ledger(graph, replicates=3, seed=1, demographic=True, backend="numpy"))


@pytest.mark.parametrize("name", MODELS)
def test_bundled_models_balance(name):
    ledger = lc.ledger(name)
    assert worst_imbalance(ledger) < 1e-12
    assert "accounted for" in verdict(ledger)


def test_a_dwindling_stock_balances_to_its_own_size():
    graph = {"time": {"first": 1, "last": 90}, "stages": {"a": {"initial": "1e9 fish"}}}
    graph["edges"] = {"a -> a": {"survival": 0.01, "delay": "7 years", "in_transit": "3 fish"}}
    assert worst_imbalance(lc.ledger(graph, backend="numpy")) < 1e-14


def test_the_imbalance_shows_a_compiler_that_loses_fish(tmp_path, monkeypatch):
    lag = build.lag
    monkeypatch.setattr(arrivals.build, "lag", lambda *given: build.multiply(lag(*given), 0.5))
    ledger = lc.ledger(graph_from(tmp_path, RIVER), backend="numpy")
    assert float(ledger.imbalance.sel(year=2001)) == pytest.approx(6)
    assert "does NOT balance" in verdict(ledger)


def test_the_imbalance_shows_a_split_that_loses_fish():
    graph = {"time": {"first": 1, "last": 1}, "dimensions": {"site": "1..2"}}
    graph["parameters"] = {"shares": {"dims": ["site"], "value": [0.5, 0.3]}}
    graph["stages"] = {"a": {"initial": "100 fish"}, "b": {"dims": ["site"]}}
    with pytest.warns(lc.LifecycleWarning, match="W502"):
        ledger = lc.ledger(graph | {"edges": {"a -> b": {"split": "shares"}}}, backend="numpy")
    assert ledger.imbalance_by_stage.values.tolist() == [[20, 0]]
    assert "flagged" in verdict(ledger)


def test_stages_that_are_not_counts_are_left_out_and_named():
    graph = {"time": {"first": 1, "last": 1}, "stages": {"a": {"initial": "4 fish"}, "flesh": {"unit": "kg"}}}
    ledger = lc.ledger(graph | {"edges": {"a -> flesh": {"fecundity": "3 [kg/fish]"}}}, backend="numpy")
    assert ledger.stage.values.tolist() == ["a"] and "`flesh` (kg)" in ledger.attrs["note"]
    graph["stages"] = {"a": {"unit": "kg", "initial": "2 kg"}, "b": {"unit": "g"}}
    masses = lc.ledger(graph | {"edges": {"a -> b": {"survival": 0.25}}}, backend="numpy")
    assert (masses.ended.item(), masses.ended.units) == (0.5, "kg")


def test_formulas_alone_have_an_empty_ledger():
    ledger = lc.ledger({"time": {"first": 1, "last": 2}, "formulas": {"x": 1}})
    assert ledger.sizes["stage"] == 0 and "no stages" in ledger.attrs["note"]
    assert "no stages" in plot_ledger(ledger).texts[1].get_text()


def test_a_long_run_is_shown_in_spans_that_omit_no_fish():
    graph = {"time": {"first": "2020-01-01", "last": "2020-04-09", "step": "1 day"}, "stages": {"a": None}}
    steps = tables(lc.ledger(graph | {"edges": {"outside -> a": {"release": "2 fish"}}}, backend="numpy"))[0]
    released = [float(row[steps.headings.index("released")]) for row in steps.rows]
    assert len(released) < 40 and sum(released[:-1]) == released[-1] == 200


def test_a_notebook_shows_tables_and_a_picture_and_text_stays_text(tmp_path):
    ledger = lc.ledger(graph_from(tmp_path, RIVER), lc.grid(caught=[0.1, 0.2]), backend="numpy")
    page = ledger._repr_html_()
    assert isinstance(ledger, xr.Dataset)
    assert "image/png" in page and "mean of 2 runs" in page and "<b>river" not in page
    assert "xarray" in ledger.sel(year=2000)._repr_html_()


@settings(seeded, max_examples=4)
@given(graphs())
def test_any_graph_has_a_sankey_picture(graph):
    ledger = lc.ledger(graph, backend="numpy")
    labels = [text.get_text() for text in plot_ledger(ledger).axes[0].texts]
    assert any(label.startswith("s0\n") for label in labels)


def test_refusals():
    graph = {"time": {"first": 1, "last": 1}, "parameters": {"stage": 1}}
    with pytest.raises(lc.LifecycleError, match="E810"):
        lc.ledger(graph, lc.grid(stage=[1, 2]))
    with pytest.raises(lc.LifecycleError, match="E811"):
        plot_ledger(lc.ledger(graph | {"stages": {f"s{i}": None for i in range(81)}}, backend="numpy"))
