"""A decision table of the metapopulation on one thread, beside a plain run of the same replicates."""

import time
from functools import partial

import lifecycle as lc
from tests.benchmarks.measuring import Ratio, best, duration, traced

MEASURES = {"catch": "mean_catch", "spawners": "mean_spawners"}


def measure():
    model = lc.load("metapopulation")
    shared = {"inputs": lc.grid(top_rate=[0.2, 0.4, 0.6, 0.8]), "replicates": 2000, "seed": 1, "threads": 1}
    run = partial(lc.run, model, keep=list(MEASURES.values()), **shared)
    table = partial(lc.evaluate, model, MEASURES, **shared)
    cases = {
        "no benchmark": (None, run),
        "a benchmark among the options": ({"top_rate": 0.4}, run),
        "a fifth run as benchmark": (
            {"top_rate": 0.5},
            partial(run, inputs=lc.grid(top_rate=[0.2, 0.4, 0.6, 0.8, 0.5])),
        ),
    }
    for what, (benchmark, plain) in cases.items():
        times = best(partial(table, benchmark=benchmark), plain, clock=time.process_time)
        yield duration(f"{what}: time against the run", *times, under=1.3)
    peaks = []
    for last in (2124, 3024):
        table(time={"last": last})
        peaks.append(traced(partial(table, time={"last": last}))[1])
    detail = f"{peaks[1] / 1e6:.1f} MB against {peaks[0] / 1e6:.1f} MB"
    yield Ratio("peak memory: 1,000 years against 100", peaks[1] / peaks[0], under=1.5, detail=detail)
