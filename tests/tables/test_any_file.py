"""A workbook, netCDF or Parquet file gives an array or a coded error, whatever is in it or has happened to it."""

import datetime as dt
import io
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lifecycle as lc
from lifecycle.tables import hdf5
from tests.fuzzing import examples
from tests.graphs import seeded

pytestmark = [
    pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning"),
    pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning"),
]
fuzzed = settings(seeded, max_examples=examples(40), suppress_health_check=list(HealthCheck))
CELLS = [
    None,
    None,
    "year",
    "date",
    "n",
    "n (cfs)",
    "Total",
    "NA",
    "<5",
    "=1/0",
    "=A1",
    True,
    2001,
    2002,
    2003,
]
CELLS += [0, -99, 1.5, 1e308, dt.date(2020, 1, 2), dt.datetime(1900, 1, 1, 12), dt.time(6), dt.timedelta(3)]
OPTIONS = [{}, {"column": "n"}, {"index": "year"}, {"across": "year"}, {"unit": "cfs", "header": 1}]


def workbook(rows):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"created": dt.datetime(2020, 1, 1)})
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return stream.getvalue()


@cache
def sound(kind):
    table = pd.DataFrame({"year": [2001, 2002, 2003], "n": [1.5, 2, 3]})
    if kind == "xlsx":
        return workbook([list(table), *table.values.tolist()])
    if kind == "parquet":
        return table.to_parquet()
    return bytes(table.set_index("year").to_xarray().to_netcdf(engine=kind))


def damaged(content, random):
    content = bytearray(content)
    for _ in range(random.choice([1, 1, 3])):
        content[random.randrange(len(content))] = random.choice([*b"\0\xff019<A", random.randrange(256)])
    return bytes(content[: random.randrange(len(content))] if random.random() < 0.1 else content)


def damaged_inside(book, random):
    """A change to the zipped bytes would only fail the checksum."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(stream, "w") as new:
        chosen = random.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), random) if name == chosen else old.read(name))
    return stream.getvalue()


def attempt(path, content, options):
    path.write_bytes(content)
    try:
        assert lc.read_table(path, **options).dtype == np.float64
    except lc.LifecycleError as error:
        assert error.code.startswith("E6") and error.file


@fuzzed
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=6), st.sampled_from(OPTIONS))
def test_any_cells(tmp_path, rows, options):
    attempt(tmp_path / "data.xlsx", workbook(rows), options)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["xlsx", "parquet", "h5netcdf", "scipy"])
@settings(fuzzed, max_examples=examples(15))
@given(st.randoms(use_true_random=True))
def test_any_damage(tmp_path, kind, random):
    content = (damaged_inside if kind == "xlsx" else damaged)(sound(kind), random)
    attempt(tmp_path / f"data.{kind if kind in ('xlsx', 'parquet') else 'nc'}", content, {})


def test_a_file_that_would_hang_hdf5_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(hdf5, "_PROCESSOR_SECONDS", 0.5)
    content = bytearray(sound("h5netcdf"))
    content[content.index(b"GCOL") + 48] = 60  # the size of an object in a heap that has no checksum
    (tmp_path / "data.nc").write_bytes(content)
    with pytest.raises(lc.LifecycleError, match="E602"):
        lc.read_table(tmp_path / "data.nc")
