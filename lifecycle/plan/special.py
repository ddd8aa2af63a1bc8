"""Special functions, written in primitives so that every back end and every derivative has them."""

import math

from lifecycle.plan.symbolic import Operand, Symbol, call, log, symbol

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)


def log_gamma(x: Operand) -> Symbol:
    """Stirling's series at x + 8, where it is exact to rounding. Missing below 0."""
    x = symbol(x)
    inverse = 1 / (shifted := x + 8)
    square, series, product = inverse * inverse, symbol(_STIRLING[-1]), x + 1
    for coefficient in _STIRLING[-2::-1]:
        series = series * square + coefficient
    for step in range(2, 8):
        product = product * (x + step)
    return (x + 7.5) * log(shifted) - shifted + LOG_ROOT_TWO_PI + series * inverse - log(x) - log(product)


def normal_cdf(z: Operand) -> Symbol:
    return 0.5 * call("erfc", symbol(z) * -math.sqrt(0.5))
