"""250,000 scenarios through `lc.run`, beside hand-written C, tuned numpy and stepwise xarray."""

from functools import partial

import numpy as np

import lifecycle as lc
from lifecycle.engine.prepare import prepare
from tests.benchmarks.baselines import snake_river as baseline
from tests.benchmarks.measuring import best, speed


def measure():
    arrays, inputs = baseline.scenarios(250_000)
    run = partial(lc.run, lc.load("snake_river"), inputs, threads=1)
    every_year, last_year = partial(run, keep=["spawners"]), partial(run, keep=["final_spawners"])
    in_c, in_numpy, in_xarray = (
        partial(call, *arrays) for call in (baseline.in_c, baseline.in_numpy, baseline.in_xarray)
    )
    last_in_c = partial(in_c, all_years=False)
    spawners = every_year().spawners.transpose("year", "scenario")
    for call in (in_c, in_numpy, in_xarray):
        np.testing.assert_allclose(spawners, call(), rtol=1e-10)
    np.testing.assert_allclose(last_year().final_spawners, last_in_c(), rtol=1e-10)

    own, c, numpy = best(every_year, in_c, in_numpy, rounds=30)
    yield speed("every year kept: speed against C", own, c, at_least=0.9)
    yield speed("every year kept: speed against numpy", own, numpy, at_least=2)
    yield speed("every year kept: speed against xarray", *best(every_year, in_xarray, rounds=5), at_least=50)
    yield speed("last year only: speed against C", *best(last_year, last_in_c, rounds=100), at_least=0.9)
    prepared = prepare(lc.load("snake_river"), (), ["final_spawners"], inputs, threads=1)
    yield speed("the same, without reading inputs or labelling", *best(prepared, last_in_c, rounds=100))
    arrays, inputs = baseline.scenarios(2_000_000)
    run = partial(lc.run, lc.load("snake_river"), inputs, threads=2)
    for what, keep in (("every year kept", "spawners"), ("last year only", "final_spawners")):
        in_two = partial(baseline.in_c, *arrays, all_years=keep == "spawners", threads=2)
        np.testing.assert_allclose(run(keep=keep)[keep], in_two(), rtol=1e-10)
        times = best(partial(run, keep=keep), in_two, rounds=15)
        yield speed(f"2 million on two threads, {what}: against C on two", *times, at_least=0.95)
