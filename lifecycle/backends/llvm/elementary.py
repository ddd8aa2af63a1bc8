"""Elementary functions by range reduction and polynomials: the C library's neither vectorise nor agree.

Each is within 1 ulp, and exact where the answer is a round number such as 10 ^ 3. Multiply-adds are fused
only where written: a processor without them calls the C library's `fma`, and gets the same bits slowly.
Calls that are expanded in place take a quick way, which gives the same bits and leaves odd arguments to the
careful one.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce, wraps

from lifecycle.backends.llvm.ir_builder import REAL, SELDOM, Code, Vector, suffix_of

Pair = tuple[Vector, Vector]  # a number and its rounding error

# The first part has 32 bits, so that its product with an exponent is exact.
_LN2, _LN2_REST = float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33")
_LOG10_E, _LOG10_E_REST = 0.4342944819032518, 1.098319650216765e-17
_TWO_THIRDS_REST = 3.700743415417188e-17
_ROUNDER = 1.5 * 2**52 + 1023  # adding it leaves the nearest whole number in the last bits, as an exponent
_TINY, _MOST_USUAL = 2.0**-1022, 707.0  # the least number with all its bits; a safe argument of exp
_ONE_BITS, _ROOT_HALF_BITS, _TWO_TO_52_BITS = 0x3FF << 52, 0x3FE6A09E667F3BCD, 0x433 << 52


def _call(name: str, write: Callable[..., Vector], given: Sequence[Vector], how: str = "") -> Vector:
    """Writes the body once for each width, as a function of the module."""
    code, width = given[0].code, max(operand.width for operand in given)
    operands = [operand.widened(width) for operand in given]
    head = f"{operands[0].type} @{name}.{suffix_of(REAL, width)}"
    if head not in code.declarations:
        body = Code(code.declarations)
        arguments = [Vector(body, f"%a{number}", REAL, width) for number in range(len(operands))]
        body.lines.append(f"ret {write(*arguments).typed}")
        start = f"define internal {head}({', '.join(a.typed for a in arguments)}) #0 {{"
        code.declarations[head] = "\n".join([start, *body.lines, "}"])
    return code.emit(f"call {head}({', '.join(o.typed for o in operands)}) {how}", REAL, width)


def _function(write: Callable[..., Vector]) -> Callable[..., Vector]:
    @wraps(write)
    def call(*given: Vector) -> Vector:
        return _call(write.__name__, write, given, "alwaysinline" * given[0].code.inline)

    return call


def _unless(unusual: Vector, result: Vector, careful: Callable[..., Vector], *given: Vector) -> Vector:
    """Ends a function, whose result is worked out again if any lane is unusual."""
    code = result.code
    anywhere = unusual.across_lanes("or")
    code.lines += [f"br {anywhere.typed}, label %careful, label %usual, {SELDOM}", "usual:"]
    code.lines += [f"ret {result.typed}", "careful:"]
    return careful(*given)


def _fma(a: Vector, b: Vector | float, c: Vector | float) -> Vector:
    return a.call("fma", b, c)


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """Its even and odd terms are summed apart, so that neither waits for the other."""
    square = x * x
    even, odd = (
        reduce(
            lambda total, low: _fma(square, total, low), map(x.code.constant, coefficients[start::2][::-1])
        )
        for start in (0, 1)
    )
    return _fma(x, odd, even)


def _shortened(series: Sequence[float], low: float, high: float, terms: int) -> list[float]:
    """Fewer terms that serve as well between two bounds: Chebyshev's economisation, in exact arithmetic."""
    scale, shift = 2 / Fraction(high - low), -Fraction(high + low) / Fraction(high - low)
    zero, chebyshev = Fraction(0), [[Fraction(1)], [shift, scale]]
    while len(chebyshev) < len(series):
        before, last = chebyshev[-2:]
        parts = zip([*before, zero, zero], [*last, zero], [zero, *last], strict=True)
        chebyshev.append([2 * (shift * same + scale * lower) - old for old, same, lower in parts])
    exact = list(map(Fraction, series))
    while len(exact) > terms:
        highest = chebyshev[len(exact) - 1]
        exact = [own - part * exact[-1] / highest[-1] for own, part in zip(exact[:-1], highest, strict=False)]
    return list(map(float, exact))


_EXP_SERIES = _shortened([1 / math.factorial(n) for n in range(2, 15)], -0.347, 0.347, 11)
_LOG_SERIES = _shortened([2 / n for n in range(3, 25, 2)], 0, 0.0295, 8)
_LONG_LOG_SERIES = _shortened([2 / n for n in range(5, 29, 2)], 0, 0.0295, 8)


def _sum(large: Vector, small: Vector) -> Pair:
    total = large + small
    return total, (large - total) + small


def _product(a: Vector, b: Vector | float) -> Pair:
    product = a * b
    return product, _fma(a, b, -product)


def _power_of_two(rounded: Vector) -> Vector:
    return (rounded.bits() << 52).from_bits()


def _reduced_exp(x: Vector, rest: Vector | None) -> Pair:
    """exp(x + rest) as a number near 1, and a rounded power of two to multiply it by."""
    rounded = _fma(x, 1 / math.log(2), _ROUNDER)
    twos = rounded - _ROUNDER
    high = _fma(twos, -_LN2, x)
    low = twos * -_LN2_REST if rest is None else _fma(twos, -_LN2_REST, rest)
    r = high + low
    head, head_rest = _sum(x.code.constant(1.0), high)
    return head + _fma(r * r, _polynomial(r, _EXP_SERIES), head_rest + low), rounded


