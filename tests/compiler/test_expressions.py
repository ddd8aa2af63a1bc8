import math

import numpy as np
import pytest

import lifecycle as lc

nan = math.nan
BASE = {
    "time": {"first": 2000, "last": 2003},
    "units": ["turtle"],
    "dimensions": {"age": "1..4", "origin": ["wild", "reared"], "size": [10, 25, 70]},
    "parameters": {
        "n": {"dims": ["age"], "unit": "fish", "value": [40, 30, 20, 10]},
        "length": {"dims": ["age"], "unit": "mm", "value": [5, 9, 9, 2]},
        "patchy": {"dims": ["age"], "value": [1, "missing", 3, 8]},
        "fitness": {"dims": ["origin"], "value": [1, 0.5]},
        "price": {"dims": ["size"], "value": [1, 2, 4]},
        "mixing": {"dims": ["age", "to_age"], "value": np.arange(16).reshape(4, 4).tolist()},
        "flow": {"dims": ["year"], "unit": "cfs", "value": [100, 400, 200, 300]},
        "kind": {
            "dims": ["year"],
            "choices": ["reared", "wild"],
            "value": ["wild", "wild", "reared", "wild"],
        },
        "water": {"choices": ["dry", "fair", "wet"], "value": "fair"},
        "T": "50 degF",
        "m": 3,
    },
    "functions": {
        "twice(x)": "2 * x",
        "share_of(x, d)": "x / sum(x, d)",
        "smooth(x, keep=0.5)": "keep * previous(smooth(x, keep), x) + (1 - keep) * x",
        "last_year(x)": "previous(x, 0)",
        "ricker(n)": "n + 1",
    },
}

CASES = [
    ("-2^2 + 2^3^2 - 7 / 2 * 4", 494, "1"),
    ("m * 2 m", 6, "m"),
    ("216 m^2 / 4 m + 0.001 km", 55, "m"),
    ("sqrt(9 m^2)", 3, "m"),
    ("3 turtle * 4300 [egg/turtle]", 12900, "egg"),
    ("T - 5 degC", 9, "delta_degF"),
    ("T + 10 delta_degC", 68, "degF"),
    ("magnitude(T, degC)", 10, "1"),
    ("max(T, 15 degC)", 59, "degF"),
    ("1 < m <= 3 and not m == 2 or 0", 1, "1"),
    ("if(m > 2, 1 fish, 0 / 0 * 1 fish)", 1, "fish"),
    ("if(missing > 1, 1, 2)", nan, "1"),
    ("is_missing(patchy)", [0, 1, 0, 0], "1"),
    ("min(patchy, 2, m)", [1, nan, 2, 2], "1"),
    ("round(m - 0.5) + round(m + 0.5) + floor(0.5 - m)", 3, "1"),
    ("mod(-m, 5) + mod(m, -5)", 0, "1"),
    ("clip(n, 15 fish, 35 fish)", [35, 30, 20, 15], "fish"),
    ("log10(1000 / m * 3) + log(exp(m)) + sin(pi / 2) + cos(0) + abs(-m)", 11, "1"),
    ("ratio(n, age - 1, 7 fish)", [7, 30, 10, 10 / 3], "fish"),
    ("interpolate(flow, [150 cfs, 250 cfs, 350 cfs], [0, 1, m])", [0, 3, 0.5, 2], "1"),
    ("interpolate(5 * m + 2.5, size, price)", 1.5, "1"),
    ("interpolate(patchy, [0, 10], [0 m, 1 m])", [0.1, nan, 0.3, 0.8], "m"),
    ("n[age=3]", 20, "fish"),
    ("n[age=m + 1]", 10, "fish"),
    ("n[age=2..3]", [nan, 30, 20, nan], "fish"),
    ("sum(n[age=2..3] * age, age)", 120, "fish"),
    ("mean(n[age=2..4], age)", 20, "fish"),
    ("if(age < 4, n[age=age + 1], 0)", [30, 20, 10, 0], "fish"),
    ("price[size=m * 5 + 10]", 2, "1"),
    ("mixing[age=to_age, to_age=age][age=1]", [0, 4, 8, 12], "1"),
    ("fitness[origin=kind]", [1, 1, 0.5, 1], "1"),
    ('fitness[origin="reared"] + (kind == wild)', [1.5, 1.5, 0.5, 1.5], "1"),
    ("if(origin != wild, 2, 3)", [3, 2], "1"),
    ("sum(n * fitness, age, origin)", 150, "fish"),
    ("total(each(n, origin))", 200, "fish"),
    ("product(age, age)", 24, "1"),
    ("highest(length, age) - lowest(length, age)", 7, "mm"),
    ("label_of_highest(length, age)", 2, "1"),
    ("label_of_highest(flow, year)", 2001, "1"),
    ("label_of_highest(patchy, age)", nan, "1"),
    ("mean(age, age, weights=n)", 2, "1"),
    ("sd(age, age)", np.std([1, 2, 3, 4], ddof=1), "1"),
    ("sd(age, age, weights=n)", 1, "1"),
    ("sum(patchy, age)", nan, "1"),
    ("mean(patchy, age, skip_missing=true)", 4, "1"),
    ("highest(patchy, age, skip_missing=true)", 8, "1"),
    ("mean(patchy, age, weights=age != 2)", 4, "1"),
    ("cumulative(n, age)", [40, 70, 90, 100], "fish"),
    ("cumulative(n, age, by=-length, exclusive=true)", [50, 0, 30, 90], "fish"),
    ("cumulative(flow, year, exclusive=true)", [0, 100, 500, 700], "cfs"),
    ("flow / mean(flow, year)", [0.4, 1.6, 0.8, 1.2], "1"),
    ("sd(flow[year=2001..2003], year)", 100, "cfs"),
    ("sum(m, year)", 12, "1"),
    ("flow[year=year + 2]", [200, 300, nan, nan], "cfs"),
    ("previous(flow, missing, steps=2)", [nan, nan, 100, 400], "cfs"),
    ("previous(flow, 0, steps=age - 1)[year=2002]", [200, 400, 100, 0], "cfs"),
    ("previous(previous(flow, 0), 0)", [0, 0, 100, 400], "cfs"),
    ("previous(kind, reared) == wild", [0, 1, 1, 0], "1"),
    ("(elapsed + step) / 1 year", [1, 2, 3, 4], "1"),
    ("twice(twice(n))[age=4]", 40, "fish"),
    ("share_of(n, age)", [0.4, 0.3, 0.2, 0.1], "1"),
    ("smooth(flow)", [100, 250, 225, 262.5], "cfs"),
    ("last_year(flow) + last_year(2 * flow)", [0, 300, 1200, 600], "cfs"),
    ("ricker(m)", 4, "1"),
    ("previous(T + 12.6 delta_degF, 20 degC) <= 17 degC", [0, 1, 1, 1], "1"),
    ("(dry < wet) + 2 * (wet < dry)", 1, "1"),
    ("if(age < 3, wet, dry) > dry", [1, 1, 0, 0], "1"),
    ("max(wet, dry) == wet", 1, "1"),
    ("highest(if(age < 3, wet, dry), age) == wet", 1, "1"),
    ("label_of_highest(if(age > 2, wet, dry), age)", 3, "1"),
    ("cumulative(n, age, by=if(age < 3, wet, dry))", [70, 100, 20, 30], "fish"),
]


