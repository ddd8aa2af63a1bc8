"""One Snake River scenario: a warm call, and the whole command."""

import numpy as np

import lifecycle as lc
from tests.benchmarks.baselines.snake_river import in_xarray
from tests.benchmarks.measuring import best, duration, python

COMMAND = "from lifecycle.cli import main; main()"


def measure():
    model, printed = lc.load("snake_river"), np.array([[0], [0.603], [0.16]])
    np.testing.assert_allclose(lc.run(model).spawners, in_xarray(*printed)[:, 0], rtol=1e-10)
    times = best(lambda: lc.run(model), lambda: in_xarray(*printed))
    yield duration("a warm run, all kept: time against xarray's", *times, under=0.1)
    times = best(
        lambda: python("-c", COMMAND, "run", "snake_river"),
        lambda: python("-c", "import xarray, pint"),
        rounds=5,
    )
    yield duration("the command: time against importing xarray and pint", *times, under=2.5)
