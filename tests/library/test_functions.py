"""Known answers for the standard functions."""

import math

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.model.library import library

NAN = math.nan
PARAMETERS = {
    "n": {"dims": ["origin"], "unit": "egg", "value": [1.5e6, 0.5e6]},
    "s": {"dims": ["year"], "unit": "fish", "value": [100, 400, 0, 200, 800]},
    "gappy": {"dims": ["year"], "unit": "fish", "value": [1, "missing", 3, 5, 7], "gaps": "missing"},
}
# Expression: its value and unit.
ANSWERS = {
    "beverton_holt(beverton_holt(2e6 egg, 0.4, 1e6 fry), 0.2, 1e5 smolt)": (8e5 / 17, "smolt"),
    "beverton_holt(2e6, 0.5, 1e6)": (5e5, ""),
    "beverton_holt(1000 fish, 2000 [smolt/fish], 2e6 smolt)": (1e6, "smolt"),
    "beverton_holt(n, 0.5, 1e6 smolt, total=sum(n, origin))": ([375000, 125000], "smolt"),
    "beverton_holt(0 egg, 0.5, 0 smolt)": (0, "smolt"),
    "hockey_stick(n, 0.1, 1e5 smolt)": ([1e5, 5e4], "smolt"),
    "hockey_stick(n, 0.1, 1e5 smolt, total=sum(n, origin))": ([75000, 25000], "smolt"),
    "hockey_stick(0 egg, 0.1, 1e5 smolt)": (0, "smolt"),
    "ricker(1000 fish, 5 [smolt/fish], 1 / 1000 fish)": (5000 / math.e, "smolt"),
    "larkin(s, 2, 1 / 100 fish, 1 / 200 fish, b3=1 / 50 fish)": (
        [200 * math.exp(-1), 800 * math.exp(-4.5), 0, 400 * math.exp(-4), 1600 * math.exp(-17)],
        "fish",
    ),
    "logistic(log(3))": (0.75, ""),
    "logistic(-1000)": (0, ""),
    "logit(20 %)": (-math.log(4), ""),
    "rate_to_survival(0.2 / 1 year)": (math.exp(-0.2), ""),
    "rate_to_survival(0.01 / 1 day, 2 week)": (math.exp(-0.14), ""),
    "heat_survival(57.2 degF, 12 degC, 0.026 / (1 delta_degC * 1 day), 10 day)": (math.exp(-0.52), ""),
    "heat_survival(11 degC, 12 degC, 0.026 / (1 delta_degC * 1 day))": (1, ""),
    "triangular_cdf(year, 1, 2, 5)": ([0, 1 / 4, 2 / 3, 11 / 12, 1], ""),
    "triangular_cdf(year * 1 day, 2 day, 2 day, 4 day)": ([0, 0, 0.75, 1, 1], ""),
    "baranov(0.3, 0.2)": (0.6 * (1 - math.exp(-0.5)), ""),
    "baranov(0, 0)": (0, ""),
    "escapement_goal(s, 200 fish)": ([0, 0.5, 0, 0, 0.75], ""),
    "escapement_goal(s, 200 fish, floor=0.1)": ([0.1, 0.5, 0.1, 0.1, 0.75], ""),
    "ramp(s, 100 fish, 400 fish, 0.1, 0.7)": ([0.1, 0.7, 0.1, 0.3, 0.7], ""),
    "ramp(s, 200 fish, 200 fish)": ([0, 1, 0, 1, 1], ""),
    "ramp(23.5 degC, 22 degC, 25 degC)": (0.5, ""),
    "mark_selective_catch(0.5, 0.8, retention=0.9)": (0.36, ""),
    "mark_selective_deaths(0.5, 0.8, 0.1, retention=0.9)": (0.014, ""),
    "phos(500 fish, 600 fish, gamma=0.8)": (0.4, ""),
    "pnob(30 fish, 70 fish)": (0.3, ""),
    "pni(0.3, 0.2)": (0.6, ""),
    "ford_fitness(90, 100, 10, sqrt(10))": (math.exp(-100 / 220), ""),
    "ford_response(90, 100, 10, sqrt(10), 0.5)": (90 + 0.5 * ((90 * 100 + 100 * 10) / 110 - 90), ""),
    "geometric_mean(s[year=1..2], year)": (200, "fish"),
    "geometric_mean(s, year)": (0, "fish"),
    "geometric_mean(n, origin)": (math.sqrt(0.75e12), "egg"),
    "sum_so_far(s)": ([100, 500, 500, 700, 1500], "fish"),
    "running_mean(s, 2)": ([NAN, 250, 200, 100, 500], "fish"),
    "running_mean(gappy, 2)": ([NAN, NAN, NAN, 4, 6], "fish"),
    "running_geometric_mean(s, 2)": ([NAN, 200, 0, 0, 400], "fish"),
}


def formulas(expressions, **more):
    graph = {
        "time": {"first": 1, "last": 5},
        "dimensions": {"origin": ["natural", "hatchery"]},
        "parameters": PARAMETERS,
        "formulas": expressions,
    }
    return lc.run(graph | more, backend="numpy")


@pytest.mark.parametrize("expression", ANSWERS)
def test_known_answer(expression):
    expected, unit = ANSWERS[expression]
    found = formulas({"x": {"value": expression, "unit": unit or "1"}}).x
    np.testing.assert_allclose(found, np.broadcast_to(expected, found.shape), rtol=1e-12)


def test_every_function_has_a_doc():
    assert all(function.doc for function in library().values())


def test_degree_days_add_up_by_date():
    graph = {
        "time": {"first": "2020-02-28", "last": "2020-03-01", "step": "1 day"},
        "parameters": {"water": {"dims": ["date"], "unit": "degF", "value": [50, 41, 59]}},
        "formulas": {
            "all": {"value": "degree_days(water)", "unit": "delta_degC * day"},
            "excess": {"value": "degree_days(water, 8 degC)", "unit": "delta_degC * day"},
            "smooth": "running_mean(all, 2)",
        },
    }
    result = lc.run(graph, backend="numpy")
    np.testing.assert_allclose(result["all"], [10, 15, 30])
    np.testing.assert_allclose(result.excess, [2, 2, 9])
    np.testing.assert_allclose(result.smooth, [NAN, 12.5, 22.5])


def rearing(capacity):
    return {
        "time": {"first": 1, "last": 2},
        "stages": {"eggs": {"unit": "egg", "initial": "2e6 egg"}, "smolts": {"unit": "smolt"}},
        "edges": {"eggs -> smolts": {"survivors": f"beverton_holt(taken, 0.5, {capacity})"}},
    }


def test_eggs_become_smolts_on_an_edge():
    result = lc.run(rearing("1e6 smolt"))
    np.testing.assert_allclose(result.smolts, [5e5, 0])
    assert not result.flagged


@pytest.mark.parametrize("capacity", ["1e6 fry", "1e6", "1e6 m^2"])
def test_a_capacity_in_another_unit_is_refused(capacity):
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load(rearing(capacity))
    assert caught.value.code == "E303"


def test_a_default_may_use_an_earlier_argument_but_not_itself():
    functions = {"area(a, b=2 * a)": "a * b", "shifted(x, s=s)": "x + s"}
    result = formulas({"x": "area(3)", "y": "shifted(1 fish)"}, functions=functions)
    assert result.x == 18
    assert result.y[0] == 101
