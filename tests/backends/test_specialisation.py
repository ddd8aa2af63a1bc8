"""Kernels for a run's own values give just what the general kernel does, whether or not their hopes hold."""

import warnings
from itertools import product

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import lifecycle as lc
from lifecycle.backends.llvm import kernel as backend
from lifecycle.backends.llvm.deoptimisation import SpeculativeKernel
from lifecycle.backends.llvm.kernel import NativeKernel, compile_plan
from lifecycle.backends.lowering import intervals
from lifecycle.backends.lowering.costs import work_of
from lifecycle.backends.lowering.lower import lower
from lifecycle.engine.prepare import prepare
from lifecycle.plan import build as b
from lifecycle.plan.interpreter import Interpreter
from lifecycle.plan.kernel import DEOPTIMISE, Assumptions
from lifecycle.plan.nodes import TIME, Input, Plan
from lifecycle.plan.primitives import PRIMITIVES
from tests.backends.plans import LONG_AXES, SHORT_AXES, RandomPlan, all_rows_widened, run
from tests.backends.test_backend import decay
from tests.fuzzing import examples

FIXED = {"zero": 0.0, "one": 1.0, "half": 0.5, "two": 2.0, "less": -1.0, "endless": np.inf, "gap": np.nan}
POINTS = np.array([-np.inf, -1e300, -2.5, -1, -5e-324, -0.0, 0, 5e-324, 0.5, 1, 3, 710, 1e300, np.inf])


@pytest.mark.parametrize("name", sorted(set(intervals._RULES) & set(PRIMITIVES)))
def test_bounds_hold_for_every_value_between_the_operands_own(name):
    row, rng = PRIMITIVES[name], np.random.default_rng(1)
    for _ in range(400):
        given = [
            intervals.Bounds(*sorted(rng.choice(POINTS, 2).tolist()), missing=bool(rng.random() < 0.2))
            for _ in row.operands
        ]
        values = [[*POINTS[(b.low <= POINTS) & (b.high >= POINTS)], *[np.nan] * b.missing] for b in given]
        with np.errstate(all="ignore"):
            found = row.numpy(*np.array(list(product(*values))).T)
        low, high, missing = intervals.of_primitive(name, given)
        assert np.where(np.isnan(found), missing, (low <= found) & (found <= high)).all(), given


def assert_usual_scenarios_match(seed, sizes, lanes):
    case = RandomPlan(seed, 9, sizes=sizes)
    plan, names, rng = case.plan, list(case.plan.equations), case.rng
    inputs = {name: np.abs(v) if rng.random() < 0.7 else v for name, v in case.inputs.items()}
    ranges = {name: case.choice([(0, 3), (0, 3), (-1, np.inf), (0, 2.75)]) for name in sorted(case.varying)}
    usual = Assumptions({name: inputs[name] for name in inputs.keys() - case.varying}, ranges)
    expected, expected_status = run(Interpreter(plan, names, case.varying), plan, names, inputs, 9)
    found, status = run(NativeKernel(plan, names, case.varying, lanes, 0, usual), plan, names, inputs, 9)
    kept = status < DEOPTIMISE
    for name in names:
        np.testing.assert_array_equal(found[name][..., kept], expected[name][..., kept], err_msg=name)
    np.testing.assert_array_equal(status[kept], expected_status[kept])
    in_range = [(low <= inputs[name]) & (inputs[name] <= high) for name, (low, high) in ranges.items()]
    assert kept.all() or case.odd or not all(map(np.all, in_range))


@pytest.mark.slow
@settings(max_examples=examples(30), derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from([SHORT_AXES, SHORT_AXES, LONG_AXES]), st.sampled_from([1, 8]))
def test_each_scenario_matches_numpy_or_is_marked_unusual(seed, sizes, lanes):
    with all_rows_widened():
        assert_usual_scenarios_match(seed, sizes, lanes)


