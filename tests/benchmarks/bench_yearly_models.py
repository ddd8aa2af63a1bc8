"""100,000 scenarios of Central Valley and of winter run, beside hand-written C and tuned numpy."""

import ctypes
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import lifecycle as lc
from tests.benchmarks.baselines import central_valley, winter_run
from tests.benchmarks.measuring import best, c_library, speed

SCENARIOS = 100_000
_IN_CACHE = 4096  # scenarios


def _in_c(library, baseline, arrays):
    result = np.empty((baseline.YEARS, SCENARIOS))
    library.run(ctypes.c_size_t(SCENARIOS), *(ctypes.c_void_p(a.ctypes.data) for a in (*arrays, result)))
    return result


def _in_numpy(baseline, arrays):
    result = np.empty((baseline.YEARS, SCENARIOS))
    for start in range(0, SCENARIOS, _IN_CACHE):
        baseline.in_numpy(*(array[..., start : start + _IN_CACHE] for array in (*arrays, result)))
    return result


def measure():
    for baseline in (central_valley, winter_run):
        source, rng = Path(baseline.__file__).with_suffix(".c"), np.random.default_rng(1)
        arrays = [rng.uniform(*bounds, SCENARIOS) for bounds in baseline.SWEPT.values()]
        inputs = {
            key: xr.DataArray(a, dims="scenario") for key, a in zip(baseline.SWEPT, arrays, strict=True)
        }
        model = lc.load(source.stem)
        run = partial(lc.run, model, inputs, keep=[baseline.RESULT], threads=1)
        others = partial(_in_c, c_library(source), baseline, arrays), partial(_in_numpy, baseline, arrays)
        for other in others:
            np.testing.assert_allclose(run()[baseline.RESULT], other(), rtol=1e-9, atol=1e-6)
        own, c, numpy = best(run, *others, rounds=40)
        yield speed(f"{source.stem}: speed against C", own, c, at_least=0.9)
        yield speed(f"{source.stem}: speed against numpy", own, numpy, at_least=4)
        # A long run with other fixed values than the first one's gets code that assumes only their ranges.
        changed = partial(lc.run, model, inputs | baseline.CHANGED, keep=[baseline.RESULT], threads=1)
        own, c, _ = best(changed, *others, rounds=40)
        yield speed(f"{source.stem}, a fixed value changed: speed against C", own, c, at_least=0.9)
