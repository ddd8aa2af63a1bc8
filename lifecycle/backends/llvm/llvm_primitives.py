"""Each primitive in LLVM: the call that its row in `plan.primitives` names, or instructions written here.

Only Loops has `in_order` and `if_ahead`.
"""

import math
from collections.abc import Callable
from functools import partial

from lifecycle.backends.llvm import elementary, sampling
from lifecycle.backends.llvm.ir_builder import FLAG, REAL, Vector
from lifecycle.plan.primitives import PRIMITIVES


def _call(function: str, first: Vector, *others: Vector) -> Vector:
    """An intrinsic takes whole vectors, and the C library one lane at a time."""
    if function.startswith("llvm."):
        return first.call(function.removeprefix("llvm."), *others)
    code, operands = first.code, [first, *others]
    width = max(operand.width for operand in operands)
    if width == 1:
        return code.intrinsic(function, operands, REAL, 1)
    result = Vector(code, "poison", REAL, width)
    for lane, scalars in enumerate(zip(*(o.widened(width).each_lane() for o in operands), strict=True)):
        value = _call(function, *scalars)
        result = code.emit(f"insertelement {result.typed}, {value.typed}, i32 {lane}", REAL, width)
    return result


def _truth(holds: Vector, missing: Vector | None = None) -> Vector:
    """1, 0 or NaN. `holds` is never set where `missing` is."""
    missing = missing or holds.code.constant(False, FLAG)
    value = missing.choose(math.nan, holds.choose(1.0, 0.0))
    value.truth = holds, missing
    return value


def _test(decide: Callable[[Vector, Vector], Vector]) -> Callable[[Vector, Vector], Vector]:
    def write(a: Vector, b: Vector) -> Vector:
        either_known = any(side.truth or side.present or side.number is not None for side in (a, b))
        return _truth(decide(a, b), a.missing() | b.missing() if either_known else a.compare("uno", b))

    return write


def _extreme(beats: Callable[[Vector, Vector], Vector]) -> Callable[[Vector, Vector], Vector]:
    """Missing if either side is. Comparing with NaN fails and so takes `b`: only `a` needs a test."""

    def write(a: Vector, b: Vector) -> Vector:
        if b.number is not None or (b.present and not a.present and a.number is None):
            a, b = b, a
        return a.missing().choose(a, beats(a, b).choose(a, b))

    return write


def _if(test: Vector, a: Vector, b: Vector) -> Vector:
    value = test.missing().choose(math.nan, test.holds().choose(a, b))
    if a.truth and b.truth and value.number is None:
        holds = test.holds().choose(a.holds(), b.holds()) & ~test.missing()
        value.truth = holds, test.missing() | test.holds().choose(a.missing(), b.missing())
    return value


def _mod(a: Vector, b: Vector) -> Vector:
    """The result has the divisor's sign."""
    rest = a.binary("frem", b)
    signed = ((rest < 0.0) ^ (b < 0.0)).choose(rest + b, rest)
    return rest.equals(0.0).choose(rest.call("copysign", b), signed)


def _outside(value: Vector, low: Vector, high: Vector) -> Vector:
    if low.number == 0 and high.number == 0:
        return _truth(value.nonzero())
    if high.number == math.inf:
        return _truth(~(low <= value))
    if low.number == -math.inf:
        return _truth(~(value <= high))
    failed = _truth(~((low <= value) & (value <= high)))
    if low.number is not None and high.number is not None and low.number < 0 < high.number:
        failed.tested = value, low.number, high.number
    return failed


def _if_ahead(value: Vector, key: Vector, turn: Vector, own_key: Vector, own_turn: Vector) -> Vector:
    return ((key < own_key) | ((key <= own_key) & (turn < own_turn))).choose(value, 0.0)


def _multiply_or_zero(weight: Vector, value: Vector) -> Vector:
    product = weight.nonzero().choose(weight * value, 0.0)
    if weight.truth and value.truth:
        product.truth = weight.holds() & value.holds(), weight.missing() | (weight.holds() & value.missing())
    return product


FORMS: dict[str, Callable[..., Vector]] = {
    **{name: partial(_call, row.llvm) for name, row in PRIMITIVES.items() if row.llvm},
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / b,
    "negate": lambda a: -a,
    "power": elementary.power,
    "min": _extreme(lambda a, b: a < b),
    "max": _extreme(lambda a, b: a > b),
    "exp": elementary.exp,
    "log": elementary.log,
    "log10": elementary.log10,
    "mod": _mod,
    "less": _test(lambda a, b: a < b),
    "less_equal": _test(lambda a, b: a <= b),
    "equal": _test(lambda a, b: a.equals(b)),
    "and": _test(lambda a, b: a.holds() & b.holds()),
    "or": _test(lambda a, b: (a.holds() | b.holds()) & ~(a.missing() | b.missing())),
    "not": lambda a: _truth(~a.nonzero(), a.missing()),
    "if": _if,
    "is_missing": lambda a: _truth(a.missing()),
    "multiply_or_zero": _multiply_or_zero,
    "outside": _outside,
    "hash": sampling.hashed,
    "normal": sampling.sampler("normal"),
    "binomial": sampling.sampler("binomial"),
    "poisson": sampling.sampler("poisson"),
    "gamma": sampling.sampler("gamma"),
    # 1 if a sort, which puts NaN last, may leave `a` before `b`; never missing.
    "in_order": lambda a, b: _truth((a <= b) | b.missing()),
    # The value if its key, or in a tie its turn, is the lower; or else 0. Keys and turns are never missing.
    "if_ahead": _if_ahead,
}