def _usual_exp(x: Vector, rest: Vector | None = None) -> Vector:
    near_one, rounded = _reduced_exp(x, rest)
    return near_one * _power_of_two(rounded)


def _exp(x: Vector, rest: Vector | None = None) -> Vector:
    x = (x > 710.0).choose(710.0, x)
    # Underflow would give 0 too, but some processors take very long over it.
    vanishes = x < -746.0
    near_one, rounded = _reduced_exp(vanishes.choose(0.0, x), rest)
    # In two halves, as the whole power of two may be out of range while the result is not.
    half = _fma(rounded - _ROUNDER, 0.5, _ROUNDER)
    return vanishes.choose(0.0, near_one * _power_of_two(half) * _power_of_two((rounded - half) + _ROUNDER))


def _usual_split(x: Vector, bias: Vector | float = 2.0**52 + 1023) -> Pair:
    """k and f such that a positive x is 2^k (1 + f), with 1 + f between the roots of a half and of two."""
    shifted = x.bits() + (_ONE_BITS - _ROOT_HALF_BITS)
    twos = ((shifted >> 52) | _TWO_TO_52_BITS).from_bits() - bias
    return twos, ((shifted & (2**52 - 1)) + _ROOT_HALF_BITS).from_bits() - 1.0


def _split(x: Vector) -> Pair:
    tiny = x < _TINY
    return _usual_split(tiny.choose(x * 2.0**54, x), tiny.choose(2.0**52 + 1077, 2.0**52 + 1023))


def _long_log(twos: Vector, f: Vector) -> Pair:
    """The log to about 64 bits, from log(1 + f) = 2s + 2s^3/3 + 2s^5/5 + ..., where s = f / (2 + f)."""
    inverse = 1.0 / (f + 2.0)
    s = f * inverse
    s_rest = _fma(-s, f, _fma(s, -2.0, f)) * inverse
    square, square_rest = _product(s, s)
    cube, cube_rest = _product(square, s)
    third, third_rest = _product(cube, 2 / 3)
    third_rest = _fma(_fma(square_rest, s, cube_rest), 2 / 3, _fma(cube, _TWO_THIRDS_REST, third_rest))
    tail = _fma(cube * square, _polynomial(square, _LONG_LOG_SERIES), third_rest)
    slope = _fma(_fma(square, square, square), 2.0, 2.0)
    head, first_rest = _sum(twos * _LN2, s + s)
    head, second_rest = _sum(head, third)
    return _sum(head, _fma(twos, _LN2_REST, _fma(s_rest, slope, first_rest + second_rest)) + tail)


def _or_special_log(x: Vector, usual: Vector) -> Vector:
    special = x.equals(0.0).choose(-math.inf, (x > 0.0).choose(math.inf, math.nan))
    return ((x > 0.0) & (x < math.inf)).choose(usual, special)


@_function
def careful_exp(x: Vector) -> Vector:
    return _exp(x)


@_function
def quick_exp(x: Vector) -> Vector:
    return _unless(x.call("fabs") > _MOST_USUAL, _usual_exp(x), careful_exp, x)


def exp(x: Vector) -> Vector:
    return (quick_exp if x.code.inline else careful_exp)(x)


@_function
def log(x: Vector) -> Vector:
    twos, f = _split(x)
    s = f / (f + 2.0)
    square, half_square = s * s, f * f * 0.5
    series = _fma(square, _polynomial(square, _LOG_SERIES), half_square)
    return _or_special_log(x, _fma(twos, _LN2, f - (half_square - _fma(s, series, twos * _LN2_REST))))


@_function
def log10(x: Vector) -> Vector:
    head, rest = _long_log(*_split(x))
    return _or_special_log(x, _fma(head, _LOG10_E, _fma(head, _LOG10_E_REST, rest * _LOG10_E)))


@_function
def careful_power(x: Vector, y: Vector) -> Vector:
    size = x.call("fabs")
    head, rest = _long_log(*_split(size))
    exponent = y * _or_special_log(size, head)
    in_range = exponent.call("fabs") < 1000.0
    result = _exp(exponent, in_range.choose(_fma(y, rest, _fma(y, head, -exponent)), 0.0))
    result = (size.equals(1.0) | y.equals(0.0)).choose(1.0, result)
    whole = y.call("floor").equals(y)
    odd = whole & ~(y * 0.5).call("floor").equals(y * 0.5)
    result = odd.choose(result.call("copysign", x), result)
    return (((x < 0.0) & (x > -math.inf) & ~whole) | x.missing() | y.missing()).choose(math.nan, result)


@_function
def quick_power(x: Vector, y: Vector, head: Vector, rest: Vector) -> Vector:
    exponent = y * head
    usual = (x >= _TINY) & (x < math.inf) & (exponent.call("fabs") <= _MOST_USUAL)
    result = _usual_exp(exponent, _fma(y, rest, _fma(y, head, -exponent)))
    unchanged = x.missing() | (x.bits().equals(0) & (y > 0.0))  # as empty cells often are
    return _unless(~(usual | unchanged), usual.choose(result, x), careful_power, x, y)


def power(x: Vector, y: Vector) -> Vector:
    code = x.code
    if not code.inline:
        return careful_power(x, y)
    logs = {} if code.logs is None else code.logs
    if x.text not in logs:
        logs[x.text] = _long_log(*_usual_split(x))
    return quick_power(x, y, *logs[x.text])
