import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from lifecycle import LifecycleError
from lifecycle.tables.gaps import fill_gaps
from lifecycle.tables.series import to_steps


def dated(first, last, freq="D", values=None, **attrs):
    dates = pd.date_range(first, last, freq=freq)
    cells = np.arange(len(dates), dtype=float) if values is None else np.full(len(dates), values, float)
    return xr.DataArray(cells, {"date": dates}, attrs=attrs)


def yearly(first, values, **attrs):
    return xr.DataArray(np.array(values, float), {"year": first + np.arange(len(values))}, attrs=attrs)


def days(*dates):
    return np.array(dates, "datetime64[D]")


@pytest.mark.parametrize(
    "summary, method",
    [(name, name) for name in ("mean", "sum", "min", "max", "first", "last", "median")] + [("lowest", "min")],
)
@pytest.mark.parametrize(
    "window, first, last",
    [
        ("Aug 1..Aug 31", "2020-08-01", "2020-08-31"),
        ("November", "2020-11-01", "2020-11-30"),
        ("15 Jan - 29 Feb", "2020-01-15", "2020-02-29"),
        ("Oct 1..Mar 31", "2019-10-01", "2020-03-31"),
        ("water year", "2019-10-01", "2020-09-30"),
        (None, "2020-01-01", "2020-12-31"),
    ],
)
def test_summaries_agree_with_pandas(summary, method, window, first, last):
    data = np.sin(dated("2019-01-01", "2021-06-30"))
    expected = getattr(data.to_series()[first:last].groupby(lambda _: 0), method)()
    assert_allclose(to_steps(data, [2020], "year", window=window, summary=summary), expected, atol=1e-12)


def test_a_flow_summed_over_february_counts_the_leap_day():
    flow = dated("2019-01-01", "2020-12-31", values=1000, units="cfs")
    volume = to_steps(flow, [2019, 2020], "year", window="February", summary="sum", unit="acre_foot")
    assert_allclose(volume, [55537.2, 57520.7], atol=0.05)
    assert volume.units == "acre_foot"


def test_a_finer_series_needs_a_summary():
    with pytest.raises(LifecycleError, match="E642"):
        to_steps(dated("2020-01-01", "2020-12-31"), [2020], "year")
    with pytest.raises(LifecycleError, match="E642"):
        to_steps(dated("2020-01-01", "2020-01-03", "h"), days("2020-01-01"), "day")


def test_one_date_a_year_needs_none():
    data = xr.DataArray([1.0, 2.0], {"date": days("2019-08-03", "2020-08-19")})
    assert_array_equal(to_steps(data, [2019, 2020, 2021], "year"), [1, 2, nan])


def test_hours_make_days_and_days_make_weeks_and_months():
    hours = dated("2020-01-01", "2020-01-02 23:00", "h")
    assert_array_equal(to_steps(hours, days("2020-01-01", "2020-01-02"), "day", summary="highest"), [23, 47])
    ones = dated("2020-01-01", "2020-12-31", values=1)
    assert_array_equal(to_steps(ones, days("2020-01-03", "2020-01-10"), "week", summary="sum"), [7, 7])
    assert_array_equal(to_steps(ones, days("2020-01-01", "2020-02-01"), "month", summary="sum"), [31, 29])


def test_a_partial_window_is_refused_until_coverage_says_what_is_enough():
    data = dated("2019-08-01", "2020-08-28", values=2)
    options = {"window": "August", "summary": "sum"}
    with pytest.raises(LifecycleError, match=r"E643 .*2020 \(28 of 31 days\)"):
        to_steps(data, [2019, 2020], "year", **options)
    assert_array_equal(to_steps(data, [2019, 2020], "year", coverage="90%", **options), [62, 56])
    assert_array_equal(to_steps(data, [2019, 2020], "year", coverage=1, **options), [62, nan])
    assert_array_equal(to_steps(data, [2018, 2019], "year", **options), [nan, 62])


