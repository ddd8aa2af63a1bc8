"""How a Snake River sweep's time and memory grow with its scenarios."""

from functools import partial

import lifecycle as lc
from tests.benchmarks.baselines.snake_river import scenarios
from tests.benchmarks.measuring import Ratio, best, duration, traced


def sweep(count):
    return partial(lc.run, lc.load("snake_river"), scenarios(count)[1], keep=["spawners"], threads=1)


def measure():
    small, large = best(sweep(100_000), sweep(1_000_000))
    yield duration("time for each scenario: a million against 100,000", large / 10, small, under=1.5)
    kept, peak = traced(sweep(1_000_000))
    result = kept.spawners.nbytes + kept.flagged.nbytes
    detail = f"{peak / 1e6:.0f} MB against {result / 1e6:.0f} MB"
    yield Ratio("peak memory above the inputs, against the result", peak / result, under=1.3, detail=detail)
