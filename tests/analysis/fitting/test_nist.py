import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lifecycle as lc

PROBLEMS = json.loads(Path(__file__).with_name("nist.json").read_text())
del PROBLEMS["source"]


def fitted(problem):
    """Both of NIST's starting points, as a sweep."""
    names = [f"b{number + 1}" for number in range(len(problem["estimates"]))]
    series = {name: {"dims": ["year"], "value": problem[name]} for name in ("x", "x2") if name in problem}
    model = {
        "time": {"first": 1, "last": len(problem["y"])},
        "parameters": series | dict.fromkeys(names, 1),
        "formulas": {"y": problem["model"]},
    }
    starts = {
        n: xr.DataArray(v, dims="start") for n, v in zip(names, np.transpose(problem["starts"]), strict=True)
    }
    errors = "lognormal" if "x2" in problem else "normal"
    return names, lc.fit(model, names, {"y": problem["y"]}, errors=errors, inputs=starts)


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_certified_values_from_both_starts(name):
    problem = PROBLEMS[name]
    names, result = fitted(problem)
    assert result.converged.all()
    for key, estimate, error in zip(names, problem["estimates"], problem["errors"], strict=True):
        np.testing.assert_allclose(result[key], estimate, rtol=1e-6)
        np.testing.assert_allclose(result[f"{key}_se"], error, rtol=1e-6)
    np.testing.assert_allclose(result.residual_sd, problem["residual_sd"], rtol=1e-9)
