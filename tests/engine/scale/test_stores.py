import errno
import json
import os
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.engine.scale import streaming
from lifecycle.engine.scale.metadata import UNFINISHED
from tests.engine.scale.sweeps import FLAGGING, POND, SPEC, SWEEP, assert_same_bits, chunk_files, files_in

deletes_a_locked_store = pytest.mark.skipif(
    sys.platform == "win32", reason="Windows lets nobody delete the open lock file of a running store."
)


class Stop(BaseException):
    pass


def half_run(store, **keywords):
    """Leaves the first two of four chunks."""

    def stop(done, total):
        if done >= 44:
            raise Stop

    with pytest.raises(Stop):
        lc.run(POND, out=store, threads=1, progress=stop, **SWEEP | keywords)


def refusal(code, *arguments, **keywords):
    with pytest.raises(lc.LifecycleError) as caught:
        lc.run(*arguments, **keywords)
    assert caught.value.code == code, caught.value
    return caught.value.message


def test_a_stopped_run_computes_only_what_is_missing(store, computed):
    half_run(store)
    before, shown = chunk_files(store), []
    computed.clear()
    result = lc.run(POND, out=store, threads=1, progress=lambda *counts: shown.append(counts), **SWEEP)
    assert (computed, shown) == ([22, 11], [(66, 77), (77, 77)])
    assert before.items() < chunk_files(store).items()
    assert_same_bits(result, lc.run(POND, **SWEEP))


def test_a_finished_store_is_only_read(store, computed):
    lc.run(POND, out=store, **SWEEP)
    before = files_in(store)
    computed.clear()
    lc.run(POND, out=str(store), keep=["final", "adults"], strict=True, threads=1, **SWEEP).compute()
    assert (computed, files_in(store)) == ([], before)


def test_any_reader_sees_that_a_store_is_unfinished(store):
    half_run(store)
    seen, expected = xr.open_zarr(store), lc.run(POND, **SWEEP)
    assert UNFINISHED in seen.attrs and UNFINISHED in seen.final.sum().coords
    np.testing.assert_array_equal(seen.final[:4], expected.final[:4])
    assert seen.adults[..., 4:, :].isnull().all() and seen.final[4:].isnull().all()
    assert seen.flagged[4:].all() and not seen.flagged[:4].any()


def test_a_run_stopped_before_any_one_of_its_files_appears(store, monkeypatch):
    keywords = SWEEP | {"keep": "final", "replicates": 30, "threads": 1}
    with pytest.warns(lc.LifecycleWarning, match="W502"):
        expected = lc.run(POND, **keywords | {"inputs": FLAGGING["inputs"]})
    keywords["inputs"], replace, moments = FLAGGING["inputs"], os.replace, []

    def copying(source, target):
        moments.append(shutil.copytree(store, store.with_name(f"moment{len(moments)}")))
        replace(source, target)

    with monkeypatch.context() as patch, pytest.warns(lc.LifecycleWarning, match="W502"):
        patch.setattr(os, "replace", copying)
        lc.run(POND, out=store, **keywords)
    assert len(moments) > 10
    for moment in moments:
        if (moment / "zarr.json").exists():
            seen = xr.open_zarr(moment, chunks=None)
            assert UNFINISHED in seen.attrs
            assert ((seen.final == expected.final) | (seen.final.isnull() & seen.flagged)).all()
        with pytest.warns(lc.LifecycleWarning, match="60 of 210 scenarios"):
            lc.run(POND, out=moment, **keywords)
        assert_same_bits(xr.open_zarr(moment, chunks=None), expected)
        assert files_in(moment).keys() == files_in(store).keys()


HOLDING = """
import sys, time
import lifecycle as lc
from lifecycle.engine.scale import chunks
from tests.engine.scale.sweeps import POND, SWEEP

def hold(done, total):
    print(done, flush=True)
    time.sleep(240)

chunks._USUAL_BYTES, chunks._SMALLEST_SHARE = 22 * 89, 1
lc.run(POND, out=sys.argv[1], threads=1, progress=hold, **SWEEP | {"seed": None})
"""


@pytest.mark.slow
def test_a_second_writer_is_refused_until_the_first_is_killed(store, computed):
    root, unseeded = Path(__file__).parents[3], SWEEP | {"seed": None}
    with subprocess.Popen([sys.executable, "-c", HOLDING, store], stdout=subprocess.PIPE, cwd=root) as writer:
        watchdog = threading.Timer(240, writer.kill)
        watchdog.start()
        try:
            assert writer.stdout.readline().strip() == b"22"
            before = chunk_files(store)
            assert refusal("E583", POND, out=store, **unseeded) == "Another run is writing to this store."
            assert chunk_files(store) == before
        finally:
            watchdog.cancel()
            writer.kill()
    seed = xr.open_zarr(store).attrs["seed"]
    result = lc.run(POND, out=store, **unseeded)
    assert sum(computed) == 55
    assert_same_bits(result, lc.run(POND, **SWEEP | {"seed": seed}))


