"""How a Snake River sweep's time and memory grow with its scenarios."""

import sys
from functools import partial

import lifecycle as lc
from tests.benchmarks.baselines.snake_river import scenarios
from tests.benchmarks.measuring import Ratio, Unavailable, best, duration, python


def sweep(count):
    return partial(lc.run, lc.load("snake_river"), scenarios(count)[1], keep=["spawners"], threads=1)


def print_memory():
    """In a process of its own, as the system only reports the highest use so far."""
    import resource

    import psutil

    sweep(1000)()
    run = sweep(1_000_000)
    before = psutil.Process().memory_info().rss
    result = run()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(peak - before, result.spawners.nbytes + result.flagged.nbytes)


def measure():
    small, large = best(sweep(100_000), sweep(1_000_000))
    yield duration("time for each scenario: a million against 100,000", large / 10, small, under=1.5)
    if sys.platform == "win32":
        raise Unavailable("peak memory is read with the `resource` module")
    peak, result = map(int, python("-c", f"import {__name__} as bench; bench.print_memory()").split())
    detail = f"{peak / 1e6:.0f} MB against {result / 1e6:.0f} MB"
    yield Ratio("peak memory above the inputs, against the result", peak / result, under=1.3, detail=detail)
