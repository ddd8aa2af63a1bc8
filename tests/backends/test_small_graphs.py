"""The rules that shorten a step of a small graph leave its results and its flags as numpy has them."""

import math
import sys
import warnings
from itertools import product

import numpy as np
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.backends.llvm.kernel import NativeKernel
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Check, Input, Plan


@pytest.mark.parametrize("high", [1 + 1e-9, sys.float_info.max])
def test_values_that_share_a_range_are_flagged_exactly_at_its_ends(high):
    low = -1e-9
    ends = [low, high, math.nextafter(low, -1), math.nextafter(high, math.inf)]
    values = [*ends, 0.0, -0.0, 0.5, 5e-324, -5e-324, -1.0, math.inf, -math.inf, math.nan, -math.nan]
    given = dict(zip("abc", np.array(list(product(values, repeat=3))).T.copy(), strict=True))
    inputs = [Input(frozenset(), (), name) for name in given]
    checks = [Check(build.apply("outside", x, low, high), x, x.name, "outside", None) for x in inputs]
    status = np.zeros(len(values) ** 3, np.uint8)
    NativeKernel(Plan({TIME: 1}, {}, tuple(checks)), [], given, 8)(given, {}, status)
    sound = np.all([(low <= x) & (x <= high) for x in given.values()], axis=0)
    np.testing.assert_array_equal(status != 0, ~sound)


@pytest.mark.parametrize(
    ("model", "key", "result"),
    [("central_valley", "escapement_target", "harvest"), ("winter_run", "hatchery_release", "adults")],
)
def test_wrong_inputs_among_right_ones_are_flagged_as_in_numpy(model, key, result):
    values = np.r_[np.linspace(1.5e5, 3e5, 40), 0, -1e5, math.nan, math.inf, 2e5]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        native, numpy = (
            lc.run(model, {key: xr.DataArray(values, dims="case")}, keep=[result], backend=backend)
            for backend in ("native", "numpy")
        )
    assert 0 < numpy.flagged.sum() < 5
    np.testing.assert_array_equal(native.flagged, numpy.flagged)
    np.testing.assert_allclose(native[result], numpy[result], rtol=1e-11, atol=1e-6)
