"""An answer brings its scenario and inputs to whatever it is given to."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.cli.entry import main
from lifecycle.tables.writing import write_result

NUMPY = {"backend": "numpy"}
GRAPH = {
    "time": {"first": 1, "last": 4},
    "dimensions": {"age": [2, 3], "origin": ["wild", "bred"]},
    "parameters": {
        "a": {"value": 1, "range": [0, 1000]},
        "b": 1,
        "c": 1,
        "flow": {"dims": ["year"], "value": 1, "unit": "cfs"},
        "w": {"dims": ["age", "origin"], "value": 0.25},
        "kind": {"value": "wet", "choices": ["wet", "dry"]},
        "y": {"dims": ["year"], "value": [59, 61, 62, 58]},
    },
    "formulas": {
        "k": 'b * c * sum(sum(w, age), origin) * if(kind == "dry", 2, 1)',
        "guess": "a * k + 0 * y",
        "out": "a * k * sum(flow, year) / 4 cfs",
    },
    "scenarios": {"double": {"b": 2}, "triple": {"b": 3}, "other": {"c": 5}, "poor": {"a": 0.5}},
}
MODEL = lc.load(GRAPH)
FIXED = {
    "c": 3,
    "kind": "dry",
    "w[age=3]": {"wild": 0.5, "bred": 1},
    "flow": xr.DataArray([0.1, 0.2, 0.3, 0.4], {"year": [1, 2, 3, 4]}, attrs={"units": "m^3/s"}),
}


def solved(model=MODEL, **keywords):
    return lc.solve(model, "a", "out == 60", **keywords, **NUMPY)


def out(inputs=None, model=MODEL, **keywords):
    return lc.run(model, inputs, **keywords, **NUMPY).out


def close(got, right):
    np.testing.assert_allclose(got, right, rtol=1e-6)


@pytest.mark.parametrize(
    "keywords",
    [
        {"scenario": "double", "inputs": FIXED},
        {"scenario": "double", "inputs": {"b": 7}},
        {"scenario": ["double", "triple"], "inputs": [FIXED, lc.grid(c=[1, 2])]},
        {"inputs": pd.DataFrame({"b": [2, None], "kind": [None, "dry"]}, index=["one", "two"])},
        {"time": {"last": 2}, "inputs": FIXED},
    ],
)
def test_an_answer_meets_its_goal(keywords):
    found = solved(**keywords)
    close(out(found), 60)
    close(out(found.isel(dict.fromkeys(found.dims, -1))), 60)
    close(out(found.isel(dict.fromkeys(found.dims, slice(None, None, -1)))), 60)
    close(out(found, scenario=keywords.get("scenario")), 60)


def test_what_the_call_names_wins():
    found = solved(scenario="double", inputs={"c": 3})
    close(out([{"c": 6}, found]), 120)
    close(out(found, scenario="triple"), 90)
    close(out(found, scenario=["double", "triple"]), [60, 90])
    with pytest.warns(lc.LifecycleWarning, match="`b` in `double`"):
        close(out(found, scenario="other"), 100)
    with pytest.warns(lc.LifecycleWarning, match="`a` in `poor`"):
        close(out(solved(), scenario="poor"), 60)
    close(out(solved(time={"last": 2}), time={"last": 4}), 120)


def test_the_result_records_what_was_brought():
    attrs = lc.run(MODEL, solved(scenario="double", inputs={"c": 3}), **NUMPY).attrs
    assert attrs["scenario_name"] == "double"
    assert json.loads(attrs["inputs"]).keys() == {"a", "c"}


def test_an_answer_passes_its_conditions_on():
    first = solved(scenario="double", inputs=FIXED)
    close(out(lc.solve(MODEL, "c", "out == 30", [0, 9], inputs=first, **NUMPY)), 30)
    best = lc.optimize(MODEL, vary={"c": [0, 6]}, maximize="out", inputs=first, evaluations=300, **NUMPY)
    close(out(best), best.out)


def test_a_fit_brings_its_conditions_to_its_draws():
    fit = lc.fit(MODEL, "a", {"guess": "y"}, scenario=["double", "triple"], inputs=lc.grid(c=[1, 2]), **NUMPY)
    close(out(fit), 60)
    drawn = out(uncertainty=fit, replicates=400, seed=1)
    np.testing.assert_allclose(drawn.mean("replicate"), 60, atol=0.2)
    one = fit.sel(scenario="triple", c=2)
    close(out(uncertainty=one, replicates=400, seed=1), drawn.sel(scenario="triple", c=2))
    with pytest.warns(lc.LifecycleWarning, match="W504"):
        out(uncertainty=one, scenario="poor", replicates=2)


def test_what_cannot_be_brought_is_reported():
    with pytest.warns(lc.LifecycleWarning, match="scenario `double`"):
        close(out(solved(scenario="double"), GRAPH | {"scenarios": {}}), 30)
    with pytest.warns(lc.LifecycleWarning, match="sweep of `c`"):
        out(solved(inputs=lc.grid(c=[2, 3])).sel(c=2, drop=True))
    short = solved(inputs={"flow": [2, 2]}, time={"last": 2})
    with pytest.warns(lc.LifecycleWarning, match="`flow` lacks 2"):
        close(out(short, time={"last": 4}), 90)
    close(out(short, time={"first": 2}), 30)


def test_a_long_series_is_kept():
    model = lc.load(
        GRAPH | {"time": {"first": 1, "last": 1200}, "parameters": GRAPH["parameters"] | {"y": 1}}
    )
    close(out(solved(model, inputs={"flow": np.linspace(0, 1, 1200)}), model), 60)


@pytest.mark.parametrize("scenario", ["double", ["double", "triple"]])
def test_an_answer_from_the_first_release(scenario):
    found = solved(scenario=scenario, inputs=FIXED, time={"first": 2})
    del found.attrs["conditions"]
    close(out(found), 60)


def test_review_tools_take_an_answer(tmp_path):
    found = solved(scenario="double", inputs={"c": 3}, time={"last": 3})
    close(lc.explain(MODEL, "out", found).value, 60)
    changed = GRAPH | {"formulas": GRAPH["formulas"] | {"k": "2 * b * c"}}
    close(lc.diff(MODEL, changed, "out", inputs=found, **NUMPY).shares.share.sum(), 60)
    shares = lc.diff(MODEL, of="out", scenario=["double", "triple"], inputs=found, **NUMPY).shares
    close(shares.share.sum(), 30)
    assert "<html" in lc.report(MODEL, tmp_path / "page.html", inputs=found).read_text(encoding="utf-8")


@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".csv", ".xlsx", ".parquet"])
def test_a_saved_answer_runs_or_is_refused(suffix, tmp_path, monkeypatch, capsys):
    if package := {".zarr": "zarr", ".parquet": "pyarrow"}.get(suffix):
        pytest.importorskip(package)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.yaml").write_text(MODEL.to_yaml(), encoding="utf-8")
    inputs = [FIXED, lc.grid({"w[age=2, origin=wild]": [1, 2]})]
    write_result(solved(scenario=["double", "triple"], inputs=inputs), f"answer{suffix}")
    status = main(f"run g.yaml --scenarios answer{suffix} --keep out --backend numpy --out r.nc".split())
    if suffix in (".nc", ".zarr"):
        close(xr.load_dataset("r.nc").out, np.full((2, 2), 60))
    else:
        assert status and "answer.nc" in capsys.readouterr().err
