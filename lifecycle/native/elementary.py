"""exp, log, log10 and power as plain arithmetic: the C library's neither vectorise nor agree everywhere.

Each is within 1 ulp, and exact where the answer is a round number such as 10 ^ 3. Multiply-adds are fused
only where written: a processor without them calls the C library's `fma`, and gets the same bits slowly.
"""

import math
from collections.abc import Callable, Sequence
from functools import wraps

from lifecycle.native.vectors import REAL, Code, Vector, suffix_of

Pair = tuple[Vector, Vector]  # a number and its rounding error

# The first part has 32 bits, so that its product with an exponent is exact.
_LN2, _LN2_REST = float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33")
_LOG10_E, _LOG10_E_REST = 0.4342944819032518, 1.098319650216765e-17
_TWO_THIRDS_REST = 3.700743415417188e-17
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the last bits
_ONE_BITS, _ROOT_HALF_BITS, _TWO_TO_52_BITS = 0x3FF << 52, 0x3FE6A09E667F3BCD, 0x433 << 52


def _function(write: Callable[..., Vector]) -> Callable[..., Vector]:
    """Writes the body once for each width, as a function of the module."""

    @wraps(write)
    def call(*given: Vector) -> Vector:
        code, width = given[0].code, max(operand.width for operand in given)
        operands = [operand.widened(width) for operand in given]
        head = f"{operands[0].type} @{write.__name__}.{suffix_of(REAL, width)}"
        if head not in code.declarations:
            body = Code(code.declarations)
            arguments = [Vector(body, f"%a{number}", REAL, width) for number in range(len(operands))]
            body.lines.append(f"ret {write(*arguments).typed}")
            start = f"define internal {head}({', '.join(a.typed for a in arguments)}) #0 {{"
            code.declarations[head] = "\n".join([start, *body.lines, "}"])
        how = " alwaysinline" if code.inline else ""
        return code.emit(f"call {head}({', '.join(o.typed for o in operands)}){how}", REAL, width)

    return call


def _fma(a: Vector, b: Vector | float, c: Vector | float) -> Vector:
    return a.call("fma", b, c)


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """By Estrin's scheme, whose products do not wait for one another."""
    parts = [x.code.constant(coefficient) for coefficient in coefficients]
    while len(parts) > 1:
        odd_one = parts[-1:] if len(parts) % 2 else []
        parts = [_fma(x, high, low) for low, high in zip(parts[::2], parts[1::2], strict=False)] + odd_one
        x = x * x
    return parts[0]


def _sum(large: Vector, small: Vector) -> Pair:
    total = large + small
    return total, (large - total) + small


def _product(a: Vector, b: Vector | float) -> Pair:
    product = a * b
    return product, _fma(a, b, -product)


def _power_of_two(rounded: Vector) -> Vector:
    return ((rounded.bits() << 52) + _ONE_BITS).from_bits()


def _exp(x: Vector, rest: Vector | None = None) -> Vector:
    x = (x > 710.0).choose(710.0, x)
    # Underflow would give 0 too, but some processors take very long over it.
    vanishes = x < -746.0
    x = vanishes.choose(0.0, x)
    twos = _fma(x, 1 / math.log(2), _ROUNDER) - _ROUNDER
    high = _fma(twos, -_LN2, x)
    r, r_rest = _sum(high, twos * -_LN2_REST if rest is None else _fma(twos, -_LN2_REST, rest))
    head, head_rest = _sum(x.code.constant(1.0), r)
    curve = _polynomial(r, [1 / math.factorial(n) for n in range(3, 14)])
    near_one = head + _fma(r * r, _fma(r, curve, 0.5), _fma(r_rest, head, head_rest))
    # In two halves, as the whole power of two may be out of range while the result is not.
    half = _fma(twos, 0.5, _ROUNDER)
    other_half = (twos - (half - _ROUNDER)) + _ROUNDER
    return vanishes.choose(0.0, near_one * _power_of_two(half) * _power_of_two(other_half))


def _split(x: Vector) -> Pair:
    """k and f such that a positive x is 2^k (1 + f), with 1 + f between the roots of a half and of two."""
    tiny = x < 2.0**-1022
    shifted = tiny.choose(x * 2.0**54, x).bits() + (_ONE_BITS - _ROOT_HALF_BITS)
    twos = ((shifted >> 52) | _TWO_TO_52_BITS).from_bits() - tiny.choose(2.0**52 + 1077, 2.0**52 + 1023)
    return twos, ((shifted & (2**52 - 1)) + _ROOT_HALF_BITS).from_bits() - 1.0


def _long_log(x: Vector) -> Pair:
    """The log to about 64 bits, from log(1 + f) = 2s + 2s^3/3 + 2s^5/5 + ..., where s = f / (2 + f)."""
    twos, f = _split(x)
    inverse = x.code.constant(1.0) / (f + 2.0)
    s = f * inverse
    s_rest = _fma(-s, f, _fma(s, -2.0, f)) * inverse
    square, square_rest = _product(s, s)
    cube, cube_rest = _product(square, s)
    third, third_rest = _product(cube, 2 / 3)
    third_rest = _fma(_fma(square_rest, s, cube_rest), 2 / 3, _fma(cube, _TWO_THIRDS_REST, third_rest))
    tail = _fma(cube * square, _polynomial(square, [2 / n for n in range(5, 27, 2)]), third_rest)
    slope = _fma(_fma(square, square, square), 2.0, 2.0)
    head, first_rest = _sum(twos * _LN2, s + s)
    head, second_rest = _sum(head, third)
    return _sum(head, _fma(twos, _LN2_REST, _fma(s_rest, slope, first_rest + second_rest)) + tail)


def _or_special_log(x: Vector, usual: Vector) -> Vector:
    special = x.equals(0.0).choose(-math.inf, (x > 0.0).choose(math.inf, math.nan))
    return ((x > 0.0) & (x < math.inf)).choose(usual, special)


@_function
def exp(x: Vector) -> Vector:
    return _exp(x)


@_function
def log(x: Vector) -> Vector:
    twos, f = _split(x)
    s = f / (f + 2.0)
    square, half_square = s * s, f * f * 0.5
    series = _fma(square, _polynomial(square, [2 / n for n in range(3, 23, 2)]), half_square)
    return _or_special_log(x, _fma(twos, _LN2, f - (half_square - _fma(s, series, twos * _LN2_REST))))


@_function
def log10(x: Vector) -> Vector:
    head, rest = _long_log(x)
    return _or_special_log(x, _fma(head, _LOG10_E, _fma(head, _LOG10_E_REST, rest * _LOG10_E)))


@_function
def power(x: Vector, y: Vector) -> Vector:
    size = x.call("fabs")
    head, rest = _long_log(size)
    exponent = y * _or_special_log(size, head)
    in_range = exponent.call("fabs") < 1000.0
    result = _exp(exponent, in_range.choose(_fma(y, rest, _fma(y, head, -exponent)), 0.0))
    result = (size.equals(1.0) | y.equals(0.0)).choose(1.0, result)
    whole = y.call("floor").equals(y)
    odd = whole & ~(y * 0.5).call("floor").equals(y * 0.5)
    result = odd.choose(result.call("copysign", x), result)
    return (((x < 0.0) & (x > -math.inf) & ~whole) | x.missing() | y.missing()).choose(math.nan, result)
