"""Faults that users of similar tools have met. Each stands for a kind."""

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import lifecycle as lc
from tests.graphs import graph_from

YEAR = {"first": 2000, "last": 2000}


def formulas(parameters, time=YEAR, **entries):
    return {"time": time, "parameters": parameters, "formulas": entries}


@pytest.mark.parametrize("temperature", ["57.2 degF", "14 degC", "287.15 K", "57.2 °F"])
@pytest.mark.parametrize("declared", [True, False])
def test_a_temperature_is_not_taken_for_a_difference(run, temperature, declared):
    parameters = {"b": "0.026 /degC/day", "T": temperature if declared else "40 degF"}
    model = formulas(parameters, survival="exp(-b * max(T - 12 degC, 0) * 10 days)")
    assert run(model, {} if declared else {"T": temperature}).survival == pytest.approx(0.594521, abs=5e-7)


@pytest.mark.parametrize("limit", ["limit", "17 degC", "290.15 K"])
def test_conversion_noise_does_not_cross_a_threshold(run, limit):
    tests = {"at_most": f"T <= {limit}", "at_least": f"T >= {limit}", "below": f"T < {limit}"}
    model = formulas({"T": "62.6 degF", "limit": "17 degC"}, above=f"{limit} < T", **tests)
    for inputs in ({}, {"T": "17 degC"}, {"limit": "62.6 degF"}):
        result = run(model, inputs)
        assert [result[name] for name in ("at_most", "at_least", "below", "above")] == [1, 1, 0, 0]
    assert run(model, {"T": 62.600001}).at_most == 0


def test_conversion_noise_does_not_cross_a_whole_number(run):
    lengths = lc.grid(length=np.arange(1, 200) * 0.3048)
    result = run(formulas({"length": "1 m", "span": "1 ft"}, spans="floor(length / span)"), lengths)
    assert result.spans.values.tolist() == list(range(1, 200))


@pytest.mark.parametrize("stock", ["1000 fish", "1 thousand fish", "0.001 million fish"])
def test_no_scale_is_lost_with_a_unit(run, stock):
    result = run(formulas({"stock": stock, "rate": "20 %"}, named="stock * rate", written="stock * 20 %"))
    assert (result.named, result.written, result.named.units) == (200, 200, "fish")


def test_a_percentage_is_replaced_by_a_plain_number(run):
    assert run(formulas({"rate": "21 %"}, caught="1000 fish * rate"), {"rate": 0.3}).caught == 300


def test_yaml_does_not_retype_a_value(run, tmp_path):
    model = graph_from(
        tmp_path,
        """
        time: {first: 2000, last: 2000}
        dimensions: {origin: [NO, HO], tag: [010, 020]}
        parameters:
          capacity: 1e6
          start: {dims: [origin], value: {NO: 2e6, HO: 0}}
          marked: {dims: [tag], value: [1, 2]}
        formulas:
          left: 0.5 * start / (1 + 0.5 * start / capacity)
          chosen: left[origin=NO] * marked[tag=020]
        """,
    )
    result = run(model)
    assert (result.left.sel(origin="NO"), result.chosen) == (500_000, 1_000_000)


def two_origins(survival):
    return {
        "time": YEAR,
        "dimensions": {"origin": ["natural", "hatchery"]},
        "parameters": {
            "start": {"dims": ["origin"], "unit": "fish", "value": [1000, 100]},
            "survival": {"dims": ["origin"], "value": survival},
        },
        "stages": {"young": {"dims": ["origin"], "initial": "start"}, "old": None},
        "edges": {"young -> old": {"survival": "survival"}},
    }


def test_values_match_by_label_and_not_by_position(run):
    backwards = {"hatchery": 0.1, "natural": 0.5}
    assert run(two_origins(backwards)).old == 510
    series = pd.Series(backwards)
    for given in (backwards, series, xr.DataArray(series.rename_axis("origin"))):
        assert run(two_origins([1, 1]), {"survival": given}).old == 510


