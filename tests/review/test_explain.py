import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings

import lifecycle as lc
from lifecycle.review.headline import headline
from tests.bundled_models import MODELS
from tests.graphs import graph_from, graphs, seeded

FORMULAS = """
    time: {first: 2000, last: 2004}
    dimensions: {age: 1..3}
    parameters:
      a: {value: 2, status: printed, source: Table <1>, prior: "uniform(1, 3)"}
      b: 3
      wait: 2
      n: {dims: [age], value: [30, 10, 20], unit: fish}
      flow: {dims: [year], value: [1, 2, 3, 4, 5]}
      kind: {choices: [dry, wet], value: wet}
    functions:
      twice(x): 2 * x + b
    formulas:
      six: 2 * 3
      alias: a
      chosen: if(kind == wet, alias * six, b)
      stock: previous(stock, 1, steps=wait) + flow
      called: twice(a + 1)
      queue: cumulative(n, age, by=n, exclusive=true)
      so_far: cumulative(flow, year)
      solved: root(x, twice(x) - a * b, 0, 9)
      noisy: a * ar1_multiplier(0.3, 0.5)
      yielded: beverton_holt(n[age=1], a, 50 fish)
    scenarios:
      high:
        n[age=2]: 11
"""


@pytest.fixture
def explain(tmp_path):
    model = graph_from(tmp_path, FORMULAS)
    return lambda of, *inputs, **options: lc.explain(model, of, *inputs, **{"backend": "numpy"} | options)


def inputs_of(entry):
    return {inner.name: inner.values.tolist() for inner in entry.inputs}


def cell_of(model, name):
    result = lc.run(model, keep=[name], backend="numpy")[name]
    picks = [f"{dim}={str(result[dim].values[-1]).partition('T')[0]}" for dim in result.dims]
    return name + f"[{', '.join(picks)}]" * bool(picks), result.values.ravel()[-1]


def places_of(entry, array):
    return tuple(
        [array[dim].values.tolist().index(label) for label in entry.labels[dim]] for dim in array.dims
    )


def require_the_runs_values(tree, result):
    result = dict(result)
    for entry in tree.walk():
        if entry.name in result:
            array = result[entry.name]
            assert np.allclose(entry.values, array.values[places_of(entry, array)], rtol=1e-11, atol=0)


def test_spawners_lead_across_delays_to_every_parameter():
    tree = lc.explain(
        "snake_river", "spawners[year=2003]", {"egg_survival": 0.3}, scenario="reconciled", depth=30
    )
    result = lc.run("snake_river", {"egg_survival": 0.3}, scenario="reconciled")
    assert tree.value == pytest.approx(result.spawners.sel(year=2003).item(), rel=1e-13)
    assert tree.unit == "fish" and "survival: prespawn_survival" in tree.equation
    assert tree.inputs[0].name == "escapement" and tree.inputs[0].labels["age"].tolist() == [3, 4, 5]
    require_the_runs_values(tree, result)
    parameters = [entry for entry in tree.walk() if entry.kind == "parameter"]
    assert all(entry.status and entry.source for entry in parameters)
    setters = {(entry.name, entry.set_by) for entry in parameters if entry.set_by}
    scenario = "the scenario reconciled"
    assert setters == {
        ("egg_survival", "an input"),
        ("maturation_rate", scenario),
        ("river_harvest_rate", scenario),
    }
    assert {2000, 1999, 1998} <= {y for e in tree.walk() if e.name == "spawners" for y in e.labels["year"]}


