"""The cell-by-cell operations of a Plan. One row gives a function to the language and to every target."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from lifecycle.plan.nodes import Array
from lifecycle.plan.sampling import RANDOM


@dataclass(frozen=True)
class Primitive:
    """`numpy` is the definition. The tests hold each target to it, at 0, infinity and NaN too.

    A template names its operands as `usage` does. A row leaves `llvm` or `spreadsheet` empty only where that
    target has code of its own for it, in `backends/llvm/llvm_primitives.py` or `review/workbook/operations.py`.
    """

    usage: str
    numpy: Callable[..., Array]
    javascript: str = ""  # its operands are always names or bracketed numbers
    llvm: str = ""  # an intrinsic such as `llvm.sqrt`, or a function of the C library such as `cbrt`
    cost: int = 150  # of `llvm`, roughly, in additions
    spreadsheet: str = ""
    # A spreadsheet has no infinity. Where one would be used, this form gives a very large number instead.
    spreadsheet_unbounded: str = ""
    # Makes it a function of the language. Its arguments are "pure" numbers, or else share a unit: one that is
    # "kept" by the result, or of which the result has the square "root".
    units: Literal["pure", "kept", "root"] | None = None

    @property
    def name(self) -> str:
        return self.usage.partition("(")[0]

    @cached_property
    def operands(self) -> list[str]:
        return self.usage.partition("(")[2].removesuffix(")").split(", ")

    def of_numbers(self, *numbers: Any) -> float:
        with np.errstate(all="ignore"):
            return float(self.numpy(*map(np.float64, numbers)))


def _unless_missing(name: str, numpy: Callable[[Array, Array], Any], javascript: str) -> Primitive:
    """Missing if either side is, where numpy and JavaScript alone would give an answer."""
    return Primitive(
        f"{name}(a, b)",
        lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, numpy(a, b)),
        "{a} !== {a} || {b} !== {b} ? NaN : " + javascript,
    )


def _erfc(x: Array) -> Array:
    from scipy.special import erfc

    return np.asarray(erfc(x))


# JavaScript has none: a series near 0, and Laplace's continued fraction beyond.
_ERFC = (
    "((x, a = Math.abs(x), s = 0) => {{ if (a < 1.5) {{ for (let n = 40; n; n--) s = (s + 1) * 2 * a * a / (2 * n + 1);"
    " return 1 - 2 * x * (s + 1) * Math.exp(-a * a) / Math.sqrt(Math.PI); }}"
    " for (let n = 160; n; n--) s = n / 2 / (a + s);"
    " s = Math.exp(-a * a) / (a + s) / Math.sqrt(Math.PI); return x < 0 ? 2 - s : s; }})({x})"
)

_FUNCTIONS = [
    Primitive("abs(x)", np.abs, "Math.abs({x})", "llvm.fabs", cost=1, spreadsheet="ABS({x})", units="kept"),
    Primitive(
        "sqrt(x)", np.sqrt, "Math.sqrt({x})", "llvm.sqrt", cost=12, spreadsheet="SQRT({x})", units="root"
    ),
    Primitive("sin(x)", np.sin, "Math.sin({x})", "llvm.sin", spreadsheet="SIN({x})", units="pure"),
    Primitive("cos(x)", np.cos, "Math.cos({x})", "llvm.cos", spreadsheet="COS({x})", units="pure"),
    Primitive(
        "exp(x)",
        np.exp,
        "Math.exp({x})",
        spreadsheet="EXP({x})",
        spreadsheet_unbounded="EXP(MIN({x},700))",
        units="pure",
    ),
    Primitive(
        "log(x)",
        np.log,
        "Math.log({x})",
        spreadsheet="LN({x})",
        spreadsheet_unbounded="IF({x}=0,-{infinity},LN({x}))",
        units="pure",
    ),
    Primitive(
        "log10(x)",
        np.log10,
        "Math.log10({x})",
        spreadsheet="LOG10({x})",
        spreadsheet_unbounded="IF({x}=0,-{infinity},LOG10({x}))",
        units="pure",
    ),
    Primitive(
        "mod(a, b)",
        np.mod,
        "{a} % {b} === 0 ? ({b} < 0 ? -0 : 0) : {a} % {b} < 0 !== {b} < 0 ? {a} % {b} + {b} : {a} % {b}",
        spreadsheet="MOD({a},{b})",
        units="kept",
    ),
]

# The compiler reaches these by rules of its own.
_OPERATIONS = [
    Primitive("add(a, b)", np.add, "{a} + {b}"),
    Primitive("subtract(a, b)", np.subtract, "{a} - {b}"),
    Primitive("multiply(a, b)", np.multiply, "{a} * {b}"),
    Primitive("divide(a, b)", np.divide, "{a} / {b}"),
    Primitive("erfc(x)", _erfc, _ERFC, "erfc", spreadsheet="ERFC({x})"),
    Primitive("negate(x)", np.negative, "-{x}"),
    _unless_missing(
        "power", np.power, "{a} === 1 || ({a} === -1 && Math.abs({b}) === Infinity) ? 1 : Math.pow({a}, {b})"
    ),
    Primitive("min(a, b)", np.minimum, "Math.min({a}, {b})", spreadsheet="MIN({a},{b})"),
    Primitive("max(a, b)", np.maximum, "Math.max({a}, {b})", spreadsheet="MAX({a},{b})"),
    Primitive("floor(x)", np.floor, "Math.floor({x})", "llvm.floor", cost=1, spreadsheet="INT({x})"),
    # A half goes to the even neighbour, which neither `Math.round` nor ROUND does.
    Primitive(
        "round(x)",
        np.rint,
        "Math.abs({x} % 1) === 0.5 ? 2 * Math.round({x} / 2) : Math.round({x})",
        "llvm.rint",
        cost=1,
        spreadsheet="IF(MOD({x},1)=0.5,2*ROUND({x}/2,0),ROUND({x},0))",
    ),
    _unless_missing("less", np.less, "{a} < {b} ? 1 : 0"),
    _unless_missing("less_equal", np.less_equal, "{a} <= {b} ? 1 : 0"),
    _unless_missing("equal", np.equal, "{a} === {b} ? 1 : 0"),
    _unless_missing("and", np.logical_and, "{a} !== 0 && {b} !== 0 ? 1 : 0"),
    _unless_missing("or", np.logical_or, "{a} !== 0 || {b} !== 0 ? 1 : 0"),
    Primitive(
        "not(x)", lambda x: np.where(np.isnan(x), np.nan, x == 0), "{x} !== {x} ? NaN : {x} === 0 ? 1 : 0"
    ),
    Primitive(
        "if(test, a, b)",
        lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test != 0, a, b)),
        "{test} !== {test} ? NaN : {test} !== 0 ? {a} : {b}",
    ),
    Primitive("is_missing(x)", lambda x: np.isnan(x).astype(np.float64), "{x} !== {x} ? 1 : 0"),
    # A product that is 0 wherever the weight is, whatever the value: the value need not be computed there.
    Primitive(
        "multiply_or_zero(weight, x)",
        lambda weight, x: np.where(weight == 0, 0.0, weight * x),
        "{weight} === 0 ? 0 : {weight} * {x}",
    ),
    # A missing value is outside.
    Primitive(
        "outside(x, low, high)",
        lambda x, low, high: 1.0 - ((low <= x) & (x <= high)),
        "{low} <= {x} && {x} <= {high} ? 0 : 1",
    ),
]

# Each back end builds these from `samplers`. Workbooks give a draw's mean, so they need none.
_DRAWS = [
    Primitive("hash(key, counter)", RANDOM["hash"]),
    Primitive("normal(key)", RANDOM["normal"]),
    Primitive("binomial(key, count, share)", RANDOM["binomial"]),
    Primitive("poisson(key, mean)", RANDOM["poisson"]),
    Primitive("gamma(key, shape)", RANDOM["gamma"]),
]

PRIMITIVES = {row.name: row for row in (*_FUNCTIONS, *_OPERATIONS, *_DRAWS)}
