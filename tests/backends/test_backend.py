"""The kernel as the engine calls it, and what the compiler promises about the code it writes."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lifecycle.backends.llvm import kernel as backend
from lifecycle.backends.llvm.jit import CompiledFunction, assembly
from lifecycle.backends.llvm.kernel import NativeKernel, compile_plan, lanes_for
from lifecycle.backends.llvm.printer import print_llvm
from lifecycle.backends.llvm.row_printer import print_rows
from lifecycle.backends.llvm.vectorise import find_rows
from lifecycle.backends.lowering import loops as lp
from lifecycle.backends.lowering.lower import lower
from lifecycle.plan import build as b
from lifecycle.plan.interpreter import Interpreter
from lifecycle.plan.nodes import FAULT, TIME, Check, Input, Plan
from tests.backends.plans import all_rows_widened, run


def given(name, *dims):
    return Input(frozenset(dims), (), name)


def decay(steps=4, cells=3, links=1):
    """100 fish in each cell, which pass `links` edges of the same survival in each step."""
    stock = b.add(b.lag("left", ["cell"], 1), b.opening(b.constant(100), 1))
    rate = given("rate", "cell")
    left = b.multiply(stock, *[rate] * links)
    total = b.reduce("add", stock, ["cell"])
    equations = {"stock": stock, "left": left, "final": b.gather(total, TIME, steps - 1)}
    equations["sum"] = b.reduce("add", total, [TIME])
    check = Check(b.apply("outside", rate, 0, 1), rate, "the rate", "outside 0..1")
    return Plan({TIME: steps, "cell": cells}, equations, (check,))


def runs_of(primitive, body):
    return sum(
        times for s, times in lp.statements(body) if isinstance(s, lp.Let) and s.primitive == primitive
    )


@pytest.fixture(scope="module")
def kernel():
    return compile_plan(decay(), ["stock"], {"rate"}, 1000)


@pytest.mark.parametrize("count", [0, 1, 5, 16, 37])
@pytest.mark.parametrize(
    "view",
    [
        lambda a, n: a[..., 3 : 3 + n],
        lambda a, n: a[..., : 2 * n : 2],
        lambda a, n: a[::-1, ..., :n],
        lambda a, n: np.asfortranarray(a[..., :n]),
    ],
)
def test_any_layout_is_filled_and_nothing_beside_it(kernel, count, view):
    rate = view(np.random.default_rng(0).uniform(0, 1.2, (3, 80)), count)
    room, marks = np.zeros((4, 3, 80)), np.full(80, 9, np.uint8)
    stock, status = view(room, count), marks[: 2 * count : 2]
    kernel({"rate": rate}, {"stock": stock}, status)
    np.testing.assert_allclose(stock, 100 * rate ** np.arange(4)[:, None, None], rtol=1e-14)
    np.testing.assert_array_equal(status, FAULT * (rate > 1).any(axis=0))
    assert np.count_nonzero(room) <= stock.size
    assert (marks == 9).sum() == 80 - count


@pytest.mark.parametrize(
    ("rate", "stock", "status", "message"),
    [
        (np.ones((3, 19)), np.empty((4, 3, 20)), np.empty(20, np.uint8), "input 'rate' has shape"),
        (np.ones((3, 20)), np.empty((3, 3, 20)), np.empty(20, np.uint8), "output 'stock' has shape"),
        (np.ones((3, 20)), np.empty((4, 3, 20), np.float32), np.empty(20, np.uint8), "float64"),
        (np.ones((3, 20)), np.broadcast_to(0.0, (4, 3, 20)), np.empty(20, np.uint8), "writable"),
        (np.ones((3, 20)), np.empty((4, 3, 20)), np.empty(20), "uint8"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(kernel, rate, stock, status, message):
    with pytest.raises(ValueError, match=message):
        kernel({"rate": rate}, {"stock": stock}, status)


def test_threads_may_compile_and_call_at_once():
    plan = decay(steps=50, cells=40)
    shared = compile_plan(plan, ["final"], {"rate"}, 64)

    def final(number):
        kernel = shared if number % 4 else compile_plan(plan, ["final"], {"rate"}, 64)
        return run(kernel, plan, ["final"], {"rate": np.full((40, 64), 1 - number / 100)}, 64)[0]["final"]

    with ThreadPoolExecutor(4) as pool:
        for number, found in enumerate(pool.map(final, range(16))):
            np.testing.assert_allclose(found, 4000 * (1 - number / 100) ** 49, rtol=1e-13)


def test_long_code_is_optimised_once_it_has_earned_it(monkeypatch):
    made = []
    monkeypatch.setattr(backend, "_LONG_CODE", 0)
    monkeypatch.setattr(backend, "_BRIEF_USE", 100)
    monkeypatch.setattr(
        backend,
        "CompiledFunction",
        lambda text, opt_level=2: made.append(opt_level == 0) or CompiledFunction(text, opt_level),
    )
    plan = Plan({TIME: 1}, {"out": b.apply("exp", given("x"))})
    kernel, inputs = compile_plan(plan, ["out"], {"x"}, 5), {"x": np.linspace(0, 1, 5)}
    results = [run(kernel, plan, ["out"], inputs, 5)[0]["out"] for _ in range(50)]
    assert made == [True, False]
    np.testing.assert_array_equal(results[0], results[-1])
    compile_plan(plan, ["out"], {"x"}, 10**6)
    assert made == [True, False, False]


def test_few_scenarios_or_huge_arrays_get_one_lane():
    assert lanes_for(decay(), 1) == lanes_for(decay(cells=10**7), 1000) == 1
    assert lanes_for(decay(), 1000) > lanes_for(decay(cells=2000), 1000) > 1


def test_a_long_chain_of_rates_leaves_the_time_loop():
    plan = decay(steps=100, cells=1, links=3000)
    assert runs_of("multiply", lower(plan, ["stock"], {"rate"}).each) == 2999 + 100
    found, _ = run(NativeKernel(plan, ["final"], (), 1), plan, ["final"], {"rate": np.array([0.99999])}, 1)
    assert found["final"] == pytest.approx(100 * 0.99999 ** (3000 * 99), rel=1e-10)


def test_what_does_not_vary_is_worked_out_once():
    loops = lower(decay(links=5), ["stock"], ())
    assert (runs_of("multiply", loops.shared), runs_of("outside", loops.shared)) == (3 * 4, 3)
    assert runs_of("outside", loops.each) == 0


def test_summaries_of_a_run_need_no_history_and_code_does_not_grow():
    def printed(steps, cells):
        return print_llvm(lower(decay(steps, cells), ["final", "sum"], {"rate"}), 1)

    assert printed(10, 1000).work_cells == printed(10**6, 1000).work_cells < 1100
    assert printed(10, 1000).text.count("\n") == printed(10**6, 10**7).text.count("\n")


def test_a_masked_cell_is_empty_but_a_missing_value_times_zero_is_missing():
    mask, x = b.constant([0, 1], "cell"), given("x")
    plan = Plan(
        {TIME: 1, "cell": 2}, {"masked": b.multiply(x, b.choose(mask, 2, 0)), "zero": b.multiply(x, mask)}
    )
    found, _ = run(
        NativeKernel(plan, ["masked", "zero"], (), 1), plan, plan.equations, {"x": np.array(np.nan)}, 1
    )
    assert np.isnan([*found.values()]).all()


def growth():
    """Fish whose survival is costly to work out, in cells that are mostly empty."""
    stock = b.add(b.lag("left", ["cell"], 1), b.opening(given("start", "cell"), 1))
    rate = b.apply("exp", b.apply("negate", b.apply("power", b.divide(stock, 900), 1.3)))
    moved = b.scatter(
        b.apply("multiply_or_zero", stock, rate), "cell", b.add(b.positions("cell", 30), given("move"))
    )
    wave = b.add(b.apply("sin", stock), b.apply("mod", stock, 7), b.apply("floor", stock))
    return Plan({TIME: 5, "cell": 30}, {"left": moved, "wave": wave})


def test_costly_work_is_skipped_in_empty_cells():
    plan = growth()
    each = lower(plan, ["left"], {"start", "move"}).each
    guards = [s for s, _ in lp.statements(each) if isinstance(s, lp.Guard)]
    assert [runs_of("power", guard.body) for guard in guards].count(1) == 1
    rng = np.random.default_rng(2)
    inputs = {
        "start": rng.uniform(0, 999, (30, 9)) * (rng.random((30, 9)) < 0.1),
        "move": rng.normal(size=9) * 3,
    }
    found, _ = run(NativeKernel(plan, ["left"], inputs, 4), plan, ["left"], inputs, 9)
    expected, _ = run(Interpreter(plan, ["left"], inputs), plan, ["left"], inputs, 9)
    np.testing.assert_allclose(found["left"], expected["left"], rtol=1e-12)


def test_a_summary_of_the_run_guards_nothing_until_it_is_complete():
    step = b.positions(TIME, 3)
    wave = b.apply("mod", b.add(b.lag("wave", [], 1), 7), 5)
    plan = Plan(
        {TIME: 3}, {"wave": wave, "kept": b.choose(b.reduce("max", step, [TIME]), b.apply("mod", wave, 3), 9)}
    )
    found, _ = run(NativeKernel(plan, ["kept"], (), 1), plan, ["kept"], {}, 1)
    assert list(found["kept"][:, 0]) == [2, 1, 1]


@pytest.mark.parametrize(
    ("triple", "processor"),
    [
        ("aarch64-unknown-linux-gnu", ""),
        ("arm64-apple-macosx", "apple-m1"),
        ("x86_64-apple-macosx", "haswell"),
        ("x86_64-pc-windows-msvc", "x86-64"),
        ("aarch64-pc-windows-msvc", ""),
    ],
)
@pytest.mark.parametrize("in_rows", [False, True])
def test_code_for_other_systems_calls_only_the_c_library(triple, processor, in_rows):
    loops = lower(growth(), ["left", "wave"], {"start", "move"})
    with all_rows_widened():
        rows = find_rows(loops)
    assert rows
    text = assembly((print_rows(loops, rows, 4) if in_rows else print_llvm(loops, 4)).text, triple, processor)
    assert re.search(r"^_?run:", text, re.MULTILINE)
    called = set(re.findall(r"^\s*(?:callq?|bl)\s+_*([a-z]\w*)", text, re.MULTILINE))
    called -= {"careful_exp", "careful_power"}  # the module's own
    assert {"sin", "fmod"} <= called <= {"sin", "fmod", "fma", "floor", "memcpy", "memset", "bzero", "chkstk"}
