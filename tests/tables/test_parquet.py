from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import lifecycle as lc

pytest.importorskip("pyarrow")

DATES = np.array(["2020-02-28", "2020-02-29", "2020-03-01"], "datetime64[D]")


def test_parquet(tmp_path):
    values = [1.234, np.nan, 0.1 + 0.2]
    pd.DataFrame({"date": DATES, "flow (cfs)": values}).set_index("date").to_parquet(tmp_path / "a.parquet")
    data = lc.read_table(tmp_path / "a.parquet", "flow")
    assert_array_equal(data.date, DATES)
    assert_array_equal(data, values)


@pytest.fixture
def read(tmp_path):
    def write_and_read(columns, labels=None, **keywords):
        pd.DataFrame(columns, labels).to_parquet(tmp_path / "a.parquet")
        return lc.read_table(tmp_path / "a.parquet", "n", **keywords)

    return write_and_read


def test_an_index_that_pandas_stores_as_a_range(read):
    assert read({"n": [1, 2]}, pd.RangeIndex(2001, 2003, name="year")).year.values.tolist() == [2001, 2002]


def test_periods_are_not_their_counts(read):
    assert read({"year": pd.period_range("2020", periods=1, freq="Y"), "n": [1]}).year.item() == 2020
    months = read({"n": [1, 2]}, pd.period_range("2020-01", periods=2, freq="M", name="date"))
    assert_array_equal(months.date, np.array(["2020-01", "2020-02"], "datetime64[M]"))


def test_times_are_the_clock_s_to_the_nearest_second(read):
    times = pd.DatetimeIndex(["2020-07-01 00:00:00.2", "2020-07-01 07:59:59.9"], tz="US/Pacific")
    assert_array_equal(
        read({"date": times, "n": [1, 2]}).date, np.array(["2020-07-01", "2020-07-01T08"], "M8[s]")
    )


@pytest.mark.parametrize("values", [[1.234, -12.5, 1e22, 1e-7, 5e10], [Decimal("1.234"), Decimal("2.000")]])
def test_numbers_are_exact_whatever_mark_the_text_beside_them_has(read, values):
    data = read({"year": range(2001, 2001 + len(values)), "n": values, "other": "0,5"})
    assert data.values.tolist() == list(map(float, values))


def test_labels_stored_as_bytes(read):
    assert read({"site": ["Río".encode()], "n": [1]}, index="site").site.item() == "Río"


def test_a_code_in_single_precision(read):
    columns = {"year": [2001, 2002], "n": np.float32([1, -99.9])}
    with pytest.raises(lc.LifecycleError, match=r"(?s)E623.*`missing: -99\.9`"):
        read(columns)
    assert_array_equal(read(columns, missing=-99.9), [1, np.nan])
