"""One scenario with its rows of cells side by side, against numpy and against scenarios side by side."""

import math
import random

import numpy as np
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.backends.llvm.kernel import NativeKernel, compile_plan
from lifecycle.backends.llvm.vectorise import find_rows, narrow_share
from lifecycle.backends.lowering.lower import lower
from lifecycle.plan import build as b
from lifecycle.plan.interpreter import Interpreter
from lifecycle.plan.nodes import FAULT, TIME, Check, Input, Plan
from tests import graphs
from tests.backends.plans import all_rows_widened, run
from tests.fuzzing import examples

SCENARIOS = 8
START, SPEED = Input(frozenset(["reach", "size"]), (), "start"), Input(frozenset(), (), "speed")


def river(moving_along, sizes=29, steps=30):
    """Fish that compete by rank, die by their number and move by an amount that is their own."""
    axes = {TIME: steps, "reach": 40, "size": sizes}
    fish = b.add(b.lag("next", START.dims, 1), b.opening(START, 1))
    crowd = b.add(b.cumulative(fish, "size", None, True), b.reduce("add", fish, ["size"]))
    rate = b.apply("exp", b.divide(b.add(crowd, b.apply("power", fish, 0.7)), -900))
    alive = b.apply("multiply_or_zero", fish, rate)
    landing = b.add(b.positions(moving_along, axes[moving_along]), b.multiply(SPEED, rate))
    parts = [b.scatter(b.multiply(alive, 0.5), moving_along, b.add(landing, far)) for far in (0, 1)]
    equations = {"next": b.add(*parts), "last": b.gather(fish, TIME, steps - 1)}
    # An empty cell fails this, so a spare cell beyond a row's end would too.
    empty = b.apply("outside", b.add(START, b.opening(fish, 1)), 1e-9, math.inf)
    return Plan(axes, equations, (Check(empty, empty, "a cell", "empty"),))


def inputs_for(plan):
    rng = np.random.default_rng(1)
    start = rng.uniform(1, 9, (*plan.shape(START.dims), SCENARIOS))
    start[..., 1:] *= rng.random(start[..., 1:].shape) < 0.1
    return {"start": start, "speed": rng.uniform(-2, 2, SCENARIOS)}


@pytest.mark.parametrize(("moving_along", "sizes"), [("reach", 29), ("size", 13), ("size", 33)])
def test_rows_give_the_same_bits_and_flags_as_lanes(moving_along, sizes):
    plan, varying = river(moving_along, sizes), {"start", "speed"}
    loops, inputs = lower(plan, ["last"], varying), inputs_for(plan)
    assert narrow_share(loops, find_rows(loops)) < 0.2
    kernels = [
        Interpreter(plan, ["last"], varying),
        *(NativeKernel(plan, ["last"], varying, n) for n in (1, 4)),
    ]
    expected, in_rows, in_lanes = (run(kernel, plan, ["last"], inputs, SCENARIOS) for kernel in kernels)
    np.testing.assert_equal(in_rows, in_lanes)
    np.testing.assert_allclose(in_rows[0]["last"], expected[0]["last"], rtol=1e-12)
    assert list(in_rows[1]) == list(expected[1]) == [0] + [FAULT] * (SCENARIOS - 1)


@pytest.mark.parametrize("exclusive", [False, True])
@pytest.mark.parametrize("lanes", [1, 4])
def test_a_sum_by_key_puts_missing_keys_after_infinite_ones_and_ties_in_label_order(exclusive, lanes):
    source, key = (Input(frozenset([TIME, "size"]), (), name) for name in ("source", "key"))
    plan = Plan({TIME: 99, "size": 29}, {"sum": b.cumulative(source, "size", key, exclusive)})
    rng, shape = np.random.default_rng(2), (99, 29, 4)
    inputs = {
        "source": rng.choice([0.0, 1, 2, 64, math.inf], shape, p=[0.5, 0.2, 0.2, 0.09, 0.01]),
        "key": rng.choice([-math.inf, -0.0, 0, 1, math.inf, math.nan], shape),
    }
    kernels = NativeKernel(plan, ["sum"], set(inputs), lanes), Interpreter(plan, ["sum"], set(inputs))
    np.testing.assert_equal(*(run(kernel, plan, ["sum"], inputs, 4) for kernel in kernels))


