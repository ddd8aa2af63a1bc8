"""Tuolumne seasons of individuals on one thread, beside hand-written C that keeps lists of live fish."""

from functools import partial

import numpy as np

import lifecycle as lc
from tests.benchmarks.baselines.ibm import in_c
from tests.benchmarks.baselines.tuolumne import PULSE, RESULTS
from tests.benchmarks.bench_tuolumne import best_on_cpu
from tests.benchmarks.measuring import Ratio, duration, speed, traced

SEASONS = 16
# Ten times the fish, with room for them in the river.
LARGER = {
    "extends": "tuolumne_individuals",
    "dimensions": {"female": {"slots": 22_000}, "site": "1..30000"},
    "parameters": {
        "escapement": "50000 fish",
        "habitat.redd_area": "21.6 m^2/redd",
        "territory_at_1_cm": "0.000148 m^2/fry",
    },
}


def in_graph(model, count, **keywords):
    return lc.run(model, scenario="pulse", keep=RESULTS, replicates=count, seed=1, threads=1, **keywords)


def peak_memory(model, last):
    run = partial(in_graph, model, 2, time={"last": last})
    run()
    return traced(run)[1]


def measure():
    model, larger = lc.load("tuolumne_individuals"), lc.load(LARGER)
    batch, batch_in_c = partial(in_graph, model, SEASONS), partial(in_c, PULSE, range(SEASONS))
    np.testing.assert_allclose(batch().total_recruits.mean(), batch_in_c()["recruits"].mean(), rtol=0.02)
    own, c = best_on_cpu(batch, batch_in_c, rounds=5)
    yield speed("a season in a batch: speed against C (goal: 1)", own / SEASONS, c / SEASONS, at_least=0.5)
    alone = partial(in_graph, model, 1)
    own, c, large = best_on_cpu(alone, partial(in_c, PULSE, [0]), partial(in_graph, larger, 1), rounds=8)
    yield speed("one season alone: speed against C", own, c, at_least=0.25)
    yield duration("time for ten times the slots, and the fish", large, own, under=15)
    short, long = peak_memory(model, "1987-07-07"), peak_memory(model, "1989-10-24")
    detail = f"{long / 1e6:.2f} MB against {short / 1e6:.2f} MB"
    yield Ratio("peak memory for four times the days", long / short, under=1.1, detail=detail)