def with_formulas(**formulas):
    return BASE | {"formulas": formulas}


@pytest.fixture(scope="module", params=["native", "numpy"])
def results(request):
    model = with_formulas(**{f"f{number}": case[0] for number, case in enumerate(CASES)})
    return lc.run(model, backend=request.param)


@pytest.mark.parametrize("number", range(len(CASES)), ids=[case[0] for case in CASES])
def test_value_and_unit(results, number):
    _, expected, unit = CASES[number]
    result = results[f"f{number}"]
    np.testing.assert_allclose(result, np.array(expected, dtype=float), rtol=1e-14, strict=True)
    assert result.units == unit


def test_a_formula_keeps_state_whose_unit_and_dimensions_come_from_later_terms(run):
    model = with_formulas(pile="last_year(heap) + n", heap="pile * fitness")
    result = run(model).pile.sel(year=2002, age=1)
    assert (result.values.tolist(), result.units) == ([120, 70], "fish")


def test_a_formula_reports_in_the_unit_that_it_asserts(run):
    result = run(with_formulas(few={"value": "total(n)", "unit": "thousand fish"}, again="few + 1 fish"))
    assert (result.few, result.few.units, result.again) == (0.1, "thousand fish", 101)


def test_a_text_label_is_reported_by_its_position(run):
    best = run(with_formulas(best="label_of_highest(-fitness, origin)")).best
    assert (best, best.labels) == (1, '["wild", "reared"]')


def test_a_computed_label_out_of_range_is_missing_and_flagged(run):
    with pytest.warns(lc.LifecycleWarning, match="The label `m` is 9, which is not one of `age`'s"):
        result = run(with_formulas(picked="n[age=m]"), lc.grid(m=[2, 9, 2.5]))
    np.testing.assert_array_equal(result.picked, [30, nan, nan])
    assert result.flagged.values.tolist() == [False, True, True]


def test_dates(run):
    formulas = {
        "wet": "day_of_year",
        "march": "sum(wet[month=3], date)",
        "leap": "wet[date=2020-02-29]",
        "after": "sum(date >= 2020-03-02, date)",
        "peak": "label_of_highest(-abs(wet - 61), date)",
        "wait": "peak - 2020-02-28",
        "rent": "sum(58 [USD/month] * step * (month == 2), date)",
    }
    result = run(
        {"time": {"first": "2020-02-27", "last": "2020-03-03", "step": "1 day"}, "formulas": formulas}
    )
    assert [result[name] for name in ("march", "leap", "after", "peak", "wait")] == [186, 60, 2, 3, 2]
    assert (result.rent, result.peak.units) == (pytest.approx(6), "days since 2020-02-27")


