"""Odd values and layouts, from a user's inputs through to machine code; and the life of that code."""

import gc
import multiprocessing
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import lifecycle as lc

ODD = [
    np.nan,
    np.inf,
    -np.inf,
    1e308,
    -1e308,
    2.0**63,
    -(2.0**63),
    2.0**31,
    5e-324,
    -0.0,
    -1,
    2.5,
    4,
    1,
    2,
    3,
]
USES = {
    "selected": {"survival": "rate[age=x]"},
    "interpolated": {"survival": "interpolate(x, age, rate)"},
    "advanced": {"advance": {"age": "x"}},
    "placed": {"into": {"age": "x"}},
    "taken": {"take": "x * young / 10"},
    "shared": {"share": "x"},
}


def graph(edge):
    return {
        "time": {"first": 1, "last": 3},
        "dimensions": {"age": "1..3"},
        "parameters": {"x": 1, "rate": {"dims": ["age"], "value": [0.2, 0.5, 0.8]}},
        "stages": {"young": {"dims": ["age"], "initial": "100 fish * rate"}, "old": {"dims": ["age"]}},
        "edges": {"young -> old": edge},
        "formulas": {"later": "old[year=year + x]"},
    }


def swept(model, values, **keywords):
    with warnings.catch_warnings(action="ignore", category=lc.LifecycleWarning):
        return lc.run(model, {"x": xr.DataArray(values, dims="case")}, **keywords)


@pytest.mark.slow
@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    "chance", [{}, {"replicates": 2, "seed": 1, "demographic": True}], ids=["mean", "drawn"]
)
def test_any_number_anywhere_gives_numpy_s_results_and_spoils_no_other_scenario(use, chance):
    model = lc.load(graph(USES[use]))
    found, expected = (swept(model, ODD, backend=backend, **chance) for backend in ("native", "numpy"))
    xr.testing.assert_allclose(found, expected, rtol=1e-12)
    assert found.flagged.isel(case=0).all()
    assert not found.flagged.isel(case=ODD.index(1)).any()
    for case in (0, 1, 5, ODD.index(1)):
        alone = swept(model, ODD[case : case + 1], **chance)
        xr.testing.assert_allclose(alone, found.isel(case=[case]), rtol=1e-12)


@pytest.mark.parametrize(
    "values",
    [
        np.repeat([1.0, 2, 3], 2)[::2],
        np.array([3.0, 2, 1])[::-1],
        np.array([1, 2, 3], ">f8"),
        np.array([1, 2, 3], np.float32),
        np.array([1, 2, 3], np.uint8),
        np.frombuffer(b"\0" + np.array([1.0, 2, 3]).tobytes(), offset=1),
    ],
    ids=["strided", "reversed", "big-endian", "single", "bytes", "unaligned and read-only"],
)
def test_an_input_s_layout_does_not_matter(values):
    found = swept(graph(USES["selected"]), values).old.sel(year=1).sum("age")
    np.testing.assert_allclose(found, [30, 75, 120])


def test_an_empty_sweep_is_refused(run):
    with pytest.raises(lc.LifecycleError):
        run(graph(USES["selected"]), {"x": xr.DataArray(np.empty(0), dims="case")})


def survivors(rate):
    """Each rate is written into the graph, so each has machine code of its own."""
    found = lc.run(graph({"survival": str(rate)}), keep="old").old.sum().item()
    gc.collect(0)
    return found


def test_threads_may_load_compile_run_and_drop_models_at_once():
    rates = np.linspace(0.1, 0.9, 12).tolist()
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_allclose(list(pool.map(survivors, rates)), 150 * np.array(rates))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="This system cannot fork.")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_runs_its_parent_s_code_and_compiles_more():
    assert survivors(0.5) == 75
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(survivors, [0.5, 0.25]).get(120) == [75, 37.5]
