"""The same argument takes the same forms in every analysis."""

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.cli import values

RIVER = {
    "time": {"first": 2000, "last": 2005},
    "dimensions": {"reach": ["upper", "below dam"]},
    "parameters": {"flow": "60 m^3/s", "rate": {"dims": ["reach"], "value": [1, 2]}},
    "formulas": {"index": "flow / 1 [m^3/s]", "noisy": "normal(year - 2000, 1)"},
}
QUICK = {"backend": "numpy"}
LOWEST = 1000 * 0.3048**3


@pytest.mark.parametrize("bounds", ["1000..5000 cfs", ["1000 cfs", "5000 cfs"], ("1000", "5000 cfs")])
def test_bounds(bounds):
    vary = {"flow": bounds}
    assert lc.solve(RIVER, "flow", "index == 50", bounds, **QUICK).between[0] == pytest.approx(LOWEST)
    best = lc.optimize(RIVER, vary, minimize="index", **QUICK)
    assert float(best.flow) == pytest.approx(LOWEST)
    with pytest.warns(lc.LifecycleWarning, match="W731"):
        fitted = lc.fit(RIVER, vary, {"index": dict.fromkeys(range(2000, 2006), 1)}, **QUICK)
    assert float(fitted.flow) == pytest.approx(LOWEST)
    ranked = lc.sensitivity(RIVER, "index", "Regression", vary=vary, samples=16, **QUICK)
    assert "28.3168 to 141.584" in ranked.spreads


def test_only_a_fit_takes_an_open_end():
    fitted = lc.fit(RIVER, {"flow": "0.."}, {"index": {2000: 4, 2001: 6}}, **QUICK)
    assert float(fitted.flow) == pytest.approx(5)
    with pytest.raises(lc.LifecycleError, match=r"E710[\s\S]*two finite values"):
        lc.solve(RIVER, "flow", "index == 5", "0..", **QUICK)


@pytest.mark.parametrize("level", [0.9, "0.9", "90%"])
def test_level(level):
    results = [
        lc.fit(RIVER, "flow", {"index": {2000: 4, 2001: 6}}, level=level, **QUICK),
        lc.sensitivity(RIVER, "index", "regression", cv="1%", samples=16, level=level, **QUICK),
        lc.viability(RIVER, "noisy", 0, level=level, replicates=10, **QUICK),
    ]
    for result, name in zip(results, ("flow", "coefficient", "probability"), strict=True):
        assert result.level == 0.9
        assert np.all(result[f"{name}_lower"] <= result[f"{name}_upper"])


def test_a_ranked_parameter_is_a_key_of_inputs():
    labels = lc.sensitivity(RIVER, "sum(rate, reach)", **QUICK).parameter.values.tolist()
    assert labels == ["rate[reach=upper]", 'rate[reach="below dam"]']
    assert lc.run(RIVER, {labels[1]: 5}, keep="rate", **QUICK).rate.values.tolist() == [1, 5]


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        (["a,b", "c"], {"a": None, "b": None, "c": None}),
        (["a=0..1,b[age=2..3]"], {"a": ["0", "1"], "b[age=2..3]": None}),
        (["a=0,1", "b=[2, 3]"], {"a": ["0", "1"], "b": ["2", "3"]}),
        (["b[age=2..3]=0,1"], {"b[age=2..3]": ["0", "1"]}),
        (["a=..5 cfs"], {"a": ["", "5 cfs"]}),
    ],
)
def test_vary_on_the_command_line(typed, read):
    assert values.bounded(typed) == read


def test_an_answer_is_the_inputs_of_a_run():
    sweep, total = lc.grid(flow=[6, 9]), "sum(rate, reach)"
    solved = lc.solve(
        RIVER, "rate[reach=upper]", f"{total} == index", [0, 9], inputs=sweep, keep="index", **QUICK
    )
    rerun = lc.run(RIVER, solved, keep=["rate", "index"], **QUICK)
    np.testing.assert_allclose(rerun.rate.sum("reach"), [6, 9])
    np.testing.assert_allclose(rerun.index, [6, 9])
    parts = lc.grid({"rate[reach=upper]": [3, 4]})
    solved = lc.solve(RIVER, "flow", f"{total} == index", [0, 9], inputs=parts, **QUICK)
    np.testing.assert_allclose(lc.run(RIVER, solved, keep="rate", **QUICK).rate.sum("reach"), [5, 6])
    best = lc.optimize(RIVER, {"rate[reach=upper]": [0, 5]}, maximize=total, **QUICK)
    np.testing.assert_allclose(lc.run(RIVER, best, keep="rate", **QUICK).rate, [5, 2])
    assert lc.run(RIVER, best.assign(flow=7), **QUICK).index == 7
    with pytest.raises(lc.LifecycleError, match="Did you mean `flow`"):
        lc.run(RIVER, best.assign(flwo=7), **QUICK)


POND = {
    "time": {"first": 1, "last": 8},
    "parameters": {
        "r": {"value": 1, "range": [0.5, 2]},
        "y": {"dims": ["year"], "value": [3, 1, 4, 1, 5, 9, 2, 6]},
    },
    "formulas": {"x": "normal(r, 1) + 0 * year", "m": "mean(x, year)"},
    "scenarios": {"high": {"r": 2}},
}
RNG_KEY = {"replicates": 4, "seed": 3, "threads": 1}


@pytest.mark.parametrize(
    ("call", "counts"),
    [
        (lambda **k: lc.run(POND, **k).m, RNG_KEY),
        (lambda last, **k: lc.run(POND, time={"last": last}, **k).x, {"last": 5}),
        (lambda **k: lc.explain(POND, "m", **k).value, RNG_KEY | {"replicate": 2, "depth": 1}),
        (lambda **k: lc.diff(POND, of="m", scenario="high", **k).shares.share, RNG_KEY),
        (
            lambda **k: lc.viability(POND, of="x", below=1, rule="mean", **k).to_array(),
            RNG_KEY | {"window": 2},
        ),
        (lambda **k: lc.sensitivity(POND, "m", method="sobol", **k).to_array(), {"samples": 64, "seed": 3}),
        (lambda **k: lc.validate(POND, {"r": [0, 9]}, {"x": "y"}, **k).rmse, {"horizon": 2, "min_train": 3}),
        (
            lambda **k: lc.optimize(POND, vary="r", maximize="m", **k).r,
            RNG_KEY | {"evaluations": 500, "population": 8},
        ),
    ],
)
def test_a_count_may_be_a_whole_float_as_r_passes_it(call, counts):
    floats = {name: float(count) for name, count in counts.items()}
    np.testing.assert_array_equal(call(backend="numpy", **floats), call(backend="numpy", **counts))


@pytest.mark.parametrize("text", ["0..3000 by 1500 cfs", "0, 1500 cfs, 3000", "0 cfs..3000 cfs:3"])
def test_a_grid_takes_the_commands_text(text):
    graph = {"time": {"first": 1, "last": 1}, "parameters": {"q": "1 cfs"}, "formulas": {"x": "q"}}
    assert lc.run(graph, lc.grid(q=text), backend="numpy").x.values.tolist() == [0, 1500, 3000]
