import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.engine.prepare import prepare
from lifecycle.engine.sweep import Sweep

MODEL = lc.load(
    {
        "time": {"first": 2000, "last": 2002},
        "dimensions": {"age": "1..3"},
        "parameters": {
            "rate": {"dims": ["age"], "value": [0.1, 0.2, 0.3], "range": [0, 1]},
            "flow": "100 cfs",
            "held": {"value": 1, "gaps": "hold"},
            "kind": {"choices": ["dry", "wet"], "value": "dry"},
        },
        "formulas": {"r": "rate", "q": "flow", "h": "held", "wet_year": "kind == wet"},
        "scenarios": {
            "plain": None,
            "flood": {"flow": "900 cfs", "rate[age=2]": 0.5},
            "late": {"flow[year=2002]": 5},
        },
    }
)


def along(dim, values, labels=None, **attrs):
    return xr.DataArray(values, dims=[dim], coords=None if labels is None else {dim: labels}, attrs=attrs)


def test_a_scalar_sets_every_cell_and_a_selection_only_its_own(run):
    assert run(MODEL, {"rate": 0.7}).r.values.tolist() == [0.7] * 3
    assert run(MODEL, {"rate[age=2..3]": "50 %"}).r.values.tolist() == [0.1, 0.5, 0.5]
    assert run(MODEL, {"rate[age=2]": 1, "rate": 0}).r.values.tolist() == [0, 1, 0]
    assert run(MODEL, {"flow[year=2001..2002]": [7, 8]}).q.values.tolist() == [100, 7, 8]


def test_a_parameter_may_gain_the_model_s_dimensions(run):
    flow = along("year", [3, 2, 1, 0], [2002, 2001, 2000, 1999]) * along("age", [10, 20, 30], [1, 2, 3])
    result = run(MODEL, {"flow": flow.T}).q
    assert (result.dims, result.sel(year=2002, age=2)) == (("year", "age"), 60)


def test_a_series_follows_its_parameter_s_rule_for_gaps(run):
    series = pd.Series({1998: 4.0, 2001: 6.0}).rename_axis("year")
    assert run(MODEL, {"held": series}).h.values.tolist() == [4, 6, 6]


def test_a_grid_gives_coordinates_in_the_parameter_s_unit(run):
    result = run(MODEL, lc.grid({"rate[age=1]": "0..0.3 by 0.1"}, flow=["1 kcfs", 5], kind=["wet", "dry"]))
    assert result.flagged.dims == ("rate[age=1]", "flow", "kind")
    assert (result.flow.values.tolist(), result.flow.units) == ([1000, 5], "cfs")
    cell = result.sel({"rate[age=1]": 0.3, "flow": 1000, "kind": "wet"})
    assert (cell.r.values.tolist(), cell.q, cell.wet_year) == ([0.3, 0.2, 0.3], 1000, 1)


def test_inputs_that_share_a_dimension_line_up_by_label(run):
    inputs = {
        "flow": along("plan", [1, 2], ["x", "y"], units="kcfs"),
        "held": along("plan", [8, 9], ["y", "x"]),
    }
    for given in (inputs, xr.Dataset(inputs)):
        cell = run(MODEL, given).sel(plan="y")
        assert (cell.q, cell.h, cell.flow, cell.held) == (2000, 8, 2000, 8)


def test_a_table_has_a_row_for_each_scenario_and_a_blank_keeps_the_value(run):
    table = pd.DataFrame({"flow": ["2 kcfs", None], "rate[age=3]": [np.nan, 0.9]}, index=["x", "y"])
    result = run(MODEL, table, scenario="flood")
    assert result.q.to_series().to_dict() == {"x": 2000, "y": 900}
    assert result.r.T.values.tolist() == [[0.1, 0.5, 0.3], [0.1, 0.5, 0.9]]


def test_scenarios_run_side_by_side_and_inputs_win(run):
    result = run(MODEL, {"rate[age=2]": 0}, scenario=["late", "plain", "flood"])
    assert result.q.T.values.tolist() == [[100, 100, 5], [100] * 3, [900] * 3]
    assert (result.r.sel(age=2) == 0).all()


def test_a_result_says_where_it_came_from():
    attrs = lc.run(MODEL, {"flow": "1 kcfs", "kind": "wet"}, scenario="flood").attrs
    assert json.loads(attrs["inputs"]) == {"flow": {"value": 1000, "unit": "cfs"}, "kind": {"value": "wet"}}
    assert [attrs[key] for key in ("graph_hash", "lifecycle_version", "scenario_name")] == [
        MODEL.digest,
        lc.__version__,
        "flood",
    ]


