import numpy as np
import pytest

import lifecycle as lc


def formulas(**written):
    return lc.load(
        {
            "time": {"first": 1, "last": 3},
            "dimensions": {"age": "1..3"},
            "parameters": {
                "x": {"value": 1, "range": [0, 10]},
                "target": 4,
                "flow": "100 cfs",
                "rate": {"dims": ["age"], "value": [0.1, 0.2, 0.3], "range": [0, 1]},
                "kind": {"choices": ["wet", "dry"], "value": "wet"},
            },
            "formulas": written,
        }
    )


MODEL = formulas(square="x^2")


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_a_grid_is_solved_and_cells_out_of_reach_are_marked(backend):
    with pytest.warns(lc.LifecycleWarning, match="W710.*1 of 5 scenarios, such as target=200"):
        found = lc.solve(
            MODEL,
            "x",
            "square == target",
            inputs=lc.grid(target=[0, 2, 9, 100, 200]),
            keep="square",
            backend=backend,
        )
    np.testing.assert_allclose(found.x, [0, 2**0.5, 3, 10, np.nan], rtol=1e-11)
    np.testing.assert_allclose(found.square, [0, 2, 9, 100, np.nan], rtol=1e-11)
    assert found.converged.values.tolist() == [True] * 4 + [False]


@pytest.mark.parametrize("between", [["0 m^3/s", "10 m^3/s"], "0..10 m^3/s", [0, 400]])
def test_bounds_and_goal_may_have_other_units(between):
    found = lc.solve(MODEL, "flow", "flow == 2 [m^3/s]", between)
    assert found.flow.item() == pytest.approx(2 / 0.3048**3)
    assert found.flow.units == "cfs"


def test_a_part_is_solved_and_the_rest_left_alone():
    assert lc.solve(MODEL, "rate[age=3]", "sum(rate, age) == 75 %")["rate[age=3]"].item() == pytest.approx(
        0.45
    )


@pytest.mark.parametrize(
    ("goal", "root"),
    [
        ("(x - 5)^2 == 4", 3),  # the ends do not bracket it
        ("sqrt(x - 1) == 2", 5),  # missing at one end
        ("1 / x == 4", 0.25),
        ("(x - 3)^3 == 0", 3),
        ("1e9 + x == 1e9 + 2.5", 2.5),
        ("x^24 == 1e-24", 0.1),
        ("x == 1e-9", 1e-9),
        ("if(x < 2, x, x - 5) == 3", 8),
    ],
)
def test_awkward_goals(goal, root):
    assert lc.solve(MODEL, "x", goal).x.item() == pytest.approx(root, rel=1e-6)


@pytest.mark.parametrize("goal", ["floor(x) == 2.5", "1 / (x - 3.3) == 0", "if(x < 3.3, x, 1e12) == 3.4"])
def test_a_jump_is_no_solution(goal):
    with pytest.warns(lc.LifecycleWarning, match="(?s)W710.*jumps"):
        found = lc.solve(MODEL, "x", goal)
    assert not found.converged
    assert np.isnan(found.x)


def test_each_replicate_is_solved_with_its_own_luck():
    model = formulas(y="x * draw[year=1]", draw="uniform(1, 2)")
    found = lc.solve(model, "x", "y == 3", replicates=20, keep="y")
    np.testing.assert_allclose(found.y, 3)
    assert len(set(found.x.values)) == 20


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (("flow", "flow == 1 cfs"), "E710"),
        (("x", "x == 1", [2, 1]), "E710"),
        (("x", "x == 1", [1, 1]), "E710"),
        (("x", "x == 1", 3), "E710"),
        (("kind", "x == 1"), "E710"),
        ((["x"], "x == 1"), "E710"),
        (("x", "square"), "E711"),
        (("x", "x * rate == 1"), "E711"),
        (("x", "sqare == 1"), "E301"),
    ],
)
def test_bad_questions(arguments, code):
    with pytest.raises(lc.LifecycleError, match=code):
        lc.solve(MODEL, *arguments)
