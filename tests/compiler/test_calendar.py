"""Months and years in dated models, against pandas' calendar."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lifecycle as lc


def formulas(first, last, step, entries, run=None, **more):
    graph = {"time": {"first": first, "last": last, "step": f"1 {step}"}, "formulas": entries, **more}
    return run(graph) if run else lc.run(graph, backend="numpy")


def later(date, months):
    return date + pd.DateOffset(months=int(months))


def months_between(start, end):
    whole = 12 * (end.year - start.year) + end.month - start.month
    whole -= later(start, whole) > end
    return whole + (end - later(start, whole)) / (later(start, whole + 1) - later(start, whole))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_spans_follow_the_calendar(seed):
    random, step = np.random.default_rng(seed), ["day", "week", "month"][seed % 3]
    first = pd.Timestamp(random.choice([1898, 1999, 2019, 2098]), random.integers(1, 13), 1)
    first = first if step == "month" else first + pd.Timedelta(days=int(random.choice([14, 28, 29, 30])))
    other, n = first + pd.Timedelta(days=int(random.integers(-900, 900))), int(random.integers(1, 14))
    entries = {
        "since": f"(date - {other:%F}) / 1 month",
        "months": {"value": "elapsed", "unit": "month"},
        "twice": "(elapsed + elapsed * 1) / 1 month",
        "years": "floor(elapsed / 1 year)",
        "on": "date + wait",
        "back": "date - (wait + 1 year)",
        "mixed": "date + (wait + 10 day)",
        "reached": "elapsed >= wait",
        "counted": "(sum_so_far(1) - 1) * step >= wait",
        "capped": "min(elapsed, wait) / 1 month",
        "after": "max(elapsed - wait, 0) / 1 day",
        "either": "if(month > 6, elapsed, wait) / 1 month",
        "again": "mod(elapsed, 1 year) / 1 day",
        "before": "previous(elapsed, 0 day) / 1 month",
        "clock": "(sum_so_far(step) - step) / 1 month",
        "longest": "highest(elapsed, date) / 1 month",
        "held": "date + previous(wait, wait)",
        "away": f"abs(date - {other:%F}) / 1 month",
    }
    last = f"{later(first, 15 if step == 'day' else 30):%F}"
    parameters = {"wait": f"{n} month"}
    if step == "day":  # A formula's dates are worked out as it compiles, which is quicker.
        entries, parameters = entries | parameters, {}
    result = formulas(f"{first:%F}", last, step, entries, parameters=parameters)
    dates = pd.DatetimeIndex(result.date.values)
    months = np.array([months_between(first, date) for date in dates])
    since = np.array([months_between(other, date) for date in dates])
    expected = {
        "since": since,
        "months": months,
        "twice": 2 * months,
        "years": months // 12,
        "on": (later(dates, n) - first).days,
        "back": (later(dates, -n - 12) - first).days,
        "mixed": (later(dates, n) - first).days + 10,
        "reached": dates >= later(first, n),
        "counted": dates >= later(first, n),
        "capped": np.minimum(months, n),
        "after": np.maximum((dates - later(first, n)).days, 0),
        "either": np.where(dates.month > 6, months, n),
        "again": [(date - later(first, m // 12 * 12)).days for date, m in zip(dates, months, strict=True)],
        "before": [0, *months[:-1]],
        "clock": months,
        "longest": months[-1],
        "held": (later(dates, n) - first).days,
        "away": abs(since),
    }
    for name, values in expected.items():
        assert_allclose(result[name], values, rtol=1e-12, atol=1e-12, err_msg=name)


def test_a_month_before_is_a_step_and_a_leap_day_falls_back(run):
    entries = {
        "before": "month[date=date - 1 month]",
        "leap": "2020-02-29 + wait == 2021-02-28",
        "steps": "wait / step",
        "sum": {"value": "wait + 3 month", "unit": "month"},
        "survival": "0.2 [1/year] * 6 month",
    }
    result = formulas("2020-01-01", "2020-04-01", "month", entries, run, parameters={"wait": "1 year"})
    assert_array_equal(result.before, [np.nan, 1, 2, 3])
    assert [float(result[name]) for name in ("leap", "steps", "sum", "survival")] == [1, 12, 15, 0.1]


@pytest.mark.parametrize("step", ["day", "month"])
def test_a_rate_uses_the_step_s_own_length(step):
    entries = {
        "yearly": "sum(100 [fish/year] * step, date)",
        "monthly": "sum(1 [fish/month] * step, date)",
        "share": "sum(step / 1 year, date)",
        "february": "(1 month / 1 day)[date=2020-02-01]",
        "length": "sum(step, date) / 1 year",
    }
    result = formulas("2020-01-01", "2020-12-31", step, entries)
    assert_allclose([result[name] for name in entries], [100, 12, 1, 29, 1], rtol=1e-9)


def test_twenty_years_of_days_end_on_the_anniversary():
    entries = {
        "on": "elapsed >= 20 year",
        "age": {"value": "elapsed", "unit": "year"},
        "old": "age >= 18 month",
    }
    result = formulas("1980-01-01", "2001-12-31", "day", entries, lc.run)
    assert_array_equal(result.on, result.date >= np.datetime64("2000-01-01"))
    assert_array_equal(result.old, result.date >= np.datetime64("1981-07-01"))
    assert (np.diff(result.age) > 0).all() and result.age[7305] == 20


def delayed(step, delay):
    return {
        "time": {"first": "2020-01-01", "last": "2021-12-31", "step": f"1 {step}"},
        "stages": {"a": {}, "b": {}},
        "edges": {"outside -> a": {"release": "1 fish"}, "a -> b": {"delay": delay, "in_transit": 0}},
    }


@pytest.mark.parametrize(
    ("step", "delay", "months"),
    [("month", "1 year + 3 month", 15), ("day", "1 month", 1), ("day", "1 year", 12)],
)
def test_a_delay_ends_on_the_same_day_of_a_later_month(run, step, delay, months):
    result = run(delayed(step, delay))
    dates = pd.DatetimeIndex(result.date.values)
    assert_array_equal(result.b, later(dates, months).value_counts().reindex(dates, fill_value=0))


def test_months_are_no_whole_number_of_weeks():
    with pytest.raises(lc.LifecycleError, match="whole number of steps"):
        lc.load(delayed("week", "1 month"))


def test_a_window_may_be_a_month_of_days(run):
    entries = {"days": "running_sum(1, 1 month)", "then": "previous(day_of_year, 0, steps=1 month)"}
    result = formulas("2020-01-01", "2020-04-30", "day", entries, run)
    dates = pd.DatetimeIndex(result.date.values)
    assert_array_equal(result.days[30:], (dates - later(dates, -1)).days[30:])
    assert_array_equal(result.then, [0] * 31 + list(later(dates, -1).day_of_year[31:]))
