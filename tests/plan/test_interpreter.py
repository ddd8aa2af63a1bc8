"""Each kind of node against a case worked out on paper."""

import math

import numpy as np
import pytest

from lifecycle.plan import build as b
from lifecycle.plan.interpreter import Interpreter, evaluate
from lifecycle.plan.nodes import ADVISORY, FAULT, TIME, Check, Input, Plan

AXES = {TIME: 4, "age": 3}
BY_AGE, STEP = b.constant([10, 20, 40], "age"), b.positions(TIME, 4)
DOUBLING = b.add(b.lag("doubled", [], 1), b.opening(b.constant(3), 1))
NAN = math.nan


def value_of(node):
    return evaluate(Plan(AXES, {"doubled": b.multiply(DOUBLING, 2)}), [node], {})[0]


@pytest.mark.parametrize(
    ("node", "expected"),
    [
        (DOUBLING, [3, 6, 12, 24]),
        (b.lag("doubled", [], 3), [0, 0, 0, 6]),
        (b.opening(b.add(STEP, 5), 2), [5, 6, 0, 0]),
        (b.repeat(b.constant(2), ["age"]), [2, 2, 2]),
        (b.reduce("multiply", BY_AGE, ["age"]), 8000),
        (b.reduce("max", b.constant([1, NAN, 2], "age"), ["age"]), NAN),
        (b.divide(DOUBLING, b.reduce("add", DOUBLING, [TIME])), np.array([3, 6, 12, 24]) / 45),
        (b.gather(BY_AGE, "age", b.constant([NAN, 1.9, 7], "age")), [10, 20, 40]),
        (b.gather(DOUBLING, TIME, b.add(STEP, 2)), [12, 24, 24, 24]),
        (b.scatter(BY_AGE, "age", b.constant([-1, 5, 2], "age")), [10, 0, 60]),
        (b.cumulative(BY_AGE, "age", None, exclusive=False), [10, 30, 70]),
        (b.cumulative(BY_AGE, "age", b.constant([NAN, 1, 1], "age"), exclusive=True), [60, 0, 20]),
        (
            b.apply("multiply_or_zero", b.constant([0, 2, 2], "age"), b.constant([NAN, NAN, 3], "age")),
            [0, NAN, 6],
        ),
        (b.choose(b.constant([NAN, 0, 2], "age"), BY_AGE, -1), [NAN, -1, 40]),
    ],
)
def test_a_node_has_its_stated_value(node, expected):
    np.testing.assert_array_equal(value_of(node), expected)


def halved(start, until, limit):
    value = b.variable(start.dims | until.dims)
    return b.iterate([(value, start, b.divide(value, 2))], b.apply("less", value, until), limit)


def test_a_loop_stops_in_each_cell_apart_or_at_its_limit():
    np.testing.assert_array_equal(value_of(halved(BY_AGE, b.constant(11), 9)), [10, 10, 10])
    np.testing.assert_array_equal(value_of(halved(BY_AGE, b.constant(11), 1)), [10, 10, 20])


def test_a_loop_that_starts_from_a_summary_of_the_run_sees_each_step():
    highest = b.reduce("max", DOUBLING, [TIME])
    np.testing.assert_array_equal(value_of(halved(highest, DOUBLING, 9)), [1.5, 3, 6, 12])


def test_a_value_cannot_depend_on_its_own_summary():
    total = b.reduce("add", b.lag("own", [], 1), [TIME])
    with pytest.raises(ValueError, match="its own whole run"):
        Interpreter(Plan(AXES, {"own": b.repeat(total, [TIME])}), ["own"], ())


def test_checks_mark_only_their_own_scenarios():
    x = Input(frozenset(), (), "x")
    late = b.add(x, STEP)
    checks = (
        Check(b.apply("outside", late, 0, 5), late, "x", "too large"),
        Check(b.apply("outside", x, 1, 3), x, "x", "unusual", advisory=True),
    )
    status = np.empty(4, np.uint8)
    Interpreter(Plan(AXES, {}, checks), [], {"x"})({"x": np.array([0, 1, 3, NAN])}, {}, status)
    assert list(status) == [ADVISORY, 0, FAULT, FAULT | ADVISORY]
