"""What a management procedure needs: quantiles, earlier steps on an edge, refits, benchmarks and dates."""

import datetime

import numpy as np
import pytest
import xarray as xr
from scipy.special import lambertw

import lifecycle as lc
from lifecycle.cli import main

RANDOM = np.random.default_rng(1)
DATA = np.round(RANDOM.normal(50, 20, (9, 3, 2)))
GAPPY = np.where(RANDOM.random(DATA.shape) < 0.2, np.nan, DATA + RANDOM.normal(size=DATA.shape))
BACKENDS = pytest.mark.parametrize("backend", ["numpy", "native"])


def run(formulas, backend="numpy", **more):
    dims = ["year", "age", "sex"]
    parameters = {
        name: {"dims": dims, "unit": "fish", "gaps": "missing", "value": values.tolist()}
        for name, values in (("x", DATA), ("y", GAPPY))
    }
    graph = {"time": "2001..2009", "dimensions": {"age": "1..3", "sex": ["f", "m"]}, "parameters": parameters}
    return lc.run(graph | {"formulas": formulas} | more, backend=backend)


@BACKENDS
def test_quantiles_are_numpys(backend):
    expected = {
        "median(x, age)": np.median(DATA, 1),
        "median(y, year)": np.median(GAPPY, 0),
        "quantile(x, 0.37, year, sex)": np.quantile(DATA, 0.37, (0, 2)),
        "quantile(y, 90 %, year, skip_missing=true)": np.nanquantile(GAPPY, 0.9, 0),
        "quantile(x[year=2003..2006], 1, year, age)": DATA[2:6].max((0, 1)),
        "quantile(x[age=1], age / 4, year)": np.quantile(DATA[:, 0], [0.25, 0.5, 0.75], 0),
    }
    result = run({f"q{n}": text for n, text in enumerate(expected)}, backend)
    for n, values in enumerate(expected.values()):
        np.testing.assert_allclose(result[f"q{n}"], values, rtol=1e-13)
        assert result[f"q{n}"].units == "fish"
    with pytest.raises(lc.LifecycleError, match="not one share from 0 to 1"):
        run({"q": "quantile(x, 90, year)"})


@BACKENDS
def test_running_regressions_are_least_squares_on_the_known_pairs(backend):
    formulas = {"slope": "running_slope(y, x + 1e9 fish, 5)", "intercept": "running_intercept(y, x)"}
    result = run(
        formulas | {"flat": "running_slope(y, 0.1 fish + 0 * x, 3)", "trend": "running_slope(y, elapsed)"},
        backend,
    )
    for step, age, sex in np.ndindex(*DATA.shape):
        for name, first, term in (("slope", max(step - 4, 0), 0), ("intercept", 0, 1)):
            x, y = DATA[first : step + 1, age, sex], GAPPY[first : step + 1, age, sex]
            x, y = x[~np.isnan(y)], y[~np.isnan(y)]
            expected = np.polyfit(x, y, 1)[term] if len(set(x)) > 1 else np.nan
            assert float(result[name][step, age, sex]) == pytest.approx(expected, rel=1e-6, nan_ok=True)
    assert result["flat"].isnull().all()
    assert [result[name].units for name in ("slope", "intercept", "trend")] == ["1", "fish", "fish/year"]


def test_ricker_benchmarks_have_their_closed_forms():
    a = xr.DataArray([0.5, 1, 1.001, 2.7, 40, np.nan], dims="i")
    formulas = {"u": "ricker_umsy(a)", "smsy": "ricker_smsy(a, b)", "sgen": "ricker_sgen(a, b)"}
    graph = {"time": "1..1", "parameters": {"a": 2, "b": "0.001 /fish"}, "formulas": formulas}
    result = lc.run(graph, {"a": a} | lc.grid(b=[0.001, 0, -1]), backend="numpy", strict=True)
    growing = a.values[2:5]
    u = 1 - lambertw(np.e / growing).real
    np.testing.assert_allclose(result["smsy"][2:5, 0], 1000 * u, rtol=1e-11)
    np.testing.assert_allclose(result["sgen"][2:5, 0], -1000 * lambertw(-u / growing).real, rtol=1e-11)
    assert result["sgen"].units == "fish" and result["u"][[0, 1, 5]].isnull().all()
    assert result["sgen"].count() == result["smsy"].count() == 3


def loop(release, backend="numpy", **formulas):
    stages, edges = {"n": {"dims": ["age", "sex"]}}, {"outside -> n": {"release": release}}
    functions = {"known(v)": "if(is_missing(v), 0, v)", "before(v, k)": "v[year=year - k]"}
    return run(formulas, backend, stages=stages, edges=edges, functions=functions)


