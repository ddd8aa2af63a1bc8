"""A small random model, and a sweep of it, for the tests of stores and clusters."""

import numpy as np
import xarray as xr

import lifecycle as lc

SPEC = {
    "name": "pond",
    "time": {"first": 2000, "last": 2004},
    "dimensions": {"origin": ["wild", "reared"]},
    "parameters": {
        "survival": 0.5,
        "births": {"value": 2, "prior": "uniform(1.5, 2.5)"},
        "start": {"dims": ["origin"], "unit": "fish", "value": [100, 40]},
    },
    "stages": {"adults": {"dims": ["origin"], "initial": "start"}},
    "edges": {
        "adults -> adults": {"fecundity": "lognormal(births, 0.3)", "survival": "survival", "delay": "1 year"}
    },
    "formulas": {"final": "total(adults[year=2004])"},
    "scenarios": {"usual": {}, "stocked": {"start[origin=reared]": 400}},
}
POND = lc.load(SPEC)
SWEEP = {"inputs": lc.grid(survival=np.linspace(0.1, 0.9, 7)), "replicates": 11, "seed": 5}
FLAGGING = SWEEP | {"inputs": lc.grid(survival=[0.1, 0.2, 0.3, 0.4, 1.5, 0.6, 1.7])}


def assert_same_bits(found, expected):
    found = found.compute()
    xr.testing.assert_identical(found, expected)
    for name, variable in expected.data_vars.items():
        assert found[name].dtype == variable.dtype
        assert found[name].values.tobytes() == variable.values.tobytes(), name


def files_in(folder):
    """What would show that a file was written again."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {f.relative_to(folder).as_posix(): (f.stat().st_ino, f.stat().st_mtime_ns) for f in files}


def chunk_files(store):
    return {name: stamp for name, stamp in files_in(store).items() if "/c." in name}
