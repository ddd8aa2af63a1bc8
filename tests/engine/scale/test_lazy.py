import math
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.engine import memory
from lifecycle.engine.prepare import prepare
from lifecycle.engine.scale import chunks, serialisation
from lifecycle.engine.sweep import Sweep
from tests.engine.scale.sweeps import FLAGGING, POND, SWEEP, assert_same_bits

RUNS = {
    "one scenario": {},
    "nothing kept": SWEEP | {"keep": []},
    "replicates of a grid": SWEEP | {"demographic": True, "uncertainty": True},
    "a long last dimension": {"scenario": ["usual", "stocked"], "replicates": 47, "seed": 1},
    "a table": {"inputs": pd.DataFrame({"survival": np.linspace(0, 1, 50), "start[origin=wild]": 7.0})},
    "numpy": SWEEP | {"backend": "numpy", "time": {"last": 2006}, "keep": ["adults_to_adults.died"]},
}


@pytest.mark.parametrize("keywords", RUNS.values(), ids=RUNS)
def test_lazy_and_stored_results_have_the_same_bits(keywords, store):
    expected = lc.run(POND, **keywords)
    for found in (lc.run(POND, lazy=True, **keywords), lc.run(POND, out=store, **keywords)):
        assert found.flagged.chunks is not None
        assert_same_bits(found, expected)
    assert_same_bits(xr.open_zarr(store), expected)


def test_only_the_chunks_asked_for_are_run_and_once_for_all_results(computed):
    result = lc.run(POND, lazy=True, **SWEEP)
    assert computed == []
    result.isel(survival=6).compute()
    assert computed == [11]


def test_a_lazy_result_keeps_the_inputs_it_was_given():
    survival = xr.DataArray([0.2, 0.4], dims="plan")
    result = lc.run(POND, {"survival": survival}, lazy=True)
    survival[:] = 0
    np.testing.assert_allclose(result.final, 140 * np.array([0.4, 0.8]) ** 4)


@pytest.mark.parametrize("replicates", [None, 1_000_000])
def test_a_billion_cells_are_planned_without_being_built(replicates, usual_chunks, computed):
    rates = np.linspace(0.5, 1, 1000)
    axes = ["survival"] if replicates else ["survival", "births", "start"]
    chance = {"replicates": replicates, "seed": 2} if replicates else {}
    result = lc.run(POND, lc.grid(dict.fromkeys(axes, rates)), lazy=True, **chance)
    assert (result.final.size, computed) == (10**9, [])
    assert result.final.data.npartitions < 25_000
    assert max(coordinate.size for coordinate in result.coords.values()) <= 1_000_000
    assert len(pickle.dumps(result.final.data)) < 100_000 + 17 * (replicates or 0)
    last = result.final.isel(dict.fromkeys(axes, -1))
    if replicates:
        few = lc.run(POND, {"survival": 1}, replicates=5, seed=2)
        assert last[:5].values.tolist() == few.final.values.tolist()
    else:
        assert last.values == 2


@pytest.mark.parametrize("shape", [(), (1,), (100,), (3, 5, 7), (2, 50), (50, 2), (4, 1, 22), (3, 23, 1)])
def test_chunks_cover_each_cell_once_and_in_order(shape):
    prepared = prepare(POND)
    prepared.sweep = Sweep({f"d{i}": size for i, size in enumerate(shape)})
    cut, numbers = chunks.Chunks.of(prepared), np.arange(math.prod(shape)).reshape(shape)
    seen = []
    for place in map(cut.place, range(len(cut))):
        block = numbers[
            tuple(slice(i * step, (i + 1) * step) for i, step in zip(place, cut.block, strict=True))
        ]
        assert block.shape == cut.extent(place) and block.size <= 22
        assert block.ravel().tolist() == numbers.ravel()[cut.cells(place)].tolist()
        seen += block.ravel().tolist()
    assert seen == numbers.ravel().tolist()


def test_flags_are_reported_once_when_computed():
    result = lc.run(POND, lazy=True, **FLAGGING)
    with pytest.warns(lc.LifecycleWarning, match=r"(?s)W502.*11 of \d+ scenarios in this chunk") as caught:
        assert result.flagged.values.sum() == 22
    assert len(caught) == 1


def test_strict_raises_each_time_a_flagged_chunk_is_computed():
    result = lc.run(POND, lazy=True, strict=True, **FLAGGING)
    assert not result.flagged[0].values.any()
    for _ in range(2):
        with pytest.raises(lc.LifecycleError, match="E507"):
            result.final.compute()


def test_a_long_chain_of_edges_can_travel(monkeypatch):
    stages = {f"s{i}": {} for i in range(301)} | {"s0": {"initial": "1000 fish"}}
    edges = {f"s{i} -> s{i + 1}": {"survival": 0.99} for i in range(300)}
    spec = {"time": {"first": 1, "last": 1}, "stages": stages, "edges": edges}
    sent = pickle.dumps(serialisation.Parcel(prepare(spec, (), ["s300"], backend="numpy")))
    monkeypatch.setattr(serialisation, "_programs", {})
    assert pickle.loads(sent)()["s300"].item() == pytest.approx(1000 * 0.99**300)


def test_another_version_refuses_the_work(monkeypatch):
    parcel = serialisation.Parcel(prepare(POND))
    monkeypatch.setattr(serialisation, "__version__", "99")
    with pytest.raises(lc.LifecycleError, match="E591 A worker has lifecycle 99"):
        parcel()


def test_a_run_too_large_for_memory_names_the_ways_out(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 10**8)
    with pytest.raises(lc.LifecycleError, match=r"(?s)E506.*`keep`.*`out=.*`lazy=True`"):
        lc.run(POND, lc.grid(survival=np.linspace(0, 1, 2000), births=np.linspace(1, 2, 2000)))


@pytest.mark.parametrize(("absent", "keywords"), [("dask", {"lazy": True}), ("zarr", {"out": "sweep.zarr"})])
def test_a_missing_extra_gives_the_install_command(absent, keywords, monkeypatch):
    monkeypatch.setitem(sys.modules, absent, None)
    with pytest.raises(lc.LifecycleError, match=r"(?s)E580.*pip install .*dask"):
        lc.run(POND, **keywords)
