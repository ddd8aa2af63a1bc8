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
