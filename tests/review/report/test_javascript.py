"""The JavaScript printer against the numpy back end, in Chromium."""

import itertools
import math

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.backends import javascript
from lifecycle.backends.lowering.lower import lower
from lifecycle.engine.prepare import prepare
from lifecycle.plan import build
from lifecycle.plan.interpreter import Interpreter
from lifecycle.plan.nodes import TIME, Input, Plan
from lifecycle.plan.primitives import PRIMITIVES
from lifecycle.plan.sampling import RANDOM
from tests.backends.plans import RandomPlan, run
from tests.review import awkward
from tests.rivers import River

# It runs twice, since a kernel's arrays are left as the run before left them.
CALL = """([code, inputs]) => {
  const kernel = new Function(`"use strict"; return (${code})()`)();
  kernel.input.forEach((array) => array.fill(0.75));
  kernel.run();
  kernel.input.forEach((array, i) => array.set(inputs[i].split(" ").map(Number)));
  return [kernel.run(), kernel.output.map((array) => array.join(" "))];
}"""


@pytest.fixture(scope="module")
def agree(browser):
    page = browser.new_page()

    def check(plan, inputs, rtol, names=()):
        names = list(names or plan.equations)
        code, order = javascript.print_javascript(lower(plan, names, ()))
        texts = [
            " ".join(map(repr, np.ravel(inputs[name]).tolist())).replace("inf", "Infinity")
            for name in order["input"]
        ]
        status, arrays = page.evaluate(CALL, [code, texts])
        expected, expected_status = run(Interpreter(plan, names, ()), plan, names, inputs, 1)
        assert sorted(order["output"]) == sorted(names)
        for name, text in zip(order["output"], arrays, strict=True):
            wanted = expected[name].ravel()
            scale = np.abs(wanted[np.abs(wanted) < 1e100]).max(initial=1) * (len(plan.checks) > 0)
            np.testing.assert_allclose(
                np.array(text.split(), float), wanted, rtol=rtol, atol=rtol * 1e-3 * scale, err_msg=name
            )
        assert status == expected_status[0]

    return check


def test_primitives_at_their_edges(agree):
    values = [
        0,
        1,
        -1,
        0.5,
        -0.5,
        1.5,
        2.5,
        -2.5,
        0.49999999999999994,
        1 / 3,
        -8,
        7,
        math.inf,
        -math.inf,
        math.nan,
    ]
    columns = np.array(list(itertools.product(values, repeat=3))).T
    nodes = [Input(frozenset("i"), (), name) for name in "abc"]
    equations = {
        name: build.apply(name, *nodes[: len(row.operands)])
        for name, row in PRIMITIVES.items()
        if name not in RANDOM
    }
    agree(Plan({TIME: 1, "i": columns.shape[1]}, equations), dict(zip("abc", columns, strict=True)), 1e-14)


def test_the_generator_has_the_same_bits_and_the_samplers_the_same_draws(agree):
    random = np.random.default_rng(0)
    inputs = {"key": RANDOM["hash"](0.5, np.arange(20_000)), "size": 10 ** random.uniform(-1, 7, 20_000)}
    inputs["share"] = random.random(20_000)
    key, size, share = (Input(frozenset("i"), (), name) for name in inputs)
    axes = {TIME: 1, "i": 20_000}
    whole = {
        "hash": (key, size),
        "poisson": (key, size),
        "binomial": (key, build.apply("floor", size), share),
    }
    for draws, rtol in ((whole, 0), ({"normal": (key,), "gamma": (key, size)}, 1e-13)):
        agree(
            Plan(axes, {name: build.apply(name, *operands) for name, operands in draws.items()}), inputs, rtol
        )


@pytest.mark.slow
def test_generated_plans(agree):
    for seed in range(20):
        case = RandomPlan(seed, 1)
        agree(case.plan, {k: v[..., 0] if k in case.varying else v for k, v in case.inputs.items()}, 0)


@pytest.mark.slow
def test_generated_graphs(agree):
    searching = {"time": "1..3", "parameters": {"k": 2}, "formulas": {"x": "root(z, z^2 - k * year, 0, 5)"}}
    river = River.generated(20).graph()
    for graph in (awkward.ARITHMETIC, searching, river, *map(awkward.generated, range(8))):
        prepared = prepare(lc.load(graph))
        agree(prepared.program.plan, prepared.fixed, 1e-10, prepared.outputs)
