"""With real worker processes, on the loopback interface."""

import errno
import os
import subprocess
import sys
import time
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, KilledWorker

import lifecycle as lc
from lifecycle.cli import main
from lifecycle.cli.cluster import local_cluster
from lifecycle.engine.scale import cluster as module
from lifecycle.engine.scale import serialisation
from lifecycle.engine.scale.metadata import UNFINISHED
from lifecycle.engine.scale.store import ZarrStore
from tests.engine.scale.sweeps import FLAGGING, POND, SPEC, SWEEP, assert_same_bits, chunk_files

MANY = SWEEP | {"replicates": 60, "uncertainty": True}


@pytest.fixture(scope="module")
def cluster():
    with dask.config.set({"distributed.comm.timeouts.connect": "120s"}), local_cluster(2) as started:
        yield started


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        yield connected


def here(function, *arguments, **keywords):
    with dask.config.set(scheduler="synchronous"):
        return function(*arguments, **keywords)


@pytest.mark.slow
def test_results_have_the_same_bits_and_none_is_computed_here(client, store, computed):
    expected = here(lc.run, POND, **MANY)
    computed.clear()
    for how in ({}, {"lazy": True}, {"out": store}):
        assert_same_bits(lc.run(POND, **MANY, **how), expected)
    assert computed == []


def test_the_data_travel_and_each_worker_compiles_once(client, tmp_path):
    def count_compiles():
        from lifecycle.backends.llvm import kernel

        if not hasattr(kernel, "compiled"):
            compile_plan = kernel.compile_plan
            kernel.compile_plan = lambda *given: kernel.compiled.append(1) or compile_plan(*given)
        kernel.compiled = getattr(kernel, "compiled", [])
        return len(kernel.compiled)

    (tmp_path / "rates.csv").write_text("year,rate\n2000,0.5\n2001,0.25")
    rate = {"dims": ["year"], "value": {"file": str(tmp_path / "rates.csv"), "column": "rate"}}
    spec = {"time": {"first": 2000, "last": 2001}, "parameters": {"rate": rate, "n": 1}}
    model = lc.load(spec | {"formulas": {"kept": "n * rate"}})
    (tmp_path / "rates.csv").unlink()
    before = client.run(count_compiles)
    for count, how in ((33, {}), (2001, {}), (1200, {"lazy": True}), (1300, {"out": tmp_path / "s.zarr"})):
        result = lc.run(model, lc.grid(n=np.arange(count)), **how)
        np.testing.assert_array_equal(result.kept, np.outer([0.5, 0.25], np.arange(count)))
    assert [count - before[worker] for worker, count in client.run(count_compiles).items()] == [1, 1]


BOUNDS = {"survival": [0.2, 0.8], "births": [1, 3]}
ANALYSES = {
    "solve": lambda: lc.solve(
        POND,
        "survival",
        "final == 200 fish",
        [0.01, 1],
        inputs=lc.grid(births=np.linspace(2, 4, 40)),
        keep="adults",
    ),
    "viability": lambda: lc.viability(POND, "total(adults)", "60 fish", **SWEEP),
    "viability with means": lambda: lc.viability(POND, "total(adults)", "60 fish", keep="final", **SWEEP),
    "elasticity": lambda: lc.sensitivity(POND, "final", inputs=lc.grid(births=[2, 3])),
    "regression": lambda: lc.sensitivity(POND, "final", "regression", cv=0.1, samples=100, seed=1),
    "morris": lambda: lc.sensitivity(POND, "final", "morris", vary=BOUNDS, samples=8, seed=1),
    "sobol": lambda: lc.sensitivity(POND, "final", "sobol", vary=BOUNDS, samples=16, seed=1),
}


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_analyses_use_the_cluster(client, analysis, computed):
    found = analysis()
    assert computed == []
    assert_same_bits(found, here(analysis))


def test_flags_come_back(client, store):
    for how in ({}, {"out": store}):
        with pytest.warns(lc.LifecycleWarning, match="22 of 77 scenarios"):
            lc.run(POND, **FLAGGING, **how)
    with pytest.warns(lc.LifecycleWarning, match="W502"):
        lc.run(POND, lazy=True, **FLAGGING).compute()
        client.submit(abs, 1).result()  # the warning travels apart from the result
    with pytest.raises(lc.LifecycleError, match="E507"):
        lc.run(POND, lazy=True, strict=True, **FLAGGING).compute()


def test_workers_that_cannot_see_the_store_send_their_chunks_back(client, store):
    def blind(on):
        ZarrStore.sighted = getattr(ZarrStore, "sighted", ZarrStore.is_here)
        ZarrStore.is_here = (lambda _: False) if on else ZarrStore.sighted

    client.run(blind, True)
    try:
        result = lc.run(POND, out=store, **SWEEP)
        with pytest.raises(lc.LifecycleError, match="E585"):
            result.compute()
    finally:
        client.run(blind, False)
    assert_same_bits(xr.open_zarr(store, chunks=None), here(lc.run, POND, **SWEEP))