def test_elapsed_months_are_the_calendar_s(run):
    formulas = {
        "days": "elapsed",
        "months": {"value": "elapsed", "unit": "month"},
        "late": "elapsed >= 2 month",
        "steps": "elapsed / step",
        "loss": "-elapsed * 3 [fish/month]",
        "years": "24 * elapsed / 1 year",
        "pace": "ratio(4 month, elapsed, 0)",
        "daily": "elapsed * 1 [1/day] * step / step",
        "plain": "magnitude(elapsed, day) / step",
    }
    result = run(
        {"time": {"first": "2021-01-01", "last": "2021-03-01", "step": "1 month"}, "formulas": formulas}
    )
    assert {name: result[name].values.tolist() for name in formulas} == {
        "days": [0, 31, 59],
        "months": [0, 1, 2],
        "late": [0, 0, 1],
        "steps": [0, 1, 2],
        "loss": [0, -3, -6],
        "years": [0, 2, 4],
        "pace": [0, 4, 2],
        "daily": [0, 31, 59],
        "plain": [0, 31, 59],
    }


@pytest.mark.parametrize(
    ("expression", "code", "words"),
    [
        ("flwo * 2", "E301", "Did you mean `flow`?"),
        ("twise(2)", "E301", "Did you mean `twice`?"),
        ("m(2)", "E301", "To multiply, write `m * (...)`"),
        ("month", "E301", "only in a dated model"),
        ("twice(1, 2)", "E302", "It is written `twice(x)`"),
        ("mean(n, age, weight=n)", "E302", "Did you mean `weights`?"),
        ("max(n)", "E302", "write `highest(x, age)`"),
        ("sum(n)", "E302", "`total(x)` sums over every dimension but time"),
        ("interpolate(m, [2, 1], [1, 2])", "E302", "do not rise"),
        ("interpolate(m, [1, 2], [1])", "E302", "differ in length"),
        ("n + 5", "E303", "`5` is a pure number, but to go with `n` it must be in fish"),
        ("min(n, 5 smolt)", "E303", "is in smolt"),
        ("log(flow)", "E303", "`magnitude(..., cfs)`"),
        ("n^m", "E303", "a power that is not constant"),
        ("n^13", "E303", "the base of a power of 13 must be a pure number"),
        ("floor(length)", "E303", "unless a count"),
        ("T > 0", "E303", "must be a temperature in degF"),
        ("T + 2 degC", "E304", "cannot be added to another"),
        ("2 * T", "E304", "cannot be multiplied"),
        ("sum(T, year)", "E304", "cannot be summed"),
        ("kind + 1", "E305", "`kind` is a label"),
        ("if(n, 1, 0)", "E305", "a test is needed"),
        ("[1, 2]", "E305", "belong in a parameter"),
        ("n[age=7]", "E306", "Its labels are 1, 2, 3 and 4"),
        ("fitness[origin=wlid]", "E306", "Did you mean `wild`?"),
        ("flow[year=2017]", "E306", "The run is 2000..2003"),
        ("sum(n, aeg)", "E306", "Did you mean `age`?"),
        ('kind == "dry"', "E306", "`kind` is never `dry`"),
        ("sum(fitness, age)", "E307", "`fitness` has no dimension `age`"),
        ("n - n[age=2..4]", "E307", "some lack age 1"),
        ("x + 1", "E401", "x -> x"),
        ("previous(mean(x, year), 0)", "E402", "looks across the whole run"),
        ("previous(x, 1 m) * 2 m", "E303", "like its initial value"),
        ("previous(n, 0, steps=year - 1999)", "E408", "not by time"),
        ("previous(n, 0, steps=1.5)", "E408", "comes to 1.5 steps"),
    ],
)
def test_faults(expression, code, words):
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load(with_formulas(x=expression))
    assert [fault.code for fault in caught.value.faults] == [code]
    assert words in str(caught.value)


@pytest.mark.slow
def test_functions_that_double_at_each_level_are_refused():
    functions = {f"f{i}(x)": f"f{i - 1}(x) + f{i - 1}(x + 1)" for i in range(1, 40)} | {"f0(x)": "x"}
    with pytest.raises(lc.LifecycleError, match="E308"):
        lc.load(BASE | {"functions": functions, "formulas": {"x": "f39(m)"}})


def test_many_misspelt_names_are_all_reported_but_only_the_first_get_a_suggestion():
    formulas = {"rate": "1"} | {f"slip_{n}": "rtae" for n in range(60)}
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load({"time": {"first": 1, "last": 2}, "formulas": formulas})
    remedies = [fault.remedy for fault in caught.value.faults]
    assert len(remedies) == 60
    assert remedies.count("Did you mean `rate`?") == 40


def test_a_long_chain_of_formulas_needs_no_deep_stack():
    chain = {f"f{i}": f"f{i + 1} + m" for i in range(1500)} | {"f1500": "0"}
    assert lc.run(with_formulas(**chain), keep="f0", backend="numpy").f0 == 4500
