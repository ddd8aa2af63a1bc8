"""10,000 Snake River goals, beside a plain run of the same scenarios."""

import warnings

import numpy as np

import lifecycle as lc
from tests.benchmarks.measuring import best, duration


def measure():
    model = lc.load("snake_river")
    inputs = lc.grid(harvest_reduction=np.linspace(0, 1, 100), prespawn_survival=np.linspace(0.6, 0.9, 100))

    def solve():
        goal = "final_spawners == 3000 fish"
        return lc.solve(model, "downstream_survival", goal, [0.01, 2], inputs=inputs, threads=1)

    def run(keep):
        return lambda: lc.run(model, inputs, keep=keep, threads=1)

    with warnings.catch_warnings(action="ignore", category=lc.LifecycleWarning):
        met = lc.run(model, inputs | {"downstream_survival": solve().downstream_survival})
        np.testing.assert_allclose(met.final_spawners, 3000, rtol=1e-9)
        own, everything, least = best(solve, run(None), run(["final_spawners"]))
    yield duration("time against a run that keeps everything", own, everything, under=60)
    yield duration("time against a run that keeps only the goal's result", own, least, under=60)
