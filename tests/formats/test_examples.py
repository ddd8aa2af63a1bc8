"""Files that earlier releases wrote must stay readable, so the examples here are never made again.

A new format gets a folder of its own. Each result in `1/` came from
`lifecycle run pond.yaml --grid survival=0.5,0.8,1.5 --out pond.SUFFIX`.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.engine.results import FORMAT_VERSION
from lifecycle.engine.scale.chunks import Chunks
from lifecycle.engine.scale.metadata import is_finished
from lifecycle.engine.scale.store import STORE_FORMAT, Folder, ZarrStore
from lifecycle.tables.writing import write_result
from tests.engine.scale.sweeps import files_in

EXAMPLES = Path(__file__).parent / "1"
YEARS, SURVIVALS = [2000, 2001, 2002], [0.5, 0.8, 1.5]
ADULTS = [[1000, 1000, 1000], [500, 800, 1500], [250, 640, 2250]]
FLAGGED = [False, False, True]
STORES = {"pond.zarr": "0.1.0", "pond_with_plan.zarr": "0.2.0"}  # and the release that wrote each


def from_tidy(table, provenance):
    adults, flagged = (table[table.variable == name] for name in ("adults", "flagged"))
    assert set(adults.unit) == {"fish"}
    return adults.pivot(index="year", columns="survival", values="value"), flagged.value, provenance


def from_dataset(result):
    assert (result.adults.units, result.flagged.dtype) == ("fish", bool)
    return result.adults.to_pandas(), result.flagged.values, result.attrs


def from_csv(path):
    table = pd.read_csv(path)
    return from_tidy(table, json.loads(table.provenance[0]))


def from_parquet(path):
    table = pd.read_parquet(path)
    return from_tidy(table, table.attrs)


def from_workbook(path):
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
    adults = sheets["by survival, year"].pivot(index="year", columns="survival", values="adults [fish]")
    return adults, sheets["by survival"].flagged, sheets["provenance"].set_index("name").value


READERS = {
    "csv": from_csv,
    "parquet": from_parquet,
    "xlsx": from_workbook,
    "nc": lambda path: from_dataset(xr.load_dataset(path, engine="h5netcdf")),
    "zarr": lambda path: from_dataset(xr.open_zarr(path)),
}


def check(path):
    adults, flagged, provenance = READERS[path.suffix[1:]](path)
    assert (list(adults.index), list(adults.columns)) == (YEARS, SURVIVALS)
    np.testing.assert_array_equal(adults, ADULTS)
    assert list(flagged) == FLAGGED
    assert (provenance["format_version"], provenance["model"]) == (1, "pond")


@pytest.mark.parametrize("suffix", READERS)
def test_each_example_opens(suffix):
    check(EXAMPLES / f"pond.{suffix}")


@pytest.mark.parametrize("suffix", READERS)
def test_what_is_written_today_opens_in_the_same_way(suffix, tmp_path):
    with pytest.warns(lc.LifecycleWarning, match="W502"):
        write_result(lc.run(EXAMPLES / "pond.yaml", lc.grid(survival=SURVIVALS)), tmp_path / f"pond.{suffix}")
    check(tmp_path / f"pond.{suffix}")


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_read_table_reads_the_tidy_examples(suffix):
    where = {"variable": "adults", "survival": 0.8}
    series = lc.read_table(EXAMPLES / f"pond.{suffix}", "value", index="year", where=where)
    assert series.values.tolist() == [1000, 800, 640]


def test_a_run_can_read_the_example_store():
    folder = Folder(EXAMPLES / "pond.zarr", "pond.zarr")
    record = folder.record()
    store = ZarrStore(
        folder, record["id"], Chunks((3,), tuple(record["block"])), {"adults": (3,), "flagged": ()}
    )
    assert (record["format_version"], is_finished(store), store.missing()) == (1, True, [])
    assert store.read("adults", (0,)).tolist() == ADULTS
    assert store.marks() == {0: {"faults": [1, [2]]}}


@pytest.mark.parametrize(("name", "version"), STORES.items())
def test_the_same_run_still_knows_an_example_store_as_its_own(name, version, tmp_path):
    """This fails if a graph's or an input's digest changes, which would orphan every store."""
    store = shutil.copytree(EXAMPLES / name, tmp_path / name)
    with pytest.warns(lc.LifecycleWarning) as said:
        result = lc.run(EXAMPLES / "pond.yaml", lc.grid(survival=SURVIVALS), out=store)
    # A later compiler may write another Plan than the one that a store recorded.
    assert {each.message.code for each in said} - ({"W580"} if version != "0.1.0" else set()) == {"W502"}
    assert (result.adults.values.tolist(), result.attrs["lifecycle_version"]) == (ADULTS, version)
    check(store)


def test_an_unfinished_store_of_the_first_release_is_refused_and_untouched(tmp_path):
    store = shutil.copytree(EXAMPLES / "pond.zarr", tmp_path / "pond.zarr")
    (store / "flagged/c.0").unlink()
    before = files_in(store)
    with pytest.raises(lc.LifecycleError, match=r"E582 This store was begun by lifecycle 0\.1\.0"):
        lc.run(EXAMPLES / "pond.yaml", lc.grid(survival=SURVIVALS), out=store)
    assert files_in(store) == before
    assert xr.open_zarr(store).adults.values.tolist() == ADULTS


def test_the_current_formats_have_examples():
    assert (EXAMPLES.parent / str(FORMAT_VERSION) / "pond.nc").is_file()
    assert (EXAMPLES.parent / str(STORE_FORMAT) / "pond.zarr").is_dir()


def test_an_answer_of_choices_runs():
    """From `lifecycle optimize gates.yaml --vary state --maximize gain --grid most=0,1,2`."""
    answer = xr.load_dataset(EXAMPLES / "gates.nc")
    assert lc.run(EXAMPLES / "gates.yaml", answer, backend="numpy")["gain"].values.tolist() == [0, 30, 40]


@pytest.mark.parametrize("name", ["walk_posterior.nc", "walk_fit.nc"])
def test_stored_joint_draws_carry_on(name):
    """They came from `lifecycle sample walk.yaml` and `lifecycle fit walk.yaml`."""
    run = lc.run(EXAMPLES / "walk.yaml", replicates=200, seed=1, uncertainty=EXAMPLES / name, backend="numpy")
    assert float(run.level.sel(year=2004).mean()) == pytest.approx(3.9, abs=0.06)
    assert float(run.level.sel(year=2004).std()) < 0.25 < float(run.level.sel(year=2006).std())
