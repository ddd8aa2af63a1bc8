"""The cell-by-cell operations of a Plan. The numpy form is the definition that every target matches."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lifecycle.plan.nodes import Array
from lifecycle.plan.sampling import RANDOM


def _test(decide: Callable[[Array, Array], Any]) -> Callable[[Array, Array], Array]:
    """A test gives 1 or 0, or is missing if either side is."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, decide(a, b))


PRIMITIVES: dict[str, Callable[..., Array]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "negate": np.negative,
    # numpy alone would make 1 of missing ^ 0 and of 1 ^ missing.
    "power": lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b)),
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "floor": np.floor,
    "round": np.rint,
    "mod": np.mod,
    "sin": np.sin,
    "cos": np.cos,
    "less": _test(np.less),
    "less_equal": _test(np.less_equal),
    "equal": _test(np.equal),
    "and": _test(np.logical_and),
    "or": _test(np.logical_or),
    "not": lambda a: np.where(np.isnan(a), np.nan, a == 0),
    "if": lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test != 0, a, b)),
    "is_missing": lambda a: np.isnan(a).astype(np.float64),
    # A product that is 0 wherever the weight is, whatever the value: the value need not be computed there.
    "weigh": lambda weight, value: np.where(weight == 0, 0.0, weight * value),
    # 1 unless low <= value <= high, so a missing value is outside.
    "outside": lambda value, low, high: 1.0 - ((low <= value) & (value <= high)),
    **RANDOM,
}
