"""Tuolumne seasons in scalar C, and schedules of flow to run them on."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np

from tests.benchmarks.measuring import c_library

RESULTS = ["total_recruits", "spawning_day_sd"]
PULSE = np.array([8.5] * 11 + [4] * 4 + [45, 65, 115, 1.42, 1.42])


def generation(count, around, spread):
    """Schedules as a search tries them: each period's flow times its own lognormal factor."""
    factors = np.random.default_rng(1).lognormal(0, spread, (count, len(PULSE)))
    return np.clip(around * factors, 1.42, 150)


@cache
def _library():
    return c_library(Path(__file__).with_suffix(".c"))


def in_c(schedules):
    schedules = np.ascontiguousarray(schedules, np.float64)
    results = np.empty((len(RESULTS), len(schedules)))
    addresses = [ctypes.c_void_p(array.ctypes.data) for array in (schedules, *results)]
    _library().seasons(ctypes.c_size_t(len(schedules)), *addresses)
    return dict(zip(RESULTS, results, strict=True))
