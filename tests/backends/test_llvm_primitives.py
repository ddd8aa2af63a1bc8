"""Each primitive against its numpy definition, and the elementary functions against exact arithmetic."""

import math
from decimal import Decimal, localcontext
from functools import cache
from itertools import product

import numpy as np
import pytest

from lifecycle.backends.llvm.kernel import NativeKernel
from lifecycle.plan import build as b
from lifecycle.plan.interpreter import Interpreter
from lifecycle.plan.nodes import TIME, Input, Plan
from lifecycle.plan.primitives import PRIMITIVES
from lifecycle.plan.samplers import SAMPLERS
from tests.backends.plans import run

SPECIAL = [0.0, -0.0, 1, -1, 0.5, -0.5, 1.5, 2.5, 2, -2, 3, -3, 10, 1e-310, 5e-324, 1e300, -1e300, 2.0**53]
SPECIAL += [709.7, 710, -745, -746, math.inf, -math.inf, math.nan]


def arity(primitive):
    return len(PRIMITIVES[primitive].operands)


@cache
def compiled(primitive, lanes):
    names = "xyz"[: arity(primitive)]
    plan = Plan({TIME: 1}, {"out": b.apply(primitive, *(Input(frozenset(), (), name) for name in names))})
    return plan, names, NativeKernel(plan, ["out"], set(names), lanes)


def native(primitive, *operands, lanes=8):
    plan, names, kernel = compiled(primitive, lanes)
    inputs = {name: np.asarray(values, float) for name, values in zip(names, operands, strict=True)}
    return run(kernel, plan, ["out"], inputs, len(operands[0]))[0]["out"]


@pytest.mark.parametrize("primitive", [name for name in PRIMITIVES if name not in SAMPLERS])
def test_special_values_are_as_numpy_defines_them(primitive):
    operands = np.array(list(product(SPECIAL, repeat=arity(primitive)))).T.copy()
    with np.errstate(all="ignore"):
        expected = PRIMITIVES[primitive].numpy(*operands)
    found = native(primitive, *operands)
    np.testing.assert_allclose(found, expected, rtol=5e-16, atol=5e-324)
    np.testing.assert_array_equal(native(primitive, *operands, lanes=1), found)


def test_tests_of_tests_keep_missing_values():
    x, y = (Input(frozenset(), (), name) for name in "xy")
    tests = [b.apply("less", x, 1), b.apply("equal", y, 0), b.apply("outside", y, 0, 1), x]
    nodes = [
        b.apply(p, *pair)
        for p in ("and", "or", "multiply_or_zero", "equal")
        for pair in product(tests, tests)
    ]
    nodes += [b.choose(*three) for three in product(tests, repeat=3)]
    plan = Plan({TIME: 1}, {f"n{n}": b.choose(b.apply("not", node), 5, 7) for n, node in enumerate(nodes)})
    inputs = dict(zip("xy", np.array(list(product([0, 1, 2, math.nan], repeat=2))).T, strict=True))
    names = list(plan.equations)
    found, _ = run(NativeKernel(plan, names, "xy", 4), plan, names, inputs, 16)
    expected, _ = run(Interpreter(plan, names, "xy"), plan, names, inputs, 16)
    np.testing.assert_equal(found, expected)


def samples(primitive):
    rng = np.random.default_rng(1)
    wide, near_one = (
        np.exp(rng.uniform(-700, 700, 300)),
        1 + rng.normal(size=300) * 10 ** rng.uniform(-9, -1, 300),
    )
    positive = np.concatenate([wide, near_one, rng.uniform(0.5, 2, 400)])
    if primitive == "exp":
        return [np.concatenate([rng.uniform(-708, 709, 500), rng.normal(size=500)])]
    return [positive, rng.uniform(-700, 700, 1000) / np.log(positive)] if primitive == "power" else [positive]


@pytest.mark.parametrize(
    ("primitive", "exact"),
    [
        ("exp", Decimal.exp),
        ("log", Decimal.ln),
        ("log10", Decimal.log10),
        ("power", lambda x, y: (x.ln() * y).exp()),
    ],
)
def test_elementary_functions_are_within_one_ulp(primitive, exact):
    operands = samples(primitive)
    with localcontext(prec=40):
        errors = [
            abs(Decimal(found) - exact(*map(Decimal, given))) / Decimal(math.ulp(found))
            for found, *given in zip(native(primitive, *operands), *operands, strict=True)
        ]
    assert max(errors) < 1


@pytest.mark.parametrize("primitive", ["exp", "power"])
def test_an_odd_neighbour_changes_no_bits(primitive):
    operands = np.array(samples(primitive))
    beside_odd = np.stack([operands, np.full_like(operands, -1e9)], axis=-1).reshape(len(operands), -1)
    np.testing.assert_array_equal(native(primitive, *beside_odd)[::2], native(primitive, *operands))


def test_round_answers_are_exact():
    powers = np.arange(23)
    tens = np.array([float(10**n) for n in range(23)])
    np.testing.assert_array_equal(native("log10", tens), powers)
    np.testing.assert_array_equal(native("power", np.full(23, 10), powers), tens)
    bases, exponents = np.array(list(product(range(-20, 21), range(12)))).T
    np.testing.assert_array_equal(native("power", bases, exponents), bases**exponents)
