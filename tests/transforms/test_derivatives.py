"""Forward and reverse mode against central differences, and against each other."""

import numpy as np
import pytest
from hypothesis import given, settings

import lifecycle as lc
from lifecycle.compiler.program import declared_shape, program_of
from lifecycle.engine.kernels import kernel_for, run_kernel
from lifecycle.plan import build
from lifecycle.plan.rewrite import rewrite
from lifecycle.transforms.jvp import jvp, tangent_of
from lifecycle.transforms.vjp import gradient, gradient_of
from tests.fuzzing import examples
from tests.graphs import graphs, seeded


def evaluated(plan, outputs, inputs, backend="numpy"):
    kernel = kernel_for(plan, outputs, (), 1, backend)
    return {name: array[..., 0] for name, array in run_kernel(kernel, plan, outputs, inputs, {})[0].items()}


def check(graph, names=None, backends=("numpy",), second=False):
    """The slope of a weighted sum of the named results, along one direction in all the parameters."""
    model, rng = lc.load(graph), np.random.default_rng(0)
    plan = rewrite(program_of(model).plan, checks=())
    values = {name: np.array(declared_shape(model, p).values) for name, p in model.parameters.items()}
    moved = {
        n: plan.inputs[n]
        for n, p in model.parameters.items()
        if not p.choices and n not in program_of(model).structural
    }
    direction = {name: rng.normal(size=values[name].shape) * np.nan_to_num(values[name]) for name in moved}
    parts = []
    for node in (plan.equations[name] for name in names or [*model.stages, *model.formulas]):
        weighted = build.multiply(
            node, build.constant(1 + rng.random(plan.shape(node.dims)), *plan.ordered(node.dims))
        )
        parts.append(
            build.reduce("add", build.choose(build.apply("is_missing", node), 0, weighted), node.dims)
        )
    total = build.add(*parts)
    reverse = gradient(rewrite(plan, outputs={"total": total}), total, moved)
    slopes, dims = [*map(gradient_of, moved)], {name: node.dims for name, node in moved.items()}
    wanted = ["total", *(slopes if second else ())]
    forward = jvp(reverse, {name: reverse.equations[name] for name in wanted}, dims)
    sides = [
        evaluated(reverse, wanted, values | {name: values[name] + step * direction[name] for name in moved})
        for step in (-1e-6, 1e-6)
    ]
    expected = {name: (sides[1][name] - sides[0][name]) / 2e-6 for name in wanted}
    noise = 1e-8 * abs(sides[0]["total"])
    for backend in backends:
        found = evaluated(reverse, slopes, values, backend)
        along = sum((found[gradient_of(name)] * direction[name]).sum() for name in moved)
        assert along == pytest.approx(expected["total"], rel=1e-5, abs=noise)
        given = values | {tangent_of(name): direction[name] for name in moved}
        found = evaluated(forward, [*map(tangent_of, wanted)], given, backend)
        assert found[tangent_of("total")] == pytest.approx(along, rel=1e-9, abs=1e-4 * noise)
        for name in wanted[1:]:
            np.testing.assert_allclose(found[tangent_of(name)], expected[name], rtol=1e-4, atol=10 * noise)


def formula(text):
    return {
        "time": "1..14",
        "dimensions": {"age": "1..3", "site": "1..15"},
        "parameters": {
            "a": 0.7,
            "b": {"dims": ["age"], "value": [0.4, 1.3, 0.9]},
            "s": {"dims": ["site"], "value": np.linspace(2.1, 0.3, 15).tolist()},
            "x": {"dims": ["year"], "value": (1.5 + np.sin(np.arange(14))).tolist()},
        },
        "formulas": {"y": text},
    }


FORMULAS = [
    "exp(a * b) / sqrt(x) - log(b) ^ 2 + x ^ a + sin(b) * cos(x) + log10(x) + abs(b - 1) + mod(x, b)",
    "min(a, b) * max(x, b) + if(x > 1.45, log(x - 1.45), a) + min(a, a)",
    "product(b * x, age) + highest(s * x, site) + lowest(b * x, year) + sd(x * a, year)",
    "a * previous(y, b, 3) + x * running_mean(x * a, 3) + previous(x, 0) ^ 2",
    "cumulative(s * x, site) ^ 2 + cumulative(s, site, by=sin(site), exclusive=true) * cumulative(b * x, year)",
    "(x * b)[year=5] * (x * a)[year=max(1, 15 - 2 * year)] * s[site=age * 4] * (b * x)[age=1 + mod(site, 3)]",
    "s[site=1 + mod(site * 4, 7)] ^ 2 * s[site=year] * interpolate(x, [0, 1, 3], [a, 2 * a, 1])",
    "root(u, exp(b * x) * (1 - u) - exp(a * u), 0, 1) + root(u, u - root(v, v ^ 3 - a * u - 1, 0, 5), 0, 9)",
]


@pytest.mark.parametrize("text", FORMULAS)
def test_first_and_second_derivatives_match_differences(text):
    check(formula(text), second=True)


@pytest.mark.slow
@pytest.mark.parametrize("text", FORMULAS)
def test_machine_code_gives_the_same_derivatives(text):
    check(formula(text), backends=["native"], second=True)


def test_a_zero_factor_and_an_untaken_branch_contribute_nothing():
    check(formula("product(b * (age - 2), age) + if(year > 3, sqrt(a * (year - 3)), 0) + max(log(a * 0), 1)"))


@pytest.mark.parametrize("name", ["snake_river", pytest.param("metapopulation", marks=pytest.mark.slow)])
def test_a_life_cycle_has_exact_gradients_on_both_back_ends(name):
    check(name, backends=["numpy", "native"])


@pytest.mark.slow
@settings(seeded, max_examples=examples(12))
@given(graphs())
def test_gradients_match_differences_on_generated_graphs(graph):
    check(graph)


@pytest.mark.slow
@settings(seeded, max_examples=examples(12))
@given(graphs())
def test_so_do_those_of_machine_code(graph):
    check(graph, backends=["native"])
