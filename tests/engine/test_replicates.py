import copy

import numpy as np
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.engine.prepare import prepare

STOCK = {
    "time": {"first": 2000, "last": 2004},
    "dimensions": {"site": ["a", "b", "c"], "age": "1..2"},
    "parameters": {"harvest": 0, "shares": {"dims": ["site"], "value": {"a": 0.2, "b": 0.3, "c": 0.5}}},
    "stages": {
        "young": {"dims": ["site", "age"]},
        "run": {"dims": ["site", "age"]},
        "catch": None,
        "sold": None,
    },
    "edges": {
        "outside -> young": {"release": "lognormal(1000 fish, 0.5, over=age)", "split": "shares"},
        "young -> run": {"survival": "beta(5, 5, over=[site, age])"},
        "young -> catch": {"harvest": "harvest"},
        "young -> sold": {"share": "harvest * 0"},
    },
}


def test_the_shared_random_stream():
    result = lc.run(STOCK, lc.grid(harvest=[0, 0.2]), replicates=40, seed=7)
    np.testing.assert_allclose(result.run.sel(harvest=0.2) / result.run.sel(harvest=0), 0.8, rtol=1e-14)
    assert result.run.std("replicate").min() > 0
    edited = {"formulas": {"unused": "normal(0, 1)"}, **STOCK}
    later = lc.run(edited, lc.grid(harvest=[0.2, 0]), replicates=100, seed=7)
    xr.testing.assert_equal(later.run.sel(harvest=[0, 0.2], replicate=range(40)), result.run)


@pytest.mark.parametrize("demographic", [False, True])
def test_luck_follows_labels_and_not_positions(demographic):
    keywords = {"inputs": {"harvest": 0.2}, "replicates": 10, "seed": 7, "demographic": demographic}
    other = copy.deepcopy(STOCK)
    other["dimensions"] = {"age": "1..2", "site": ["c", "a", "b"]}
    other["edges"] = dict(reversed(other["edges"].items()))
    other["time"] = {"first": 2002, "last": 2010}
    first, second = (lc.run(spec, backend="numpy", **keywords).run for spec in (STOCK, other))
    first = first.sel(year=slice(2002, None))
    xr.testing.assert_allclose(second.reindex_like(first), first, rtol=1e-14)


def test_threads_chunks_and_keep_change_no_bits():
    model, keywords = lc.load(STOCK), {"replicates": 20_000, "seed": 2, "demographic": True}
    whole = lc.run(model, threads=1, **keywords).run
    xr.testing.assert_identical(lc.run(model, threads=3, keep="run", **keywords).run, whole)
    cells = np.array([19_999, 5, 5])
    np.testing.assert_array_equal(
        prepare(model, (), ["run"], **keywords)(cells=cells)["run"], whole[..., cells]
    )


def test_a_seed_is_drawn_recorded_and_repeats_the_run():
    model = lc.load(STOCK)
    first, second = (lc.run(model, replicates=5, backend="numpy") for _ in range(2))
    assert not first.run.equals(second.run)
    xr.testing.assert_identical(lc.run(model, replicates=5, seed=first.attrs["seed"], backend="numpy"), first)


def test_the_numbers_under_a_seed_never_change():
    result = lc.run(STOCK, {"harvest": 0.2}, replicates=3, seed=1, demographic=True, backend="numpy")
    assert result.run.sel(year=2004, site="b", age=2).values.tolist() == [107, 328, 245]


def test_inputs_may_run_along_the_replicates():
    rates = xr.DataArray([0, 1, 0], dims="replicate")
    result = lc.run(STOCK, {"harvest": rates}, replicates=3, seed=1, backend="numpy")
    assert (result.catch.sum("year") > 0).values.tolist() == [False, True, False]
    with pytest.raises(lc.LifecycleError, match="E555"):
        lc.run(STOCK, {"harvest": rates}, replicates=4)


@pytest.mark.parametrize(
    "keywords",
    [{"replicates": bad} for bad in (0, -1, 2.5, "10", True, np.nan, 10**12)]
    + [{"replicates": 2, "seed": bad} for bad in (-1, 0.5, "a", 2**64)]
    + [{"demographic": True}, {"uncertainty": True}, {"replicates": 2, "demographic": "no"}]
    + [{"replicates": 2, "uncertainty": ["harvest"]}],
)
def test_bad_options_are_refused(keywords):
    with pytest.raises(lc.LifecycleError, match="E555"):
        lc.run("snake_river", **keywords)


def test_a_seed_alone_is_pointed_out():
    with pytest.warns(lc.LifecycleWarning, match="W550"):
        assert "replicate" not in lc.run(STOCK, seed=1, backend="numpy").dims