def test_no_label_is_dropped():
    shifted = {3: 0.2, 4: 0.6, 5: 1}
    model = formulas({"maturation": {"dims": ["age"], "value": 0.5}}, doubled="2 * maturation")
    model["dimensions"] = {"age": "2..4"}
    for given in (shifted, pd.Series(shifted)):
        with pytest.raises(lc.LifecycleError, match=r"(?s)\b2\b.*\b5\b|\b5\b.*\b2\b"):
            lc.run(model, {"maturation": given})
    model["parameters"]["maturation"]["value"] = shifted
    with pytest.raises(lc.LifecycleError, match=r"(?s)\b2\b.*\b5\b|\b5\b.*\b2\b"):
        lc.load(model)
    model = formulas({"n": {"dims": ["age"], "value": 1}}, mature="n[age=2..4] * n[age=3..5]")
    with pytest.raises(lc.LifecycleError, match="some lack age 2 and 5"):
        lc.load(model | {"dimensions": {"age": "1..5"}})


def decay(survival=0.5, last=2002):
    return {
        "time": {"first": 2000, "last": last},
        "parameters": {"survival": survival, "capacity": "2000 fish"},
        "stages": {"stock": {"initial": "capacity / 2"}},
        "edges": {"stock -> stock": {"survival": "survival", "delay": "1 year"}},
    }


def test_a_series_may_not_be_shorter_than_the_run():
    short = {2000: 0.5, 2001: 0.5, 2002: 0.5}
    declared = {"dims": ["year"], "value": short}
    for attempt in (
        lambda: lc.load(decay(declared, last=2004)),
        lambda: lc.run(decay(declared), time={"last": 2004}),
        lambda: lc.run(decay(last=2004), {"survival": pd.Series(short).rename_axis("year")}),
    ):
        with pytest.raises(lc.LifecycleError, match=r"`survival` has no value for 2003\.\.2004"):
            attempt()


@pytest.mark.parametrize(("year", "days", "volume"), [(2019, 28, 55_537.2), (2020, 29, 57_520.7)])
def test_leap_days_count(run, year, days, volume):
    summed = {"value": "sum(flow * step, date)", "unit": "acre_foot"}
    for last, step in ((f"{year}-02-{days}", "1 day"), (f"{year}-02-01", "1 month")):
        time = {"first": f"{year}-02-01", "last": last, "step": step}
        assert run(formulas({"flow": "1000 cfs"}, time, volume=summed)).volume == pytest.approx(
            volume, abs=0.05
        )


def test_october_opens_the_water_year(run):
    time = {"first": "2019-09-30", "last": "2019-10-01", "step": "1 day"}
    assert run(formulas({}, time, season="water_year")).season.values.tolist() == [2019, 2020]


def test_one_run_does_not_change_the_next(run):
    model = lc.load(decay())
    ends = []
    for inputs in ({}, {"survival": 0.8}, {}):
        result = run(model, inputs)
        ends.append(float(result.stock[-1]))
        result.stock[:] = -1
    assert ends == pytest.approx([250, 640, 250])


def test_every_input_has_its_effect(run):
    for capacity in (4000, "4 thousand fish"):
        assert run(decay(), {"capacity": capacity}).stock[0] == 2000
    with pytest.raises(lc.LifecycleError, match="Did you mean `capacity`"):
        run(decay(), {"capacty": 4000})


def test_words_have_the_meanings_of_the_field(run):
    flow = {"value": "flow", "unit": "m^3/s"}
    result = run(formulas({"salt": "35 ppt", "flow": "1 cfs"}, share="salt * 1", metric=flow))
    assert (result.share, result.metric) == (pytest.approx(0.035), pytest.approx(0.028316846592))
    with pytest.raises(lc.LifecycleError, match="does not say what is counted"):
        lc.load(formulas({"n": "5 count"}))
    time = {"first": "2020-01-01", "last": "2020-03-01", "step": "1 month"}
    assert run(formulas({}, time, days="1 month / 1 day")).days.values.tolist() == [31, 29, 31]


def test_a_quantity_from_another_registry_is_taken_by_its_text(run):
    quantity = pint.UnitRegistry().Quantity
    model = formulas({"depth": "1 m", "T": "10 degC"}, deep="depth", warm="T")
    result = run(model, {"depth": quantity(250, "cm"), "T": quantity(62.6, "degF")})
    assert (result.deep, result.warm) == (2.5, 17)
    assert run(model, lc.grid(depth=quantity([1, 2], "km"))).deep.values.tolist() == [1000, 2000]
