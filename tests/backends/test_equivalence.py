"""The native back end against the numpy interpreter, on generated Plans."""

from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifecycle.backends.llvm import kernel as backend
from lifecycle.backends.llvm import printer
from lifecycle.backends.llvm.deoptimisation import SpeculativeKernel
from lifecycle.backends.llvm.kernel import NativeKernel
from lifecycle.backends.lowering import guards, lower, unroll
from lifecycle.plan.interpreter import Interpreter
from lifecycle.plan.kernel import Assumptions
from tests.backends.plans import LONG_AXES, SHORT_AXES, RandomPlan, all_lists_packed, all_rows_widened, run
from tests.fuzzing import examples

seeded = settings(max_examples=examples(28), derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32)


def assert_matches_numpy(seed, scenarios, lanes, **shape):
    case = RandomPlan(seed, scenarios, **shape)
    plan, names = case.plan, list(case.plan.equations)
    expected, expected_status = run(
        Interpreter(plan, names, case.varying), plan, names, case.inputs, scenarios
    )
    found, status = run(NativeKernel(plan, names, case.varying, lanes), plan, names, case.inputs, scenarios)
    for name in names:
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)
    np.testing.assert_array_equal(status, expected_status)


@pytest.mark.slow
@seeded
@given(seeds, st.sampled_from([1, 3, 19]), st.sampled_from([1, 2, 8, 16]))
def test_native_matches_numpy(seed, scenarios, lanes):
    assert_matches_numpy(seed, scenarios, lanes)


@settings(seeded, max_examples=examples(12))
@given(seeds, st.sampled_from([1, 4]))
def test_native_matches_numpy_when_every_plan_counts_as_large(seed, lanes):
    with pytest.MonkeyPatch.context() as patch:
        for module, limits in {
            unroll: ["_MOST_TERMS"],
            guards: ["_WORTH_A_BRANCH", "_WORTH_A_BRANCH_IN_A_LOOP"],
            lower: ["_MOST_HELD"],
            printer: ["_MOST_ARGUMENTS_HELD", "_MOST_INLINED"],
            backend: ["_LONG_CODE"],
        }.items():
            for limit in limits:
                patch.setattr(module, limit, 0)
        assert_matches_numpy(seed, 5, lanes)


@pytest.mark.slow
@settings(seeded, max_examples=examples(16))
@given(seeds, st.sampled_from([0.05, 0.3, 0.9]), st.sampled_from([1, 2]))
def test_rows_of_long_sparse_axes_match_numpy(seed, filled, registers):
    with all_rows_widened(registers):
        assert_matches_numpy(seed, 2, 1, sizes=LONG_AXES, filled=filled)


@pytest.mark.slow
@settings(seeded, max_examples=examples(12))
@given(seeds, st.sampled_from([0.05, 0.3, 0.9]), st.booleans())
def test_packed_lists_of_cells_match_numpy(seed, filled, widened):
    case = RandomPlan(seed, 2, sizes=LONG_AXES, filled=filled)
    plan, names = case.plan, ["last", "out0"]
    with all_lists_packed(), all_rows_widened() if widened else nullcontext():
        compiled = partial(NativeKernel, plan, names, case.varying, 1, 0, may_pack=True)
        kernels = SpeculativeKernel(Assumptions({}, {}), compiled), Interpreter(plan, names, case.varying)
        np.testing.assert_equal(*(run(kernel, plan, names, case.inputs, 2) for kernel in kernels))


@pytest.mark.slow
@settings(seeded, max_examples=examples(10))
@given(seeds, st.integers(1, 20), st.sampled_from([SHORT_AXES, LONG_AXES]))
def test_rounding_does_not_depend_on_lanes_rows_chunks_or_what_is_kept(seed, cut, sizes):
    case = RandomPlan(seed, 21, sizes=sizes)
    plan, names = case.plan, list(case.plan.equations)
    inputs = {name: values * 0.7301 for name, values in case.inputs.items()}
    with all_rows_widened():
        whole, whole_status = run(NativeKernel(plan, names, case.varying, 1), plan, names, inputs, 21)

    kernel = NativeKernel(plan, ["last"], case.varying, 8)
    last, status = np.empty_like(whole["last"]), np.empty(21, np.uint8)
    for part in (slice(cut), slice(cut, None)):
        chunk = {
            name: values[..., part] if name in case.varying else values for name, values in inputs.items()
        }
        kernel(chunk, {"last": last[..., part]}, status[part])
    np.testing.assert_array_equal(last, whole["last"])
    np.testing.assert_array_equal(status, whole_status)
