"""Tuolumne seasons of individuals in C, with the habitat curves that the graph has."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np

import lifecycle as lc
from tests.benchmarks.measuring import c_library

SETTINGS = {
    "per_redd": 1, "escapement": 5000, "female_share": 0.44, "first": 0, "peak": 26, "last": 82, "least_flow": 0.5,
    "warmest": 17.8, "fecundity_0": -3200.2, "mixing": 5, "flow_exponent": 0.5, "dam": 12, "redd_area": 216,
    "site_quality": 0.5, "any_site": 0, "guard": 14, "pocket": 0.125, "s_min": 0.9997, "egg_shape": 2, "lethal": 25,
    "avoided": 22, "grace": 0, "predators": 50, "daily_loss": 0, "territory": 0.00148, "territory_exponent": 2.61,
    "best": 0.6, "worst": 0.08, "prey": 4150, "ctm": 20.9, "ck4": 0.53, "smolt_dd": 1082, "fry_time": 0.25,
    "smolt_time": 0.16, "current": 0.0015, "p_up": 0.4, "rule": 2, "restless": 0.05, "same_length": 0, "taper": 0,
}  # fmt: skip
OUTPUTS = (
    "recruits late mean sd fry fry_mean fry_sd eggs first_day last_day peak_day mean_exit segment_3 "
    "dewatered dug poor egg_heat juvenile_heat eaten washed_out left fish_days"
)
_AIR = 16 + 14 * np.sin(2 * np.pi * (np.arange(280) - 185) / 365)


@cache
def _library():
    """Its author built it with vector maths."""
    return c_library(Path(__file__).with_suffix(".c"), fast_math=True)


@cache
def _habitat():
    parameters = lc.load("tuolumne").parameters
    names = ("knot_flow", "lowest_flow", "highest_flow", "spawning_curve", "juvenile_curve")
    return [parameters[f"habitat.{name}"].values for name in names]


def in_c(flows, seeds):
    """Each output, for one schedule of 20 flows and each seed."""
    knots, lowest, highest, *curves = _habitat()
    daily = np.repeat(np.asarray(flows, np.float64), 14)
    shapes = np.maximum(0, 1 - np.clip(daily, lowest, highest)[:, None] / knots) ** 2
    spawning, feeding = (shapes @ curve * np.minimum(1, daily / lowest) for curve in curves)
    settings, results = (
        np.array([*SETTINGS.values()], np.float64),
        np.zeros((len(seeds), len(OUTPUTS.split()))),
    )
    given = [ctypes.c_void_p(array.ctypes.data) for array in (settings, daily, _AIR, spawning, feeding)]
    for seed, row in zip(seeds, results, strict=True):
        most, written = ctypes.c_double(spawning.max()), ctypes.c_void_p(row.ctypes.data)
        _library().season(given[0], ctypes.c_uint64(seed), *given[1:], most, written)
    return dict(zip(OUTPUTS.split(), results.T, strict=True))