@pytest.mark.parametrize(
    "earlier",
    [
        "n[year=year - 2]",
        "n[year=year - age]",
        "before(n / 2, 3)",
        "n[year=year - age, age=4 - age]",
        "sum(n[year=year - 4 + age], age) / 3",
        "n[year=year - 20]",
    ],
)
def test_an_edge_may_read_earlier_steps_as_a_formula_of_the_finished_run_does(earlier):
    result = loop("abs(x) + known(seen)", seen=earlier, afterwards=earlier)
    xr.testing.assert_equal(result["seen"], result["afterwards"])
    np.testing.assert_array_equal(
        result["n"], (np.abs(DATA) + 0 * result["n"]) + result["afterwards"].fillna(0)
    )
    xr.testing.assert_allclose(loop(f"abs(x) + known({earlier})")["n"], result["n"])


def test_a_lookback_compiles_and_may_include_this_step_of_another_stage():
    text = "catch[year=year - 1 + (age > 1)] + known(n[year=year - 1])"
    stages = {name: {"dims": ["age", "sex"]} for name in ("n", "catch")}
    edges = {"outside -> catch": {"release": "abs(x)"}, "outside -> n": {"release": f"known({text})"}}
    result = run(
        {"again": f"known({text})"},
        "native",
        stages=stages,
        edges=edges,
        functions={"known(v)": "if(is_missing(v), 0, v)"},
    )
    np.testing.assert_array_equal(result["n"], result["again"])


@pytest.mark.parametrize("selection", ["year + 1", "year - 2 + age", "2001", "year - floor(year / 2) + 1000"])
def test_an_edge_still_cannot_look_forwards_or_by_a_changing_offset(selection):
    with pytest.raises(lc.LifecycleError, match="looks across the whole run"):
        loop(f"abs(x) + known(n[year={selection}])")


def test_an_edge_may_read_an_earlier_simulated_count():
    edges = {
        "outside -> n": {
            "release": "if(year > 2002, y.simulated[year=year - 2], 5 fish) + each(1 fish, age, sex)"
        }
    }
    result = run(
        {}, stages={"n": {"dims": ["age", "sex"]}}, edges=edges, observations={"y": "normal(n, 1 fish)"}
    )
    assert result["n"][:, 0, 0].values.tolist() == [6, 6, 7, 7, 8, 8, 9, 9, 10]


TIMING = """
time: {first: 2017-06-01, last: 2017-07-31, step: 1 day}
parameters:
  peak: {value: 2017-06-23, range: [2017-06-10, 2017-07-10]}
stages: {run: }
edges:
  outside -> run: {release: "if(date == peak, 100 fish, 0) + if(date >= 2017-07-01, run[date=date - 1 month], 0)"}
formulas:
  late: peak - 2017-06-01
  after: peak + 1 week
scenarios:
  early: {peak: 2017-06-15}
"""


def test_a_parameter_may_be_a_date(tmp_path, capsys):
    (path := tmp_path / "timing.yaml").write_text(TIMING)
    model = lc.load(path)

    def late(*inputs, **keywords):
        return lc.run(model, *inputs, backend="numpy", **keywords)["late"].values.tolist()

    assert lc.table(lc.run(model, backend="numpy")).query("run > 0")["date"].dt.day.tolist() == [23, 23]
    assert late() == late(time={"first": "2017-05-01"}) == 22 and late(scenario="early") == 14
    assert late({"peak": "2017-06-11"}) == late({"peak": datetime.date(2017, 6, 11)}) == 10
    assert late(lc.grid(peak="2017-06-11..2017-06-25 by 1 week")) == [10, 17, 24]
    assert late(lc.grid(peak=np.array(["2017-06-12"], "datetime64[D]"))) == [11]
    assert lc.load(_saved(model, tmp_path)) == model
    with pytest.raises(lc.LifecycleError, match="is a date, and 174 is not"):
        late({"peak": 174})
    with pytest.raises(lc.LifecycleError, match="is a date, and 174 is not"):
        late(lc.grid(peak=[174]))
    with pytest.warns(lc.LifecycleWarning, match="2017-07-20, outside its range of 2017-06-10 to"):
        late({"peak": "2017-07-20"})
    assert (
        main(
            [
                "run",
                str(path),
                "--grid",
                "peak=2017-06-20,2017-06-30",
                "--keep",
                "after",
                "--backend",
                "numpy",
            ]
        )
        == 0
    )
    assert "2017-06-30  2017-07-07" in capsys.readouterr().out
    answer = lc.solve(model, "peak", "late == 30 day", backend="numpy")
    assert late(answer) == pytest.approx(30)


def _saved(model, folder):
    (folder / "again.yaml").write_text(model.to_yaml())
    return folder / "again.yaml"
