"""Months and years within a dated model, and spin-up."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.engine.prepare import prepare
from lifecycle.loading import review_notes
from lifecycle.plan.interpreter import evaluate
from lifecycle.transforms.jvp import jvp, tangent_of
from lifecycle.transforms.vjp import gradient, gradient_of

BY_MONTH = {"dims": ["month"], "value": [10 * month for month in range(1, 13)]}


def dated(step="month", parameters=(), **formulas):
    time = {"first": "2019-10-01", "last": "2022-02-01", "step": f"1 {step}"}
    return {"time": time, "parameters": {"p": BY_MONTH, **dict(parameters)}, "formulas": formulas}


def test_a_parameter_by_month_gives_this_steps_value_or_all_twelve(run):
    formulas = {
        "now": "p",
        "june": "p[month=6]",
        "all": "sum(p * month, month)",
        "next": "p[month=mod(month, 12) + 1]",
    }
    model = lc.load(
        dated(**formulas, summer="mean(p[month=6..8], month)", januaries="sum(now[month=1], date)")
    )
    result = run(model)
    assert result.now[:4].values.tolist() == [100, 110, 120, 10] and result.next[2] == 10
    assert (result.june, result["all"], result.summer, result.januaries) == (60, 6500, 70, 30)
    assert run(model, {"p[month=10]": 1}).now[[0, 12]].values.tolist() == [1, 1]


@pytest.mark.parametrize("step", ["month", "day"])
def test_years_match_pandas_and_a_partial_one_is_missing(run, step):
    names = {"sum": "sum", "mean": "mean", "highest": "max", "lowest": "min"}
    formulas = {f"by_{name}": f"{name}(x, date, per=water_year)" for name in names}
    formulas |= {"late": "if(water_year > 2020, by_sum, 0)", "share": "x / by_sum[water_year=water_year]"}
    formulas |= {"calendar": "sum(x, date, per=year)", "so_far": "sum_so_far(x, restart=day_of_year == 1)"}
    result = run(dated(step, x="p + sin(day_of_year) + year", **formulas))
    x = result.x.to_series()
    years = x.groupby(x.index.year + (x.index.month >= 10))
    for name, theirs in names.items():
        np.testing.assert_allclose(result[f"by_{name}"], [*years.agg(theirs)[:2], np.nan])
    assert result.water_year.values.tolist() == [2020, 2021, 2022] and result.late[0] == 0
    assert result.share.sel(date=slice(None, "2020-09-30")).sum() == pytest.approx(1)
    np.testing.assert_allclose(result.calendar, [np.nan, x["2020"].sum(), x["2021"].sum(), np.nan])
    np.testing.assert_allclose(result.so_far, x.groupby(x.index.year).cumsum())


@pytest.mark.slow
def test_a_yearly_result_is_a_series_to_analyses(tmp_path):
    (tmp_path / "counts.csv").write_text("water year,count\n2019,5\n2020,1560\n2021,1560\n")
    counts = {"dims": ["water_year"], "gaps": "missing", "value": {"file": str(tmp_path / "counts.csv")}}
    graph = dated(parameters={"k": 1, "counts": counts}, yearly="sum(k * p, date, per=water_year)")
    graph["formulas"]["chancy"] = "sum(if(month == 1, uniform(0, 1), 0), date, per=water_year)"
    for data in ("counts", pd.Series({2020: 1560, 2021: 1560})):
        assert lc.fit(graph, {"k": (0, 5)}, {"yearly": data}).k == pytest.approx(2)
    risk = lc.viability(graph, "chancy", 0.5, replicates=2000, seed=1).probability
    np.testing.assert_allclose(risk.sel(water_year=[2020, 2021, 2022]), [0.5, 0.75, 0.75], atol=0.04)
    with pytest.raises(lc.LifecycleError, match="both by `date` and by `water_year`"):
        lc.load(dated(yearly="sum(p, date, per=water_year)", mixed="p / yearly"))


def spun(time, rates, **formulas):
    return {
        "time": time,
        "parameters": {"rate": {"dims": ["year"], "value": rates}, "start": "100 fish"},
        "stages": {"adults": {"initial": "start"}},
        "edges": {
            "adults -> adults": [
                {"name": "stay", "survival": "rate", "delay": "1 year"},
                {
                    "name": "born",
                    "offspring": "adults / (1 + adults / 300 fish)",
                    "delay": "4 years",
                    "in_transit": "7 fish",
                },
            ]
        },
        "formulas": {
            "clock": "elapsed",
            "tally": "sum_so_far(rate)",
            "recent": "running_sum(adults, 5)",
            **formulas,
        },
    }


@pytest.fixture(params=[2, 7])
def pair(request):
    """A spin-up, shorter or longer than the run, and the same written out as earlier years."""
    rates, years = [0.5, 0.9, 0.7], request.param
    goal = "mean(adults^2, year) + highest(adults, year) * adults[year=2001]"
    goal += " + sum(adults[year=2002 - mod(year, 2)]^2, year)"
    short = spun(
        {"first": 2000, "last": 2002, "spin_up": f"{years} years"}, rates, goal=goal, early="spinning_up"
    )
    long = spun({"first": 2000 - years, "last": 2002}, [*np.resize(rates, years).tolist(), *rates])
    return lc.load(short), lc.load(long)


def test_a_spin_up_is_the_same_as_earlier_years(run, pair):
    short, long = run(pair[0]), run(pair[1]).sel(year=slice(2000, None))
    for name in ("adults", "clock", "tally", "recent"):
        np.testing.assert_allclose(short[name], long[name], rtol=1e-14)
    a = long.adults.values
    assert short.goal == pytest.approx((a**2).mean() + a.max() * a[1] + (a[[2, 1, 2]] ** 2).sum())
    assert not short.early.any() and [note.code for note in review_notes(pair[0])] == ["W404"]


def test_the_ledger_opens_with_the_fish_of_the_spin_up(pair):
    short, long = lc.ledger(pair[0]), lc.ledger(pair[1]).sel(year=slice(2000, None))
    for name in ("opening", "closing", "imbalance"):
        np.testing.assert_allclose(short[name], long[name], atol=1e-10)


def test_a_gradient_reaches_through_the_spin_up(pair):
    prepared = prepare(pair[0], outputs=["goal"])
    plan, values = prepared.program.plan, dict(prepared.fixed)
    reverse = gradient(plan, plan.equations["goal"], plan.inputs)
    for name, value in values.items():
        (slopes,) = evaluate(reverse, [reverse.equations[gradient_of(name)]], values)
        for slope, step in zip(slopes.flat, 1e-6 * np.diag(value.ravel()), strict=True):
            moved = (values | {name: value + way * step.reshape(value.shape)} for way in (1, -1))
            up, down = (evaluate(plan, [plan.equations["goal"]], each)[0] for each in moved)
            assert slope == pytest.approx((up - down) / 2 / step.sum(), rel=1e-5)


def test_second_derivatives_reach_through_the_spin_up(pair):
    prepared = prepare(pair[0], outputs=["goal"])
    plan, values = prepared.program.plan, dict(prepared.fixed)
    reverse = gradient(plan, plan.equations["goal"], plan.inputs)
    slopes = {name: reverse.equations[gradient_of(name)] for name in values}
    second = jvp(reverse, slopes, {name: plan.inputs[name].dims for name in values})
    tangents = {tangent_of(name): value for name, value in values.items()}
    moved = [{name: value * (1 + h) for name, value in values.items()} for h in (1e-6, -1e-6)]
    for name, slope in slopes.items():
        up, down = (evaluate(reverse, [slope], each)[0] for each in moved)
        (found,) = evaluate(second, [second.equations[tangent_of(name)]], values | tangents)
        np.testing.assert_allclose(found, (up - down) / 2e-6, rtol=1e-5)


def test_a_spin_up_has_luck_and_flags_of_its_own(run):
    time = {"first": 2000, "last": 2001}
    formulas = {"x": "uniform(0, 1)", "before": "previous(x, 0, steps=2)"}
    plain, result = (
        run({"time": t, "formulas": formulas}, replicates=2, seed=1)
        for t in (time, time | {"spin_up": "2 years"})
    )
    assert (plain.x == result.x).all() and (result.before > 0).all() and (result.before != result.x).all()
    graph = {"time": time | {"spin_up": "3 years"}, "stages": {"a": None}}
    graph["edges"] = {"outside -> a": {"release": "1 fish", "survival": "1 + (spinning_up and year == 2001)"}}
    with pytest.warns(lc.LifecycleWarning, match="in year 2001 of the spin-up"):
        assert run(graph).flagged


def test_a_dated_run_repeats_only_if_it_is_whole_years():
    time = {"first": "2019-10-01", "last": "2021-09-30", "step": "1 day", "spin_up": "5 years"}
    assert lc.load({"time": time}).timeline.spin_up == 2 * 731 + 366
    with pytest.raises(lc.LifecycleError, match="cannot repeat"):
        lc.load({"time": time | {"last": "2021-06-30"}})
