"""`previous` reads its argument out of turn, and a function reads each of its own once. Neither may show."""

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.compiler.program import program_of

BASE = {
    "time": "2000..2003",
    "dimensions": {"age": "1..3"},
    "parameters": {
        "rate": {"dims": ["age"], "value": [0.1, 0.2, 0.3]},
        "short": {"dims": ["year"], "unit": "fish", "value": {2000: 1, 2001: 2}},
    },
    "functions": {
        "held(x)": "previous(x, x)",
        "from_start(x)": "previous(0, x)",
        "size(x)": "if(x > 0, x, -x)",
    },
}
# Until 2002 there is such a label, and in 2003 there is none.
RUNS_OUT = "rate[age=year - 1999]"


def with_formula(expression):
    return BASE | {"formulas": {"y": expression}}


@pytest.mark.parametrize(
    ("expression", "last"),
    [
        ("if(age == 1, 10, previous(y[age=age - 1], each(0, age)))", [10, 10, 10]),
        ("if(age == 1, 9, previous(previous(rate[age=age - 1], 0), 0))", [9, 0.1, 0.2]),
        ("if(age == 1, 9, held(rate[age=age - 1]))", [9, 0.1, 0.2]),
        ("if(age == 1, 9, previous(normal(5, age - 2), 0))", [9, 5, 5]),
        (f"if(year > 2000, previous({RUNS_OUT}, 0), 0)", 0.3),
        ("if(year < 2003, previous(rate[age=year - 1998], 0), 7)", 7),
        ("if(year > 2001, previous(rate[age=year - 1998], 0, steps=age + 1), 0)", [0.3, 0.2, 0]),
        (f"previous(4, {RUNS_OUT})", 4),
    ],
)
def test_a_value_that_is_not_used_raises_no_flag(run, expression, last):
    result = run(with_formula(expression), strict=True)
    np.testing.assert_allclose(result.y.sel(year=2003), last)


@pytest.mark.parametrize(
    ("expression", "when"),
    [
        ("previous(rate[age=age - 1], 0)", "in every step, from year 2000 at age=1"),
        ("if(age < 3, previous(held(rate[age=age - 1]), 0), 0)", "at age=1"),
        ("if(year > 2000, previous(rate[age=year - 2000], 0), 0)", "in year 2001"),
        ("previous(4, rate[age=year - 2001], steps=2)", "in year 2000"),
    ],
)
def test_a_value_that_is_used_does(run, expression, when):
    with pytest.warns(lc.LifecycleWarning, match=f"which is not one of `age`'s, .*{when}"):
        assert run(with_formula(expression)).flagged


def test_where_excuses_what_previous_reads(run):
    edge = {"where": "age > 1", "survival": "previous(rate[age=age - 1], 1)"}
    stages = {"a": {"dims": ["age"], "given": "each(100 fish, age)"}, "b": None}
    result = run(BASE | {"stages": stages, "edges": {"a -> b": edge}}, strict=True)
    np.testing.assert_allclose(result.b, [200, 30, 30, 30])


def test_a_check_that_waits_is_no_state_of_the_life_cycle():
    edge = {"survival": "a / a * previous(rate[age=2 + 0 * year], 0.2)", "delay": "1 year"}
    model = lc.load(BASE | {"stages": {"a": {"initial": "100 fish"}}, "edges": {"a -> a": edge}})
    assert any(":check:" in name for name in program_of(model).plan.equations)
    assert lc.matrix(model).sizes["state"] == 2  # the fish, and `previous`


def test_nested_functions_do_not_multiply_a_check():
    model = lc.load(with_formula("size(" * 14 + f"previous({RUNS_OUT}, 0)" + ")" * 14))
    assert len(program_of(model).plan.checks) == 1


def test_a_series_that_a_function_uses_twice_must_cover_the_longer_use():
    with pytest.raises(lc.LifecycleError, match=r"`short` has no value for 2002\.\.2003"):
        lc.load(with_formula("held(short)"))
    assert lc.run(with_formula("from_start(short)"), backend="numpy").y.values.tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize(("count", "early"), [("previous(short, 0)", [0, 1]), ("held(short)", [1, 1])])
def test_a_series_for_fish_in_transit_need_cover_only_their_steps(count, early):
    stages, edges = (
        {"a": {"initial": "50 fish"}, "b": None},
        {"a -> b": {"delay": "2 year", "in_transit": count}},
    )
    result = lc.run(BASE | {"stages": stages, "edges": edges}, backend="numpy")
    assert result.b.values.tolist() == [*early, 50, 0]
