import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.engine import results


@pytest.mark.parametrize(
    "inputs",
    [
        None,
        lc.grid(harvest_reduction=[0, 0.5], prespawn_survival=[0.7, 0.8, 0.9]),
        {"harvest_reduction": xr.DataArray([0, 0.5], dims="plan")},
        {"harvest_reduction": xr.DataArray([0, 0.5], coords={"plan": ["none", "half"]})},
    ],
)
def test_a_result_is_what_xarrays_own_constructor_makes(inputs, monkeypatch):
    own = lc.run("snake_river", inputs, backend="numpy")
    assembled = results._assembled
    monkeypatch.setattr(results, "_assembled", lambda *given, are_ours: assembled(*given, are_ours=False))
    usual = lc.run("snake_river", inputs, backend="numpy")
    xr.testing.assert_identical(own, usual)
    assert repr(own) == repr(usual)
    assert list(own.sizes.items()) == list(usual.sizes.items())
    assert list(own.xindexes) == list(usual.xindexes)
    assert [type(v) for v in own.variables.values()] == [type(v) for v in usual.variables.values()]


@pytest.mark.parametrize(
    "index_of",
    [
        lambda result: result.indexes["year"],
        lambda result: result.spawners.to_series().index,
        lambda result: result.spawners.to_pandas().index,
    ],
)
def test_renaming_a_table_s_index_does_not_change_the_next_run(index_of):
    model = lc.load("snake_river")
    index_of(lc.run(model, backend="numpy")).name = "Year"
    assert lc.run(model, backend="numpy").indexes["year"].name == "year"