def test_a_coarser_series_holds_across_its_period():
    steps = days("2019-09-30", "2019-10-01", "2020-01-01")
    assert_array_equal(to_steps(yearly(2019, [1, 2]), steps, "day"), [1, 1, 2])
    assert_array_equal(to_steps(yearly(2019, [1, 2]), steps, "day", window="water year"), [1, 2, 2])
    assert_array_equal(to_steps(yearly(2019, [1, 2], years="water"), steps, "day"), [1, 2, 2])
    for freq in ("MS", "ME"):
        assert_array_equal(to_steps(dated("2019-09-01", "2019-12-31", freq), steps, "day"), [0, 1, nan])
    assert_array_equal(to_steps(dated("2019-09-24", "2019-10-30", "7D"), steps, "day"), [0, 1, nan])


def test_a_coarser_sum_is_shared_by_days():
    assert_allclose(to_steps(yearly(2020, [366]), days("2020-02-01"), "month", summary="sum"), [29])


def test_shifts():
    data = yearly(2000, [1, 2, 3])
    for shift in ("2 years", 2, "2"):
        assert_array_equal(to_steps(data, [2001, 2002, 2003], "year", shift), [nan, 1, 2])
    daily = dated("2019-01-01", "2020-12-31")
    assert to_steps(daily, days("2019-01-01"), "day", "-1 day").item() == 1
    assert to_steps(daily, days("2020-03-01"), "day", "1 year").item() == 31 + 28
    assert to_steps(daily, [2022], "year", "3 years", "November", "lowest").item() == 304


def test_other_dimensions_follow_time():
    data = xr.DataArray([[1.0, 2], [3, 4]], {"age": [2, 3], "year": [2001, 2000]})
    placed = to_steps(data, [2000, 2001], "year")
    assert (placed.dims, placed.values.tolist()) == (("year", "age"), [[2, 4], [1, 3]])


@pytest.mark.parametrize(
    "gaps, filled",
    [
        ("hold", [1, 1, 1, 3, 3, 3]),
        ("interpolate", [1, 1, 2, 3, 3, 3]),
        ("repeat", [3, 1, nan, 3, 1, nan]),
        ("missing", [nan, 1, nan, 3, nan, nan]),
        (0, [0, 1, 0, 3, 0, 0]),
    ],
)
def test_fill_gaps(gaps, filled):
    values = np.array([[nan, 1, nan, 3, nan, nan], [5] * 6]).T
    assert_array_equal(fill_gaps(values, gaps), np.array([filled, [5] * 6]).T)
    assert np.isnan(values[0, 0])


def test_data_outside_the_run_fill_its_gaps():
    data = yearly(2000, [0, nan, nan, nan, 8])
    assert_array_equal(to_steps(data, [2001, 2002], "year", gaps="interpolate"), [2, 4])
    assert_array_equal(to_steps(data, [2030], "year", gaps="hold"), [8])
    assert_array_equal(to_steps(yearly(2000, [1, 2, 3]), [2010, 2011], "year", gaps="repeat"), [2, 3])
    monthly = dated("2019-01-01", "2019-12-01", "MS")
    assert_array_equal(to_steps(monthly, days("2031-02-01", "2031-03-01"), "month", gaps="repeat"), [1, 2])


def test_a_repeated_year_of_days_keeps_to_the_calendar():
    steps = days("2040-02-28", "2040-02-29", "2040-03-01")
    assert_array_equal(
        to_steps(dated("2018-10-01", "2019-09-30"), steps, "day", gaps="repeat"), [150, 150, 151]
    )


@pytest.mark.parametrize(
    "options, code",
    [
        ({"window": "Feb 30..Mar 1"}, "E640"),
        ({"summary": "meen"}, "E640"),
        ({"shift": "1.5 years"}, "E640"),
        ({"coverage": 90}, "E640"),
        ({"gaps": "guess"}, "E640"),
        ({"window": "August"}, "E641"),
        ({"shift": "3 days"}, "E641"),
    ],
)
def test_faults(options, code):
    with pytest.raises(LifecycleError, match=code):
        to_steps(yearly(2000, [1, 2]), [2000], "year", **options)
