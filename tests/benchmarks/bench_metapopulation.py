"""10,000 replicates of 100 years of the metapopulation on one thread, beside numpy vectorised over replicates."""

from functools import partial

import numpy as np

import lifecycle as lc
from tests.benchmarks.baselines.metapopulation import in_numpy
from tests.benchmarks.measuring import Ratio, best, speed, traced

REPLICATES = 10_000


def peak_memory(model, replicates):
    risk = partial(lc.viability, model, "natural_spawners", 50, replicates=replicates, seed=1, threads=1)
    risk()
    _, peak = traced(risk)
    return peak


def measure():
    model = lc.load("metapopulation")
    run = partial(lc.run, model, keep=["natural_spawners", "catch"], replicates=REPLICATES, seed=1, threads=1)
    for what, demographic, target in (("random years", False, 5), ("and demographic chance", True, 2)):
        own, numpy = partial(run, demographic=demographic), partial(in_numpy, model, REPLICATES, demographic)
        np.testing.assert_allclose(
            own().catch.mean(), in_numpy(model, 1000, demographic)[1].mean(), rtol=0.03
        )
        yield speed(
            f"{what}: speed against numpy", *best(own, numpy, rounds=1 if demographic else 7), at_least=target
        )
    few, many = peak_memory(model, 10_000), peak_memory(model, 100_000)
    detail = f"{many / 1e6:.0f} MB against {few / 1e6:.0f} MB"
    yield Ratio(
        "viability's peak memory: 100,000 replicates against 10,000", many / few, under=1.5, detail=detail
    )
