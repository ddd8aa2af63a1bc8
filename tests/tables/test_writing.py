import errno
import io
import json
import os
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from python_calamine import CalamineWorkbook

import lifecycle as lc
from lifecycle.tables import parquet
from lifecycle.tables.atomic import replacing
from lifecycle.tables.writing import check_output, write_result

NAMES = ["=1+1", 'a"b', "NO", "010"]
RESULT = xr.Dataset(
    {
        "ocean": (("scenario", "year", "age"), np.arange(16).reshape(4, 2, 2) / 3, {"units": "fish"}),
        "delta.survival": ("maturation[age=2]", [-0.5, np.nan], {"units": "1"}),
        "flagged": ("scenario", [True, False, False, False]),
        "growth": ((), np.inf, {"units": "1/year"}),
    },
    {
        "scenario": np.array(NAMES, dtype=object),
        "year": [2000, 2001],
        "age": [2, 3],
        "maturation[age=2]": [-0.1, 0.2],
        "flow": ("scenario", [1.0, 2, 3, 4], {"units": "cfs"}),
    },
    {"format_version": 1, "seed": 2**63 + 1, "inputs": '{"cut": 0.3}'},
)


def test_csv_is_one_tidy_table_with_each_value_once(tmp_path, capsys):
    write_result(RESULT, tmp_path / "r.CSV")
    table = pd.read_csv(tmp_path / "r.CSV")
    assert table.variable.value_counts().to_dict() == {name: v.size for name, v in RESULT.items()}
    ocean = table[table.variable == "ocean"]
    assert_allclose(ocean.value, RESULT.ocean.values.ravel(), rtol=1e-15)
    assert ocean.scenario.unique().tolist() == ["'=1+1", 'a"b', "NO", "010"]
    assert (set(ocean.unit), set(ocean.flow_unit), ocean.flow.iloc[-1]) == ({"fish"}, {"cfs"}, 4)
    assert table["maturation[age=2]"].dropna().tolist() == [-0.1, 0.2]
    assert table.year[table.variable == "flagged"].isna().all()
    (record,) = table.provenance.dropna()
    assert json.loads(record) == {"format_version": 1, "seed": 2**63 + 1, "inputs": {"cut": 0.3}}
    write_result(RESULT, "-")
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).equals(table)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx", "nc"])
def test_a_result_can_be_read_back(tmp_path, suffix):
    path = tmp_path / f"r.{suffix}"
    write_result(RESULT, path)
    column, where = ("value", {"variable": "ocean"}) if suffix in ("csv", "parquet") else ("ocean", None)
    data = lc.read_table(path, column, ["year", "scenario", "age"], where)
    assert (data.scenario.values.tolist(), data.units) == (NAMES, "fish")
    assert_allclose(data, RESULT.ocean.transpose("year", ...), rtol=1e-15 * (suffix == "xlsx"))


def test_workbook(tmp_path):
    write_result(RESULT, tmp_path / "r.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "r.xlsx")
    assert book.get_sheet_by_name("by scenario").to_python()[:2] == [
        ["scenario", "flow [cfs]", "flagged"],
        ["=1+1", 1, True],
    ]
    assert ["seed", str(2**63 + 1)] in book.get_sheet_by_name("provenance").to_python()
    with zipfile.ZipFile(tmp_path / "r.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_a_workbook_keeps_times_of_day_and_long_labels(tmp_path):
    times = np.array(["2020-01-01T06", "2020-01-01T18"], "datetime64[s]")
    labels = {"when": times, "tag": ("when", [2**60, 2**60 + 1])}
    write_result(xr.Dataset({"n": ("when", [1.0, 2])}, labels), tmp_path / "r.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "r.xlsx").get_sheet_by_name("by when").to_python()
    assert rows[1:] == [[times[0].item(), str(2**60), 1], [times[1].item(), str(2**60 + 1), 2]]


def test_text_like_xlsxwriter_s_own_markup_stays_text(tmp_path):
    words = ["<r>a & b</r>", "<r><t>c</t></r>"]
    write_result(xr.Dataset({words[0]: ("site", [1.0, 2])}, {"site": words}), tmp_path / "r.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "r.xlsx").get_sheet_by_name("by site").to_python()
    assert rows == [["site", words[0]], [words[0], 1], [words[1], 2]]


def test_netcdf_keeps_names_types_and_provenance(tmp_path):
    write_result(RESULT, tmp_path / "r.nc")
    back = xr.load_dataset(tmp_path / "r.nc", engine="h5netcdf")
    xr.testing.assert_equal(back, RESULT)
    assert (back.flagged.dtype, back.flow.units, back.attrs["format_version"]) == (bool, "cfs", 1)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx", "nc"])
def test_dates_text_and_awkward_names(tmp_path, suffix):
    dates = np.array(["2020-02-29", "2020-03-01"], "datetime64[s]")
    cells = {"a/b": ("date", [1.0, 2]), "status": ("value", np.array(["ok", None], dtype=object))}
    write_result(xr.Dataset(cells, {"date": dates}, {"mean": True, "none": None}), tmp_path / f"r.{suffix}")
    column = {"xlsx": "a/b", "nc": "a_per_b"}.get(suffix, "value")
    data = lc.read_table(
        tmp_path / f"r.{suffix}", column, "date", {"variable": "a/b"} if column == "value" else None
    )
    assert_array_equal(data.date, dates)


def test_a_sheet_too_long_is_refused(tmp_path):
    with pytest.raises(lc.LifecycleError, match="E653"):
        write_result(xr.Dataset({"n": ("replicate", np.zeros(1_048_576))}), tmp_path / "r.xlsx")
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_written_over(saved, tmp_path):
    source = saved("year,n\n")
    with suppress(OSError):  # Windows may refuse the link, and Wine only pretends to make it.
        (tmp_path / "soft.csv").symlink_to(source)
    os.link(source, tmp_path / "hard.csv")
    soft = ["soft.csv"] * (tmp_path / "soft.csv").exists()
    for name in ("data.csv", *soft, "hard.csv", f"../{tmp_path.name}/data.csv"):
        with pytest.raises(lc.LifecycleError, match="E651"):
            write_result(RESULT, tmp_path / name, [source])
    assert source.read_text() == "year,n\n"


@pytest.mark.parametrize("name, code", [("r.txt", "E650"), ("r", "E650"), ("no/r.csv", "E652"), ("", "E652")])
def test_bad_outputs_are_refused_beforehand(tmp_path, name, code):
    with pytest.raises(lc.LifecycleError, match=code):
        check_output(tmp_path / name)


def test_without_pyarrow_the_error_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "find_spec", lambda name: None)
    with pytest.raises(lc.LifecycleError, match=r"(?s)E604.*pip install.*pyarrow"):
        check_output(tmp_path / "r.parquet")


@pytest.mark.parametrize(
    "fault, raised",
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "Full"), lc.LifecycleError)],
)
def test_a_failed_write_leaves_the_old_file_alone(saved, tmp_path, fault, raised):
    path = saved("old")
    with pytest.raises(raised), replacing(path) as temporary:
        temporary.write_text("half")
        raise fault
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
