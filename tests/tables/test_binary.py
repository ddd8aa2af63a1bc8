import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import xlsxwriter
from numpy.testing import assert_array_equal

import lifecycle as lc

DATES = np.array(["2020-02-28", "2020-02-29", "2020-03-01"], "datetime64[D]")


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks(suffix):
    data = lc.read_table(Path(__file__).parent / "files" / f"gauge.{suffix}", "flow")
    assert_array_equal(data.date, DATES)
    assert_array_equal(data, [1.234, np.nan, 22000])
    assert data.units == "cfs"


def test_the_sheet_that_has_the_column_is_found(tmp_path):
    rows = [["Gauge 7"], [], [None, "Date", "Flow"], [None, datetime.date(2020, 2, 28), 1.234]]
    path = workbook(tmp_path / "a.xlsx", about=[["Read me"], ["Made in", 2020]], data=rows)
    assert lc.read_table(path, "flow").sel(date="2020-02-28") == 1.234


def test_sheets_that_fit_equally_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", upper=[["year", "n"], [2001, 1]], lower=[["year", "n"], [2001, 2]])
    for sheet in (None, "middle"):
        with pytest.raises(lc.LifecycleError, match="E606"):
            lc.read_table(path, "n", sheet=sheet)
    assert lc.read_table(path, "n", sheet="Lower").item() == lc.read_table(path, "n", sheet=2).item() == 2


def test_an_error_cell_is_not_a_gap_and_merged_labels_fill_their_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("data")
        for number, row in enumerate([["site", "year", "n", "rate"], ["", 2001, 1, 1], ["", 2002, 2]]):
            sheet.write_row(number, 0, row)
        sheet.merge_range("A2:A3", "upper")
        sheet.write_formula("D3", "=1/0", None, "#DIV/0!")
    assert_array_equal(lc.read_table(tmp_path / "a.xlsx", "n", where={"site": "upper"}), [1, 2])
    with pytest.raises(lc.LifecycleError, match=r"E620 `#DIV/0!` under `rate` \(cell D3 of sheet `data`\)"):
        lc.read_table(tmp_path / "a.xlsx", "rate")


def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "year")
        sheet.write("XFD1048576", 1)
    with pytest.raises(lc.LifecycleError, match="E601"):
        lc.read_table(tmp_path / "a.xlsx")


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    values = [1.234, np.nan, 0.1 + 0.2]
    pd.DataFrame({"date": DATES, "flow (cfs)": values}).set_index("date").to_parquet(tmp_path / "a.parquet")
    data = lc.read_table(tmp_path / "a.parquet", "flow")
    assert_array_equal(data.date, DATES)
    assert_array_equal(data, values)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf(tmp_path, engine):
    cells = (("site", "time"), [[1, 2, 3], [50, 59, 68]], {"units": "degrees_F"})
    coords = {"time": DATES[::-1].astype("datetime64[ns]"), "site": ["a", "b"]}
    xr.Dataset({"Temp": cells}, coords).to_netcdf(tmp_path / "a.nc", engine=engine)
    assert lc.read_table(tmp_path / "a.nc").dims == ("date", "site")
    data = lc.read_table(tmp_path / "a.nc", "temp", index="time", where={"site": "b"}, unit="degC")
    assert_array_equal(data.date, DATES)
    assert_array_equal(data, [20, 15, 10])
    with pytest.raises(lc.LifecycleError, match="E612"):
        lc.read_table(tmp_path / "a.nc", "flow")


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_an_error_cell_in_an_older_or_open_workbook_is_not_a_gap(suffix):
    with pytest.raises(lc.LifecycleError, match=r"E620 `#DIV/0!` under `n` \(cell B3"):
        lc.read_table(Path(__file__).parent / "files" / f"error.{suffix}")


@pytest.mark.parametrize("link", [1544, 1644])
def test_an_xls_file_whose_sectors_form_a_loop_is_refused(tmp_path, link):
    contents = bytearray((Path(__file__).parent / "files" / "error.xls").read_bytes())
    contents[link : link + 4] = bytes(4)
    (tmp_path / "a.xls").write_bytes(contents)
    with pytest.raises(lc.LifecycleError, match="E602"):
        lc.read_table(tmp_path / "a.xls")