def test_a_run_may_move_its_last_step():
    result = lc.run("snake_river", time={"last": 2000})
    assert result.year[-1] == 2000 and np.isnan(result.final_spawners)


def test_a_value_outside_its_range_is_used_with_a_warning():
    with pytest.warns(lc.LifecycleWarning, match="`rate` is set to 30, outside its range of 0 to 1"):
        assert lc.run(MODEL, {"rate": 30}).r[0] == 30


@pytest.mark.parametrize(
    ("keywords", "code", "words"),
    [
        ({"inputs": 3}, "E501", "cannot be a int"),
        ({"inputs": {"flow": [1, 2, 3]}}, "E502", "lc.grid(flow=[...])"),
        ({"inputs": {"flow": along("x", [])}}, "E502", "no values along `x`"),
        ({"inputs": {"flow": along("x", [1], units="fish")}}, "E011", "`flow`"),
        ({"inputs": {"rate": along("Age", [1, 1, 1])}}, "E503", "Rename it `age`"),
        ({"inputs": {"rate": along("age", [1, 1])}}, "E503", "2 values along `age`"),
        ({"inputs": {"rate": along("age", [1, 1, 1], [1, 2, 2])}}, "E503", "age 2 twice"),
        ({"inputs": {"flow": along("x", [1, 2]), "held": along("x", [1])}}, "E503", "does not match"),
        ({"inputs": {"flow": along("x", [1], ["a"]), "held": along("x", [1], ["b"])}}, "E503", "b and a"),
        ({"inputs": {"flow": along("q", [1])}}, "E503", "already the name of a result"),
        ({"scenario": "flod"}, "E504", "Did you mean `flood`?"),
        ({"backend": "nmpy"}, "E505", "Did you mean `numpy`?"),
        ({"threads": 0}, "E505", "whole number"),
        ({"inputs": lc.grid(flow=range(10**4), held=range(10**4), rate=[0] * 10**4)}, "E506", "`keep`"),
        ({"keep": ["wet_yaer"]}, "E508", "Did you mean `wet_year`?"),
    ],
)
def test_faults(keywords, code, words):
    with pytest.raises(lc.LifecycleError) as caught:
        lc.run(MODEL, **keywords)
    assert caught.value.code == code and words in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_threads_and_callers_do_not_change_the_bits(run):
    model = lc.load("snake_river")
    sweep = lc.grid(harvest_reduction=np.linspace(0, 1, 211), prespawn_survival=np.linspace(0.5, 1, 199))
    alone = run(model, sweep, keep="spawners", threads=1)
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(
            lambda threads: run(model, sweep, keep="spawners", threads=threads), (2, 3, 5)
        ):
            xr.testing.assert_identical(result, alone)


def test_an_interrupt_stops_every_thread():
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lc.run(MODEL, lc.grid(flow=range(1000), held=range(1000)), keep="q", threads=2, progress=interrupt)


@pytest.mark.parametrize("dims", [("a",), ("b",), ("c",), ("a", "b"), ("a", "c"), ("a", "b", "c")])
def test_any_run_of_cells_matches_the_whole_grid(dims):
    sweep = Sweep({"a": 3, "b": 4, "c": 5})
    shape = [size if dim in dims else 1 for dim, size in sweep.sizes.items()]
    values = np.arange(np.prod(shape), dtype=float).reshape([sweep.sizes[dim] for dim in dims])
    whole = np.broadcast_to(values.reshape(shape), sweep.shape).ravel()
    for start in range(0, 60, 7):
        for stop in range(start + 1, 61, 4):
            assert sweep.take(values, dims, slice(start, stop)).tolist() == whole[start:stop].tolist()
            assert sweep.take(values, dims, np.arange(start, stop)).tolist() == whole[start:stop].tolist()


def test_a_prepared_model_varies_parts_over_any_cells_of_a_sweep():
    prepared = prepare(MODEL, ["rate[age=2..3]"], {"x": "total(rate) * flow"}, lc.grid(flow=[10, 100]))
    assert prepared.current("rate[age=2..3]").tolist() == [[0.2, 0.2], [0.3, 0.3]]
    batch = prepared({"rate[age=2..3]": [[0.4, 0, 0], [0.5, 0.9, 0]]}, np.array([1, 0, 1]))
    assert batch["x"] == pytest.approx([100, 10, 10])
