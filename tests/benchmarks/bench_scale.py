"""100 million scenarios into a Zarr store, and two Dask workers against one."""

import json
import re
import shutil
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import lifecycle as lc
from lifecycle.cli.cluster import local_cluster
from tests.benchmarks.measuring import Ratio, Unavailable, best, duration, python, speed

# In a process of its own, so that the peak of memory is this run's. The first run compiles.
TO_ZARR = """
import json, shutil, sys, time
import lifecycle as lc
from tests.benchmarks.bench_scale import peak_bytes, sweep

model, store, seconds = lc.load("snake_river"), sys.argv[1], {}
for millions in (1, 10, 100, 10, 100):
    start = time.perf_counter()
    result = lc.run(model, sweep(millions), keep="final_spawners", out=store)
    seconds[millions] = min(time.perf_counter() - start, seconds.get(millions, 1e9))
    last = result.final_spawners[-1, -1, -1]
    assert last.values == lc.run(model, {name: last[name].item() for name in last.coords}).final_spawners
    shutil.rmtree(store)
print(json.dumps([seconds[10], seconds[100], peak_bytes()]))
"""


def sweep(millions):
    return lc.grid(
        downstream_survival=np.linspace(0.3, 0.1, millions),
        harvest_reduction=np.linspace(0, 1, 1000),
        prespawn_survival=np.linspace(0.5, 0.9, 1000),
    )


def measure():
    with tempfile.TemporaryDirectory() as folder:
        if sys.platform != "linux" or shutil.disk_usage(folder).free < 2e9:
            raise Unavailable("it needs Linux, and 2 GB in the temporary folder")
        ten, hundred, peak = json.loads(python("-c", TO_ZARR, str(Path(folder) / "sweep.zarr")))
        yield Ratio("100 million to Zarr: peak memory against 1 GB", peak / 1e9, under=1)
        yield duration("100 million to Zarr: time against 10 x 10 million", hundred, 10 * ten, under=1.2)
    yield from _workers()


def _workers():
    from distributed import Client

    model = lc.load("snake_river")
    chancy = partial(lc.run, model, keep="final_spawners", replicates=200_000, seed=1, demographic=True)
    with (
        local_cluster(1) as one,
        local_cluster(2) as two,
        Client(one, set_as_default=False) as alone,
        Client(two, set_as_default=False) as pair,
        tempfile.TemporaryDirectory() as folder,
    ):

        def on(client, call=chancy):
            with client.as_current():
                return call()

        assert on(pair).identical(on(alone))
        on_threads = [partial(chancy, threads=count) for count in (2, 1)]
        times = best(partial(on, pair), partial(on, alone), *on_threads, rounds=5)
        yield speed("200,000 replicates: two Dask workers against one", *times[:2], at_least=1.6)
        yield speed("the same without Dask: two threads against one", *times[2:])
        (own, both), (_, single) = (_processor_seconds(client, on) for client in (pair, alone))
        yield duration("processor time: two workers together against one", both, single)
        yield duration("processor time: client and scheduler against workers", own, both)
        on(pair, partial(lc.run, model, sweep(100), keep="final_spawners", out=Path(folder) / "sweep.zarr"))
        peak = max(pair.run(peak_bytes).values())
        yield Ratio("100 million to Zarr: a worker's peak memory against 1 GB", peak / 1e9, under=1)


def _processor_seconds(client, run_on):
    """In this process, and in the workers. Other work on the machine hardly changes them."""

    def now():
        return np.array([time.process_time(), sum(client.run(time.process_time).values())])

    before = now()
    run_on(client)
    return now() - before


def peak_bytes():
    """This process's own peak. `getrusage` would start from its parent's."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
