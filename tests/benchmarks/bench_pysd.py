"""Snake River beside PySD, a system-dynamics engine, which runs one scenario at a time."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import lifecycle as lc
from tests.benchmarks.baselines import snake_river as baseline
from tests.benchmarks.measuring import Unavailable, best, speed

_SWEEP, _SAMPLE = 250_000, 50


def measure():
    try:
        import pysd
    except ImportError:
        raise Unavailable('it needs `pip install ".[bench]"`') from None
    with tempfile.TemporaryDirectory() as folder:  # PySD writes its translation beside the model.
        peer = pysd.read_vensim(shutil.copy(Path(baseline.__file__).with_suffix(".mdl"), folder))
    arrays, inputs = baseline.scenarios(_SWEEP)
    rows = [dict(zip(baseline.SWEPT, row, strict=True)) for row in np.transpose(arrays)[:_SAMPLE].tolist()]

    def in_pysd():
        return [peer.run(params=row, return_columns=["spawners"]).spawners for row in rows]

    run = partial(lc.run, lc.load("snake_river"), keep=["spawners"], threads=1)
    np.testing.assert_allclose(run(inputs).spawners[:, :_SAMPLE].T, in_pysd(), rtol=1e-8)
    swept, singly, other = best(partial(run, inputs), lambda: [run(row) for row in rows], in_pysd, rounds=5)
    yield speed("250,000 scenarios, PySD's time scaled up from 50", swept, other * _SWEEP / _SAMPLE)
    yield speed("one scenario in each call", singly / _SAMPLE, other / _SAMPLE)
