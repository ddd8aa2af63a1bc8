"""Each primitive's partial derivatives, given its result and its operands. One with no row is a step function."""

import math
import sys
from collections.abc import Callable, Sequence

from lifecycle.plan.symbolic import Operand, Symbol, call, equal, exp, log, times_or_zero, where


def _lesser(a: Symbol, b: Symbol) -> Symbol:
    """At a tie each side gets half, as central differences give."""
    return (a < b) + 0.5 * equal(a, b)


def _if_finite(x: Symbol) -> Symbol:
    """A share of no fish may be 0 / 0."""
    return where(call("outside", x, -sys.float_info.max, sys.float_info.max), 0, x)


def _gamma(drawn: Symbol, _: Symbol, shape: Symbol) -> Sequence[Operand | None]:
    """With its luck held, Marsaglia and Tsang's draw is d (1 + z / sqrt(9 d))^3, where d = shape - 1/3."""
    root = call("power", drawn / (shape - 1 / 3), 1 / 3)
    return None, root * root * (1.5 - 0.5 * root)


PARTIALS: dict[str, Callable[..., Sequence[Operand | None]]] = {
    "add": lambda y, a, b: (1, 1),
    "subtract": lambda y, a, b: (1, -1),
    "negate": lambda y, x: (-1,),
    "multiply": lambda y, a, b: (b, a),
    "multiply_or_zero": lambda y, weight, x: (_if_finite(x), weight),
    "divide": lambda y, a, b: (inverse := 1 / b, -y * inverse),
    "power": lambda y, a, b: (times_or_zero(b, call("power", a, b - 1)), times_or_zero(y, log(a))),
    "sqrt": lambda y, x: (0.5 / y,),
    "exp": lambda y, x: (y,),
    "log": lambda y, x: (1 / x,),
    "log10": lambda y, x: (math.log10(math.e) / x,),
    "sin": lambda y, x: (call("cos", x),),
    "cos": lambda y, x: (-call("sin", x),),
    "erfc": lambda y, x: (-2 / math.sqrt(math.pi) * exp(-x * x),),
    "abs": lambda y, x: (where(x < 0, -1, call("less", 0, x)),),
    "mod": lambda y, a, b: (1, -call("round", (a - y) / b)),
    "min": lambda y, a, b: (_lesser(a, b), _lesser(b, a)),
    "max": lambda y, a, b: (_lesser(b, a), _lesser(a, b)),
    "gamma": _gamma,
}
# The straight-through estimator: those of a whole count's expected value.
EXPECTED: dict[str, Callable[..., Sequence[Operand | None]]] = {
    "floor": lambda y, x: (1,),
    "round": lambda y, x: (1,),
    "poisson": lambda y, key, mean: (None, 1),
    "binomial": lambda y, key, count, share: (None, share, count),
}
# The operands that these discard where their partial is 0, even if infinite or missing.
DISCARDING = {"min": (0, 1), "max": (0, 1), "multiply_or_zero": (1,)}