def test_a_second_writer_in_the_same_process_is_refused(store):
    seen = []

    def intrude(done, total):
        if done < total:
            seen.append(refusal("E583", POND, out=store, **SWEEP))

    lc.run(POND, out=store, threads=1, progress=intrude, **SWEEP)
    assert len(seen) == 3


def test_a_disk_that_fills_up(store, monkeypatch, computed):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        fill = lambda *_: patch.setattr(os, "fsync", full)  # noqa: E731
        assert "No space left" in refusal("E584", POND, out=store, threads=1, progress=fill, **SWEEP)
    assert UNFINISHED in xr.open_zarr(store).attrs
    computed.clear()
    result = lc.run(POND, out=store, **SWEEP)
    assert sum(computed) == 55
    assert_same_bits(result, lc.run(POND, **SWEEP))


def test_a_write_cut_short_by_the_system_leaves_no_part_of_a_chunk(store, usual_chunks):
    resource = pytest.importorskip("resource")
    keywords, limits = SWEEP | {"replicates": 5000}, resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, limits[1]))
    try:
        refusal("E584", POND, out=store, **keywords)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert xr.open_zarr(store).adults.isnull().all()
    assert_same_bits(lc.run(POND, out=store, **keywords), lc.run(POND, **keywords))


def test_a_run_too_large_for_the_disk_is_refused_before_it_starts(store, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    assert "on the disk" in refusal("E584", POND, out=store, **SWEEP)
    assert not store.exists()


def test_lost_and_cut_files_are_made_again(store, computed):
    result = lc.run(POND, out=store, **SWEEP)
    (store / "final/c.1.0").unlink()
    os.truncate(store / "adults/c.0.0.3.0", 100)
    with pytest.raises(lc.LifecycleError, match="E585"):
        result.final.compute()
    computed.clear()
    lc.run(POND, out=store, **SWEEP)
    assert sum(computed) == 33
    (store / "survival/c/0").unlink()
    lc.run(POND, out=store, **SWEEP)
    assert_same_bits(xr.open_zarr(store), lc.run(POND, **SWEEP))


@deletes_a_locked_store
def test_a_store_deleted_during_its_run(store):
    refusal("E585", POND, out=store, threads=1, progress=lambda *_: shutil.rmtree(store), **SWEEP)
    assert not store.exists()


@deletes_a_locked_store
def test_a_run_whose_store_was_deleted_leaves_the_next_one_there_alone(store):
    old = streaming.folder_at(store)
    with ExitStack() as first:
        first.enter_context(old.locked())
        shutil.rmtree(store)

        def meddle(done, total):
            with pytest.raises(lc.LifecycleError, match="E584"):
                old.put("final/c.3.0", bytes(22 * 8))
            first.close()

        store.symlink_to(store.with_name("new.zarr"))  # within one process, a lock goes by its path
        store.with_name("new.zarr").mkdir()
        result = lc.run(POND, out=store, threads=1, progress=meddle, **SWEEP)
    assert_same_bits(result, lc.run(POND, **SWEEP))


def test_a_store_emptied_during_its_run_but_for_its_lock(store):
    """All that deleting it can do on Windows."""

    def empty(done, total):
        for file in [path for path in store.rglob("*") if path.is_file() and path.name != "lock"]:
            file.unlink()

    refusal("E585", POND, out=store, threads=1, progress=empty, **SWEEP)
    assert list(files_in(store)) == [".lifecycle/lock"]


def test_damaged_flags_are_made_again_and_litter_is_passed_over(store, computed):
    with pytest.warns(lc.LifecycleWarning, match="22 of 77"):
        lc.run(POND, out=store, **FLAGGING)
    (store / ".lifecycle/marks/2.json").write_text("{")
    (store / ".lifecycle/marks/._3.json").write_bytes(bytes(8))
    computed.clear()
    with pytest.warns(lc.LifecycleWarning, match="22 of 77"):
        lc.run(POND, out=store, **FLAGGING)
    assert computed == [22]


def test_a_disk_without_locks_is_refused_by_name(store, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    assert "no file locks" in refusal("E584", POND, out=store, **SWEEP)


OTHERS = {
    "another graph": {"model": SPEC | {"formulas": {"final": "total(adults[year=2003])"}}},
    "other inputs": {"inputs": lc.grid(survival=np.linspace(0.1, 0.9, 7) + np.eye(7)[3] * 1e-15)},
    "another seed (5)": {"seed": 6},
    "another number of replicates (11)": {"replicates": 12},
    "another scenario": {"scenario": "stocked"},
    "other results in `keep`": {"keep": "final"},
    "another choice of `demographic`": {"demographic": True},
    "another choice of `uncertainty`": {"uncertainty": True},
    "another back end (native)": {"backend": "numpy"},
    "another span of time": {"time": {"last": 2005}},
}


@pytest.mark.parametrize("finished", [False, True])
def test_another_run_is_refused_and_changes_nothing(store, finished):
    lc.run(POND, out=store, **SWEEP) if finished else half_run(store)
    before = files_in(store)
    for words, change in [*OTHERS.items(), ("other inputs", {"inputs": SWEEP["inputs"] | {"births": 2.1}})]:
        message = refusal("E582", out=store, **{"model": POND, **SWEEP, **change})
        assert message == f"This store holds a run with {words}."
    assert files_in(store) == before


def test_other_data_are_refused_but_the_same_in_another_folder_are_not(store, tmp_path):
    def model(folder, rate):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "rates.csv").write_text("year,rate\n2000,0.5\n2001," + rate)
        graph = "time: {first: 2000, last: 2001}\nformulas: {twice: 2 * rate}\n"
        graph += "parameters: {rate: {dims: [year], value: {file: rates.csv, column: rate}}}"
        (tmp_path / folder / "graph.yaml").write_text(graph)
        return tmp_path / folder / "graph.yaml"

    lc.run(model("first", "0.6"), out=store)
    assert lc.run(model("moved", "0.6"), out=store).twice.values.tolist() == [1, 1.2]
    assert "other data files" in refusal("E582", model("changed", "0.7"), out=store)


def test_the_same_inputs_in_another_order_or_unit_are_the_same(store, computed):
    lc.run(POND, {"survival": 0.25, "births": 3}, out=store)
    lc.run(POND, {"births": 3.0, "survival": "25 %"}, out=store)
    assert computed == [1]


def test_another_version_may_read_a_store_but_not_add_to_it(store, tmp_path, monkeypatch):
    half_run(store)
    lc.run(POND, out=tmp_path / "done.zarr", **SWEEP)
    monkeypatch.setattr(streaming, "__version__", "99")
    assert "begun by lifecycle" in refusal("E582", POND, out=store, **SWEEP)
    assert not lc.run(POND, out=tmp_path / "done.zarr", **SWEEP).flagged.any()


def test_a_later_format_and_a_damaged_record(store):
    half_run(store)
    record = store / ".lifecycle/run.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format_version": 2}))
    assert "format 2" in refusal("E582", POND, out=store, **SWEEP)
    no_chunks = json.loads(record.read_text()) | {"format_version": 1, "block": [0, 11]}
    for text in ("[", json.dumps(no_chunks)):
        record.write_text(text)
        assert "damaged" in refusal("E581", POND, out=store, **SWEEP)