@pytest.mark.parametrize("lanes", [1, 4])
@pytest.mark.parametrize("keys", ["spread", "clustered", "tied", "odd"])
def test_a_long_sum_by_key_and_group_matches_a_plain_sort(keys, lanes):
    rng, shape = np.random.default_rng(3), (500, 4)
    given = {
        "spread": rng.normal(size=shape),
        "clustered": np.where(
            rng.random(shape) < 0.01, 1e300, rng.normal(size=shape)
        ),  # which must be merged
        "tied": rng.integers(3, size=shape) * 1.0,
        "odd": rng.choice([-math.inf, -1e308, -0.0, 0, 5e-324, 1e308, math.inf, math.nan], shape),
    }
    inputs = {"source": rng.random(shape), "key": given[keys], "group": rng.integers(5, size=shape) * 1.0}
    source, key, group = (Input(frozenset(["slot"]), (), name) for name in inputs)
    plan = Plan({TIME: 1, "slot": 500}, {"sum": b.cumulative(source, "slot", key, True, group, 5)})
    expected, totals = np.empty(500), np.zeros(5)
    for slot in np.argsort(inputs["key"][:, 1], kind="stable"):
        expected[slot] = totals[label := int(inputs["group"][slot, 1])]
        totals[label] += inputs["source"][slot, 1]
    for kernel in NativeKernel(plan, ["sum"], set(inputs), lanes), Interpreter(plan, ["sum"], set(inputs)):
        np.testing.assert_array_equal(run(kernel, plan, ["sum"], inputs, 4)[0]["sum"][:, 1], expected)


@pytest.mark.parametrize("order", [("reach", "size"), ("size", "reach")])
def test_the_axis_that_fish_move_along_goes_outside_whatever_the_order(order):
    fish = b.add(b.lag("next", START.dims, 1), b.opening(START, 1))
    moved = b.scatter(fish, "reach", b.add(b.positions("reach", 40), SPEED))
    plan = Plan({TIME: 9} | {axis: {"reach": 40, "size": 29}[axis] for axis in order}, {"next": moved})
    assert {
        buffer.row
        for buffer in lower(plan, ["next"], (), for_rows=True).buffers
        if buffer.row and buffer.size > 40
    } == {29}


def test_a_batch_runs_one_at_a_time_only_if_lanes_would_crowd_the_cache():
    def lanes(sizes):
        spread = Input(frozenset(["size"]), (), "spread")
        fish = b.add(b.lag("next", spread.dims, 1), b.opening(spread, 1))
        grown = b.apply("power", fish, SPEED)
        plan = Plan(
            {TIME: 99, "size": sizes},
            {"next": grown, "most": b.reduce("max", b.gather(grown, TIME, 98), ["size"])},
        )
        return compile_plan(plan, ["most"], {"speed"}, 100).lanes

    assert lanes(100_000) == 1 < lanes(200)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(examples(4)))
def test_generated_graphs_along_a_long_sparse_river(seed, monkeypatch):
    monkeypatch.setitem(graphs.LABELS, "site", list(range(1, 22)))
    graph = graphs._Builder(random.Random(seed)).graph()
    for stage in graph["stages"].values():
        if "site" in stage["dims"] and "initial" in stage:
            stage["initial"] = f"if(site == 2 or site == 19, {stage['initial']}, 0)"
    model, knobs = lc.load(graph), lc.grid({graphs.SWEPT: [0, 0.2, 0.5, 0.9]})
    expected = lc.run(model, knobs, backend="numpy")
    with all_rows_widened():
        alone = lc.run(model, lc.grid({graphs.SWEPT: [0.9]}))
    swept = lc.run(model, knobs)
    xr.testing.assert_equal(alone, swept.isel({graphs.SWEPT: [-1]}))
    stock = max(float(abs(expected[name]).max()) for name in model.stages)
    for name in swept.data_vars:
        np.testing.assert_allclose(swept[name] * 1.0, expected[name] * 1.0, rtol=1e-12, atol=1e-12 * stock)