@pytest.mark.slow
@settings(seeded, max_examples=8)
@given(graphs())
def test_a_tree_holds_the_runs_values_and_every_cell_that_matters(graph):
    model = lc.load(graph)
    name = [stage for stage in model.stages if stage.startswith("s")][-1]
    of, value = cell_of(model, name)
    tree = lc.explain(model, of, depth=200, backend="numpy")
    assert tree.value == pytest.approx(value, rel=1e-12)
    require_the_runs_values(tree, lc.run(model, backend="numpy"))
    # Spoiling every cell that the tree leaves out must leave the number as it was.
    spoilt, entries = {}, list(tree.walk())
    for key, parameter in model.parameters.items():
        coords = [(dim, model.labels(dim)) for dim in parameter.dims]
        own = xr.DataArray(parameter.values, coords)
        spoilt[key] = (own * 0.5 + 0.01).copy()
        for entry in (entry for entry in entries if entry.name == key):
            spoilt[key].values[places_of(entry, own)] = own.values[places_of(entry, own)]
    with warnings.catch_warnings(action="ignore", category=lc.LifecycleWarning):
        again = lc.run(model, spoilt, keep=[name], backend="numpy")[name].values.ravel()[-1]
    assert again == pytest.approx(value, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_bundled_models(name):
    model = lc.load(name)
    result = lc.run(model, keep=headline(model)[:1])[headline(model)[0]]
    result = result.isel(replicate=0, missing_dims="ignore")
    picks = ", ".join(f"{dim}={str(result[dim].values[-1]).partition('T')[0]}" for dim in result.dims)
    tree = lc.explain(model, result.name + f"[{picks}]" * bool(picks))
    assert tree.value == pytest.approx(result.values.ravel()[-1], rel=1e-11, nan_ok=True)
    assert tree.inputs and result.name in repr(tree)


def test_only_the_branch_taken_is_shown_with_its_constants_and_aliases(explain):
    tree = explain("chosen")
    assert inputs_of(tree) == {"kind": [1], "alias": [2], "six": [6]}
    assert "kind = wet" in repr(tree) and inputs_of(tree.inputs[1]) == {"a": [2]}
    assert list(inputs_of(explain("chosen", {"kind": "dry"}))) == ["kind", "b"]


def test_previous_reads_the_earlier_step(explain):
    before, flow = explain("stock[year=2004]").inputs[:2]
    assert (before.value, flow.value) == (5, 5)
    assert inputs_of(before) == {"stock": [5], "wait": [2]}
    assert before.inputs[0].labels["year"].tolist() == [2002]


def test_a_function_shows_its_definition_and_arguments(explain):
    (call,) = explain("called").inputs
    assert call.equation == ("twice(x) = 2 * x + b",) and inputs_of(call) == {"x": [3], "b": [3]}
    (library,) = explain("yielded").inputs
    assert library.value == pytest.approx(60 / 2.2) and "beverton_holt(n, p, c" in library.equation[0]
    assert inputs_of(explain("solved")) == {"a": [2], "b": [3]}


def test_running_sums_reach_only_the_cells_before(explain):
    assert inputs_of(explain("so_far[year=2002]")) == {"flow": [1, 2, 3]}
    assert explain("queue[age=1]").value == 30
    assert inputs_of(explain("sum(n[age=2..3], age) * a")) == {"n": [10, 20], "a": [2]}


def test_only_the_cells_that_a_scenario_sets_say_so(explain):
    assert explain("n[age=2]", scenario="high").set_by == "the scenario high"
    assert explain("n[age=2]", scenario="high").graph_value == "10 fish"
    assert explain("n[age=1]", scenario="high").set_by == ""
    assert explain("six").value == 6


def test_a_replicate_is_the_runs_own(explain, tmp_path):
    luck = {"replicates": 4, "seed": 3, "uncertainty": True}
    result = lc.run(tmp_path / "graph.yaml", keep=["noisy"], backend="numpy", **luck)
    tree = explain("noisy[year=2003]", replicate=2, **luck)
    assert tree.value == result.noisy.sel(year=2003, replicate=2).item()
    assert tree.inputs[0].set_by == "a draw for this replicate" and "replicate 2 with seed 3" in tree.about
    luck = {"replicates": 3, "seed": 1, "demographic": True, "backend": "numpy"}
    tree = lc.explain("snake_river", "spawners[year=1996]", replicate=1, depth=12, **luck)
    require_the_runs_values(tree, lc.run("snake_river", **luck).sel(replicate=1))


def test_depth_limits_the_tree_and_says_so(explain):
    assert not explain("chosen", depth=0).inputs
    shallow = explain("chosen", depth=1)
    assert [entry.cut for entry in shallow.inputs] == ["", "depth", ""] and "greater depth" in repr(shallow)


def test_a_source_is_given_once_and_those_lacking_are_named_together(explain):
    said = repr(explain("called + chosen + solved"))
    assert said.count("a = 2 ") > 1 and said.count("status: printed; source: Table <1>") == 1
    assert said.count("status") == 1 and said.endswith("The graph gives no source for b and kind.")


def test_text_stays_text_in_a_notebook(explain):
    page = explain("chosen")._repr_html_()
    assert "Table &lt;1&gt;" in page and "<details open>" in page


@pytest.mark.parametrize(
    ("of", "options", "said"),
    [
        ("queue", {}, r"E820[\s\S]*`queue\[age=3\]`"),
        (3, {}, "E820"),
        ("chosen", {"inputs": lc.grid(a=[1, 2])}, "E821"),
        ("chosen", {"replicate": 1}, "E821"),
        ("chosen", {"depth": -1}, "E822"),
        ("chosn", {}, "Did you mean `chosen`"),
    ],
)
def test_refusals(explain, of, options, said):
    with pytest.raises(lc.LifecycleError, match=said):
        explain(of, **options)