def random_formulas(rng, count):
    """Short formulas, rich in the shapes that `term_bounds` looks for."""
    leaves = [Input(frozenset(), (), name) for name in ("stock", "share", "signed", *FIXED)]
    pool = [*leaves[:3] * 2, *leaves]
    for _ in range(count):
        x, y, z = (pool[rng.integers(len(pool))] for _ in range(3))
        shapes = [
            b.apply(
                rng.choice(
                    ["add", "subtract", "multiply", "divide", "multiply_or_zero", "min", "max", "power"]
                ),
                x,
                y,
            ),
            b.apply(rng.choice(["abs", "sqrt", "exp", "log", "floor", "negate", "is_missing"]), x),
            b.choose(b.apply("equal", x, 0), float(rng.integers(2)), b.divide(*rng.permutation([x, y]))),
            b.choose(b.apply("outside", x, y, 0), x, 0),
            b.choose(b.apply("is_missing", x), y, x),
            b.subtract(x, b.apply(rng.choice(["min", "multiply", "divide"]), x, y)),
            b.subtract(b.multiply(x, y), b.multiply(x, z)),
        ]
        node = shapes[rng.integers(len(shapes))]
        pool += [node] * (rng.random() < 0.15)
        yield from (node, b.apply("outside", node, 0, np.inf), b.apply("is_missing", node))


@pytest.mark.slow
@settings(max_examples=examples(4), derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_formulas_keep_their_values_at_the_ends_of_their_ranges(seed):
    nodes = random_formulas(np.random.default_rng(seed), 120)
    plan = Plan({TIME: 1}, {str(number): node for number, node in enumerate(nodes)}, ())
    values = {
        "stock": [0, 5e-324, 0.3, 1, 7, 1e50],
        "share": [0, 1e-200, 0.7, 1],
        "signed": [-1e50, -2, 0, 3],
    }
    varying = dict(zip(values, np.array(list(product(*values.values()))).T.copy(), strict=True))
    fixed = {name: np.array(value) for name, value in FIXED.items()}
    usual = Assumptions(fixed, {name: (given[0], given[-1]) for name, given in values.items()})
    (expected, _), (found, status) = (
        run(
            NativeKernel(plan, plan.equations, varying, 2, 0, each), plan, plan.equations, varying | fixed, 96
        )
        for each in (None, usual)
    )
    assert not status.any()
    for name in plan.equations:
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)


@pytest.mark.parametrize("odd", [np.nan, np.inf, -0.5, 7.0])
def test_a_value_that_was_not_hoped_for_still_gets_its_result(odd):
    plan, rates = decay(), np.linspace(0, 1, 20).reshape(1, 20).repeat(3, axis=0)
    kernel = compile_plan(plan, ["stock"], {"rate"}, 20, Assumptions({}, {"rate": (0, 1)}))
    for rates[1, 7] in (0.5, odd, 0.5):
        found, expected = (
            run(each, plan, ["stock"], {"rate": rates}, 20)
            for each in (kernel, NativeKernel(plan, ["stock"], {"rate"}, 4))
        )
        np.testing.assert_array_equal(found[0]["stock"], expected[0]["stock"])
        np.testing.assert_array_equal(found[1], expected[1])


@pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")
@pytest.mark.parametrize(
    ("name", "swept", "fixed"),
    [
        ("snake_river", {"harvest_reduction": (0, 1)}, {"prespawn_survival": 0.7}),
        ("central_valley", {"escapement_target": (0, 9e5)}, {"extra_flow": 500}),
        ("winter_run", {"hatchery_release": (0, 1e6)}, {"exports": 2000}),
    ],
)
def test_a_long_run_has_the_bits_of_a_short_one_even_after_a_fixed_value_changes(
    name, swept, fixed, monkeypatch
):
    model = lc.load(name)
    inputs = {key: xr.DataArray(np.linspace(*ends, 33), dims="case") for key, ends in swept.items()}
    short = [lc.run(model, inputs | more) for more in ({}, fixed)]
    monkeypatch.setattr(backend, "_LONG_RUN", 0)
    for more, expected in zip(({}, fixed, {}), (*short, short[0]), strict=True):
        xr.testing.assert_identical(lc.run(model, inputs | more), expected)
    assert not short[0].equals(short[1])