def test_workers_that_meet_a_full_disk_later_compute_only_what_is_missing(client, store):
    def watch(room):
        """Lets a worker write this many more files. Gives the chunks that it has run since last asked."""
        if not hasattr(ZarrStore, "unwatched"):
            ZarrStore.unwatched, ZarrStore.seen = (os.fsync, ZarrStore.run_chunk), []
        (fsync, run_chunk), seen, left = ZarrStore.unwatched, ZarrStore.seen, iter(range(room or 0))
        ZarrStore.seen = []

        def filling(file):
            if next(left, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        def noting(self, prepared, number):
            ZarrStore.seen.append(number)
            return run_chunk(self, prepared, number)

        os.fsync, ZarrStore.run_chunk = (fsync, run_chunk) if room is None else (filling, noting)
        return seen

    def idle():
        deadline = time.monotonic() + 120
        while any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()):
            assert time.monotonic() < deadline
            time.sleep(0.02)

    client.run(watch, 7)
    try:
        with pytest.raises(lc.LifecycleError, match=r"E584.*No space left"):
            lc.run(POND, out=store, **MANY)
        idle()
        kept, unfinished = chunk_files(store), xr.open_zarr(store, chunks=None).load()
        client.run(watch, 1000)
        result = lc.run(POND, out=store, **MANY)
    finally:
        again = [number for seen in client.run(watch, None).values() for number in seen]
    assert UNFINISHED in unfinished.attrs
    assert ((unfinished.final > 0) | (unfinished.final.isnull() & unfinished.flagged)).all()
    done = sum(name.startswith("flagged") for name in kept)
    assert done and len(again) == result.flagged.data.npartitions - done
    assert kept.items() < chunk_files(store).items()
    assert_same_bits(result, here(lc.run, POND, **MANY))


def test_other_runs_are_refused_while_workers_write(client, store):
    refusals = []

    def intrude(done, total):
        for change in () if refusals else ({}, {"seed": 6}, {"inputs": {"survival": 0.1}}):
            refusals.append(client.submit(refusal, MANY | change).result())

    def refusal(keywords):
        try:
            lc.run(SPEC, out=store, **keywords)
        except lc.LifecycleError as error:
            return error.code

    assert_same_bits(lc.run(POND, out=store, progress=intrude, **MANY), here(lc.run, POND, **MANY))
    assert refusals == ["E583", "E582", "E582"]


def test_a_run_inside_a_task_stays_on_its_worker(client):
    runs = client.map(lambda s: lc.run(SPEC, {"survival": s}, backend="numpy").final.item(), [0.5, 1])
    assert client.gather(runs) == [140, 140 * 16]


def test_the_command_joins_a_cluster(cluster, store, computed):
    line = "run snake_river --grid harvest_reduction=0..1:500 --keep final_spawners --out"
    assert main([*line.split(), str(store), "--scheduler", cluster.scheduler_address]) == 0
    assert computed == [] and module.active_client() is None
    assert xr.open_zarr(store).final_spawners.notnull().all()


def test_a_worker_without_the_package(client):
    with pytest.raises(lc.LifecycleError, match="E591 A worker lacks the package `no_such_package`"):
        list(module.in_pieces(__import__, ["no_such_package"]))


@pytest.mark.parametrize(
    ("where", "name", "said"),
    [
        (serialisation, "__version__", "lifecycle other, but"),
        (serialisation, "_SOURCE", "a copy of lifecycle"),
        (np, "__version__", "numpy other"),
    ],
)
def test_a_worker_with_other_code_computes_nothing(client, store, where, name, said):
    usual = getattr(where, name)
    client.run(lambda: setattr(where, name, "other"))
    try:
        for how in ({}, {"out": store}, {"lazy": True}):
            with pytest.raises(lc.LifecycleError, match=f"E591 A worker has {said}"):
                lc.run(POND, **SWEEP, **how).compute()
        while any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()):
            time.sleep(0.02)
    finally:
        client.run(lambda: setattr(where, name, usual))
    assert not chunk_files(store)


def test_a_lost_cluster_is_a_coded_error(cluster, store):
    client = Client(cluster)
    with pytest.raises(lc.LifecycleError, match="E592 The cluster stopped"):
        lc.run(POND, out=store, progress=lambda *_: client.status == "closed" or client.close(), **MANY)
    assert_same_bits(lc.run(POND, out=store, **MANY), lc.run(POND, **MANY))


def test_workers_that_keep_dying_are_a_coded_error(client):
    with pytest.raises(lc.LifecycleError, match="E592 Several workers died"), module._cluster_faults(client):
        raise KilledWorker("task", None, 3)


DYING = """
import sys
import psutil
from distributed import Client
import lifecycle as lc
from lifecycle.engine.scale import chunks
from tests.engine.scale.sweeps import POND, SWEEP

chunks._USUAL_BYTES, chunks._SMALLEST_SHARE = 22 * 89, 1
with Client(sys.argv[2]):
    lc.run(POND, out=sys.argv[1], progress=lambda *_: psutil.Process().kill(), **SWEEP | {"replicates": 110})
"""


@pytest.mark.slow
def test_a_run_killed_while_its_workers_write_carries_on(client, store):
    command = [sys.executable, "-c", DYING, store, client.scheduler.address]
    assert subprocess.run(command, cwd=Path(__file__).parents[3], timeout=240, check=False).returncode
    assert UNFINISHED in xr.open_zarr(store).attrs
    first = {name: stamp for name, stamp in chunk_files(store).items() if name.endswith("/c.0.0")}
    sweep = SWEEP | {"replicates": 110}
    assert_same_bits(lc.run(POND, out=store, **sweep), here(lc.run, POND, **sweep))
    assert first and first.items() <= chunk_files(store).items()


@pytest.mark.slow
def test_a_worker_killed_mid_run_changes_nothing(client, store):
    expected, victims = here(lc.run, POND, **MANY), []

    def kill_one(done, total):
        if done > total / 8 and victims:
            psutil.Process(victims.pop()).kill()

    for how in ({"out": store}, {}):
        # One worker must always live: a cluster with none waits for ever.
        client.wait_for_workers(2, timeout=120)
        victims.append(min(client.run(os.getpid).values()))
        assert_same_bits(lc.run(POND, progress=kill_one, **MANY, **how), expected)
        assert not victims