def test_what_is_not_a_store_is_left_alone(tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/thesis.txt").write_text("years of work")
    xr.Dataset({"a": 1}).to_zarr(tmp_path / "other.zarr", consolidated=False)
    before = files_in(tmp_path)
    names = ["notes", "notes/thesis.txt", "other.zarr", "no/such.zarr", "result.csv"]
    for out in [*(tmp_path / name for name in names), "", True, "memory://sweep.zarr"]:
        refusal("E581", POND, out=out)
    assert files_in(tmp_path) == before
    assert sorted(os.listdir(tmp_path)) == ["notes", "other.zarr"]


def test_an_empty_folder_will_do(tmp_path):
    assert lc.run(POND, out=tmp_path).final.values == 140


def test_flags_from_before_a_stop_are_reported_as_in_memory(store):
    early = {"inputs": lc.grid(survival=[1.5, 0.2, 0.3, 0.4, 0.5, 0.6, 1.7])}
    with pytest.warns(lc.LifecycleWarning) as expected:
        lc.run(POND, **SWEEP | early)
    half_run(store, **early)
    for _ in range(2):
        with pytest.warns(lc.LifecycleWarning) as found:
            lc.run(POND, out=store, **SWEEP | early)
        assert [str(each.message) for each in found] == [str(each.message) for each in expected]
    refusal("E507", POND, out=store, strict=True, **SWEEP | early)


def test_strict_stops_at_the_first_flagged_chunk(store, computed):
    for _ in range(2):
        assert "survival=1.5" in refusal("E507", POND, out=store, strict=True, threads=1, **FLAGGING)
    assert computed == [22, 22, 22]
    assert UNFINISHED in xr.open_zarr(store).attrs


def test_dates_choices_and_awkward_names(store):
    spec = {
        "time": {"first": "2020-02-27", "last": "2020-03-01", "step": "1 day"},
        "dimensions": {"reach": ["up river", "a/b"]},
        "parameters": {
            "rate": {"dims": ["reach"], "value": [1, 2]},
            "kind": {"choices": ["dry", "wet"], "value": "dry"},
        },
        "formulas": {
            "wait": "rate * elapsed",
            "peak": "label_of_highest(total(wait), date)",
            "flooded": "kind == wet",
        },
    }
    table = pd.DataFrame(
        {"rate[reach='up river']": [3, 4], "rate[reach='a/b']": [5, 6], "kind": ["wet", "dry"]}, ["é", "=1"]
    )
    expected = lc.run(spec, table, backend="numpy")
    assert_same_bits(lc.run(spec, table, out=store, backend="numpy"), expected)
    plain = xr.open_zarr(store)
    assert (plain.scenario.values.tolist(), plain.kind.values.tolist()) == (["é", "=1"], ["wet", "dry"])
    assert (plain.date.values == expected.date.values).all()
    assert (plain.peak.values == np.datetime64("2020-03-01")).all()
    assert len(plain.coords) == len(expected.coords)
    np.testing.assert_array_equal(plain.wait, expected.wait)