def test_a_fixed_input_that_changes_costs_one_more_kernel_for_all_values_of_its_kind():
    rate, scale = Input(frozenset(), (), "rate"), Input(frozenset(), (), "scale")
    plan, made = Plan({TIME: 1}, {"y": b.apply("max", b.multiply(rate, scale), 0)}), []
    compiled = lambda assumed: made.append(assumed) or NativeKernel(plan, ["y"], {"rate"}, 4, 4, assumed)  # noqa: E731
    kernel = SpeculativeKernel(Assumptions({"scale": np.array(0.5)}, {"rate": (0, 1)}), compiled)
    for value, kernels in ((0.5, 1), (0.7, 2), (0.1, 2), (9, 3), (0.5, 3), (-2, 4), (np.nan, 5), (3, 5)):
        found, _ = run(kernel, plan, ["y"], {"rate": np.full(4, 0.5), "scale": np.array(float(value))}, 4)
        np.testing.assert_array_equal(found["y"], np.maximum(value / 2, 0))
        assert len(made) == kernels


def test_known_values_halve_the_work_of_a_model_with_many_switches():
    inputs = lc.grid(escapement_target=[1e5, 2e5])
    prepared = prepare("central_valley", (), ["harvest"], inputs)
    general, special = (
        work_of(lower(prepared.program.plan, ["harvest"], prepared.varying, usual).each)
        for usual in (None, prepared._assumptions())
    )
    assert special < general / 2


def test_an_analysis_with_inputs_of_its_own_can_be_a_long_run(monkeypatch):
    short = lc.equilibrium("winter_run", inputs=lc.grid(exports=[2000, 3000, 4000, 5000]))
    monkeypatch.setattr(backend, "_LONG_RUN", 0)
    long = lc.equilibrium("winter_run", inputs=lc.grid(exports=[2000, 3000, 4000, 5000]))
    xr.testing.assert_identical(long, short)


@pytest.mark.parametrize("steps", [3, 40, 400])
def test_a_stock_that_outgrows_its_bound_is_caught_however_few_the_steps(steps, monkeypatch):
    graph = {
        "time": f"1..{steps}",
        "parameters": {"eggs": {"value": 1, "range": [0, 1e10]}},
        "stages": {"fish": {"initial": "1 fish"}},
        "edges": {"fish -> fish": {"fecundity": "eggs", "delay": "1 year"}},
    }
    inputs, model = lc.grid(eggs=[0, 0.5, 2, 1e10]), lc.load(graph)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lc.LifecycleWarning)
        short = lc.run(model, inputs)
        monkeypatch.setattr(backend, "_LONG_RUN", 0)
        xr.testing.assert_identical(lc.run(model, inputs), short)
    assert short.flagged.values.tolist() == [False, False, False, steps > 31]


@pytest.mark.parametrize("key", ["share", "unused", "by_age"])
def test_a_long_sweep_is_held_to_its_range_whether_or_not_the_kernel_tests_it(key, monkeypatch):
    monkeypatch.setattr(backend, "_LONG_RUN", 0)
    share = {"value": 0.5, "range": [0.25, 0.75]}
    model = lc.load(
        {
            "time": "1..2",
            "dimensions": {"age": [1, 2]},
            "parameters": {"share": share, "unused": share, "by_age": share | {"dims": ["age"]}},
            "formulas": {"y": "share + by_age[age=1]"},
        }
    )
    values = xr.DataArray(np.full(30_000, 0.5), dims="case")
    for odd in (0.5, 0.8, 0.5, 0.1, np.nan):
        values[-1] = odd
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = lc.run(model, {key: values}, keep="y").y
        assert [each.message.code for each in caught] == ["W501"] * (odd in (0.8, 0.1))
        np.testing.assert_equal(found.values[-1], 1 if key == "unused" else 0.5 + odd)
