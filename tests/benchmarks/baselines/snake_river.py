"""Snake River as someone would write it without this package: in C, in tuned numpy and in xarray."""

import ctypes
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from tests.benchmarks.measuring import c_library

YEARS = 24
INITIAL = np.array([15868.0, 6839, 1330, 3705, 100])
SURVIVAL = np.array([0.5, 0.6, 0.7, 0.8, 0.9])
OCEAN_HARVEST = np.array([0, 0, 0.215, 0.422, 0.368])
MATURATION = np.array([0, 0.07, 0.21, 0.65, 1])
RIVER_HARVEST = np.array([0, 0, 0.278, 0.588, 0.678])
RECRUITS_PER_SPAWNER = 0.583 * 4300 * 0.20 * 0.25 * 0.5
SWEPT = {"harvest_reduction": (0, 1), "prespawn_survival": (0.6, 0.9), "downstream_survival": (0.1, 0.9)}
_IN_CACHE = 4096  # scenarios
_POOL = ThreadPoolExecutor(1)


def scenarios(count):
    """Random values of the three swept parameters: as plain arrays, and as `lc.run` takes them."""
    rng = np.random.default_rng(1)
    arrays = [rng.uniform(*bounds, count) for bounds in SWEPT.values()]
    return arrays, {name: xr.DataArray(a, dims="scenario") for name, a in zip(SWEPT, arrays, strict=True)}


@cache
def _library():
    return c_library(Path(__file__).with_suffix(".c"))


def in_c(reduction, prespawn, downstream, all_years=True, threads=1):
    count, function = len(reduction), _library().all_years if all_years else _library().last_year
    result, share = np.empty((YEARS, count) if all_years else count), count // threads

    def part(start):
        arrays = (reduction, prespawn, downstream, result)
        addresses = [ctypes.c_void_p(array[..., start:].ctypes.data) for array in arrays]
        function(ctypes.c_size_t(share), ctypes.c_size_t(count), *addresses)

    others = [_POOL.submit(part, start) for start in range(share, count, share)]
    part(0)
    wait(others)
    return result


def in_numpy(reduction, prespawn, downstream):
    """In blocks that stay in the cache, with rates multiplied out and no new arrays inside the years."""
    result = np.empty((YEARS, len(reduction)))
    for start in range(0, len(reduction), _IN_CACHE):
        block = slice(start, start + _IN_CACHE)
        effort = 1 - reduction[block]
        uncaught = SURVIVAL[:, None] * (1 - OCEAN_HARVEST[:, None] * effort)
        ages_on = uncaught[:-1] * (1 - MATURATION[:-1, None])
        spawns = (
            uncaught[2:] * MATURATION[2:, None] * (1 - RIVER_HARVEST[2:, None] * effort) * prespawn[block]
        )
        recruits = RECRUITS_PER_SPAWNER * downstream[block]
        ocean, next_ocean = np.tile(INITIAL[:, None], len(effort)), np.empty_like(uncaught)
        for spawners in result[:, block]:
            np.einsum("as,as->s", ocean[2:], spawns, out=spawners)
            np.multiply(spawners, recruits, out=next_ocean[0])
            np.multiply(ocean[:-1], ages_on, out=next_ocean[1:])
            ocean, next_ocean = next_ocean, ocean
    return result


def in_xarray(reduction, prespawn, downstream):
    """Labelled arrays, one year after another."""
    ages = xr.DataArray(np.arange(1, 6), coords={"age": np.arange(1, 6)})
    ocean, survival, ocean_harvest, maturation, river_harvest = (
        ages.copy(data=values) for values in (INITIAL, SURVIVAL, OCEAN_HARVEST, MATURATION, RIVER_HARVEST)
    )
    effort, prespawn, recruits = (
        xr.DataArray(values, dims="scenario")
        for values in (1 - reduction, prespawn, RECRUITS_PER_SPAWNER * downstream)
    )
    by_year = []
    for _ in range(YEARS):
        uncaught = ocean * survival * (1 - effort * ocean_harvest)
        escapement = uncaught * maturation * (1 - effort * river_harvest)
        by_year.append(escapement.sel(age=slice(3, 5)).sum("age") * prespawn)
        ocean = xr.where(ages == 1, by_year[-1] * recruits, (uncaught * (1 - maturation)).shift(age=1))
    return xr.concat(by_year, "year").values
