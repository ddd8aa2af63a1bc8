"""Tuolumne seasons on one thread, beside hand-written scalar C that skips empty cells."""

import time
from functools import partial

import numpy as np
import xarray as xr

import lifecycle as lc
from tests.benchmarks.baselines.tuolumne import PULSE, RESULTS, generation, in_c
from tests.benchmarks.measuring import Ratio, best, duration, python, speed, traced

SEASONS = 32
best_on_cpu = partial(
    best, clock=time.process_time
)  # Calls are long, so other work would interrupt all of them.
# Packages are imported before the clock starts, and the model's first use is timed whole.
FIRST_USE = f"""
import time
import lifecycle as lc
from lifecycle.engine.prepare import prepare
lc.run("snake_river")
start = time.process_time()
prepare(lc.load("tuolumne"), ["flow"], {RESULTS}).kernel({SEASONS})
print(time.process_time() - start)
"""


def in_graph(model, schedules, **keywords):
    flow = xr.DataArray(schedules, dims=["schedule", "period"], coords={"period": np.arange(1, 21)})
    return lc.run(model, {"flow": flow.assign_attrs(units="m^3/s")}, keep=RESULTS, threads=1, **keywords)


def reordered(model):
    spec = model.spec
    return lc.load(spec | {"dimensions": dict(reversed(spec["dimensions"].items()))})


def peak_memory(model, last):
    run = partial(in_graph, model, generation(8, PULSE, 0.1), time={"last": last})
    run()
    _, peak = traced(run)
    return peak


def measure():
    model = lc.load("tuolumne")
    early, late = generation(SEASONS, 19.78, 0.8), generation(SEASONS, PULSE, 0.1)
    for what, schedules in (("an early generation", early), ("a late generation", late)):
        found, expected = in_graph(model, schedules), in_c(schedules)
        for name in RESULTS:
            np.testing.assert_allclose(found[name], expected[name], rtol=1e-6)
        own, c = best_on_cpu(partial(in_graph, model, schedules), partial(in_c, schedules), rounds=8)
        yield speed(f"{what}: speed against C (goal: 3)", own / SEASONS, c / SEASONS, at_least=2.5)
    times = best_on_cpu(*(partial(in_graph, each, late) for each in (reordered(model), model)), rounds=5)
    yield speed("with `cohort` declared before `segment`: speed", *times, at_least=0.9)
    alone, season = best_on_cpu(partial(in_graph, model, PULSE[None]), partial(in_c, PULSE[None]), rounds=30)
    yield duration("one season alone: time against C's", alone, season, under=3)
    first_use = min(float(python("-c", FIRST_USE)) for _ in range(3))
    yield duration("loading and compiling, in seasons of C", first_use, season, under=300)
    short, long = peak_memory(model, "1987-07-07"), peak_memory(model, "1989-10-24")
    detail = f"{long / 1e6:.2f} MB against {short / 1e6:.2f} MB"
    yield Ratio("peak memory for four times the days", long / short, under=1.1, detail=detail)
