"""The Central Valley fall run, of 31 watersheds and 63 data files: a second command, and a flag."""

import os
import tempfile
import time
import warnings
from functools import partial

import lifecycle as lc
from tests.benchmarks.bench_single_run import COMMAND
from tests.benchmarks.measuring import ROOT, Unavailable, best, duration, python

GRAPH = ROOT.parent / "shared" / "fall_run" / "today" / "fall_run.yaml"


def of_children():
    """Processor time, where the system tells it."""
    times = os.times()
    return times.children_user + times.children_system if os.name == "posix" else time.perf_counter()


def measure():
    if not GRAPH.exists():
        raise Unavailable("its graph and data are not part of the package")
    with tempfile.TemporaryDirectory() as folder:
        # With Python's own compiled modules kept too, as they are in an installed package.
        fresh = partial(
            python, LIFECYCLE_CACHE=folder, PYTHONPYCACHEPREFIX=folder, PYTHONDONTWRITEBYTECODE=""
        )
        calls = partial(fresh, "-c", COMMAND, "run", str(GRAPH)), partial(fresh, "-c", "import xarray, pint")
        times = best(*calls, rounds=4, clock=of_children)
    yield duration("a second command: time against importing xarray and pint", *times, under=2)
    model = lc.load(GRAPH)
    runs = (partial(lc.run, model, {"bay_survival": value}, keep="spawners") for value in (1.2, 0.3))
    with warnings.catch_warnings(action="ignore"):
        times = best(*runs, clock=time.process_time)
    yield duration("a warm run that raises a flag, against one that does not", *times, under=5)
