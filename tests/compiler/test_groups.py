"""Sums by group, and edges that relabel, against plain loops."""

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.engine.prepare import prepare
from lifecycle.plan.interpreter import evaluate
from lifecycle.transforms.jvp import jvp, tangent_of
from lifecycle.transforms.vjp import gradient, gradient_of

FOLDS = {"sum": np.sum, "product": np.prod, "mean": np.mean, "highest": np.max, "lowest": np.min}


def grouped(size, formulas, **more):
    """Reaches with uneven ids, in the first three of four basins or in none."""
    random = np.random.default_rng(size)
    ids = np.sort(random.choice(10 * size, size, replace=False)).tolist()
    x, key = random.uniform(0.5, 1.5, size), random.integers(0, 4, size)
    basin = random.permutation(size) % 4 - 1
    graph = {
        "time": "2000..2000",
        "dimensions": {"reach": ids, "basin": list("abcd"), "kind": "0..3"},
        "parameters": {
            "x": {"dims": ["reach"], "value": x.tolist()},
            "key": {"dims": ["reach"], "value": key.tolist()},
            "basin_of": {
                "dims": ["reach"],
                "label_of": "basin",
                "value": [[*"abc", "missing"][b] for b in basin],
            },
            "mirror": {"dims": ["reach"], "value": ids[::-1]},
        },
        "formulas": formulas,
    }
    return graph | more, x, key, basin


@pytest.mark.parametrize("size", [7, 90])
def test_reductions_and_running_sums_by_group(run, size):
    formulas = {f"by_{name}": f"{name}(x, reach, into=basin_of)" for name in FOLDS}
    formulas |= {
        "crossed": "sum(x, reach, into=[basin_of, kind[kind=key]])",
        "ahead": "cumulative(x, reach, by=key, within=basin_of, exclusive=true)",
        "so_far": "cumulative(x, reach, within=[basin_of, key])",
        "mirrored": "x[reach=mirror]",
    }
    graph, x, key, basin = grouped(size, formulas)
    result, order = run(graph), np.arange(size)
    for name, fold in FOLDS.items():
        empty = {"sum": 0, "product": 1}.get(name, np.nan)
        expected = [fold(x[basin == b]) if b in basin else empty for b in range(4)]
        np.testing.assert_allclose(result[f"by_{name}"], expected, rtol=1e-13)
    np.testing.assert_allclose(
        result.crossed, [[x[(basin == b) & (key == k)].sum() for k in range(4)] for b in range(4)]
    )
    ahead = [x[(basin == basin[i]) & (key * size + order < key[i] * size + i)].sum() for i in order]
    np.testing.assert_allclose(result.ahead, np.where(basin < 0, np.nan, ahead))
    so_far = [x[(basin == basin[i]) & (key == key[i]) & (order <= i)].sum() for i in order]
    np.testing.assert_allclose(result.so_far, np.where(basin < 0, np.nan, so_far))
    np.testing.assert_array_equal(result.mirrored, x[::-1])


@pytest.mark.parametrize("size", [7, 90])
@pytest.mark.parametrize("name", [*FOLDS, "cumulative"])
def test_derivatives_by_group_match_central_differences(name, size):
    cells = f"{name}(x, reach, into=basin_of)"
    if name == "cumulative":
        cells = "cumulative(x, reach, by=key, within=basin_of)"
    formulas = {"cells": cells, "goal": "total(if(is_missing(cells), 0, cells)^2)"}
    graph, x, *_ = grouped(size, formulas)
    prepared = prepare(graph, outputs=["goal"])
    plan, values, change = prepared.program.plan, dict(prepared.fixed), np.cos(np.arange(size))
    goal = plan.equations["goal"]
    up, down = (evaluate(plan, [goal], values | {"x": x + h * change})[0] for h in (1e-6, -1e-6))
    expected = pytest.approx((up - down) / 2e-6, rel=1e-6)
    forward = jvp(plan, {"goal": goal}, {"x": plan.inputs["x"].dims})
    tangent = forward.equations[tangent_of("goal")]
    assert evaluate(forward, [tangent], values | {tangent_of("x"): change})[0] == expected
    reverse = gradient(plan, goal, {"x": plan.inputs["x"]})
    assert evaluate(reverse, [reverse.equations[gradient_of("x")]], values)[0] @ change == expected


@pytest.mark.parametrize("size", [7, 90])
def test_an_edge_sends_fish_into_a_label_and_flags_only_those_that_have_none(run, size):
    def graph(where):
        stages = {"a": {"dims": ["reach"], "initial": f"x * {where} * 1 fish"}, "b": {"dims": ["basin"]}}
        stages["b"]["traits"] = {"weight": 0}
        edges = {"a -> b": {"into": {"basin": "basin_of"}, "traits": {"weight": 'key + (basin == "b")'}}}
        return grouped(size, {}, stages=stages, edges=edges)

    sound, x, key, basin = graph("(1 - is_missing(basin_of))")
    result = run(sound)
    np.testing.assert_allclose(result.b[0], [x[basin == b].sum() for b in range(4)])
    assert result["b.weight"][0, 1] == pytest.approx(np.average(key[basin == 1], weights=x[basin == 1]) + 1)
    with pytest.warns(lc.LifecycleWarning, match="`basin_of` is missing"):
        np.testing.assert_allclose(run(graph("1")[0]).b, result.b)


def test_ceil_in_and_fill(run):
    formulas = {
        "up": "ceil(size / 2 - 1)",
        "listed": "size in [1, 3]",
        "inches": "2 in + 1 in * (2 in [1, 2])",
        "housed": "fill(each(10 fish, size), 45 m^2, (size - 1) * 1 [m^2/fish], size, by=-size)",
    }
    result = run({"time": "2000..2000", "dimensions": {"size": "1..4"}, "formulas": formulas})
    assert result.up.values.tolist() == [0, 0, 1, 1] and result.listed.values.tolist() == [1, 0, 1, 0]
    assert result.inches == 3 and result.housed.values.tolist() == [10, 0, 7.5, 10]
