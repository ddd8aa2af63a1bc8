"""The functions that cannot be written in the graph language itself. Importing a module registers its own."""

from lifecycle.compiler.functions import (
    choices,
    cumulative_normal,
    draws,
    elementwise,
    history,
    interpolation,
    reductions,
    regression,
    rivers,
    roots,
    windows,
)
from lifecycle.compiler.functions.registry import BUILT_IN

__all__ = [
    "BUILT_IN",
    "choices",
    "cumulative_normal",
    "draws",
    "elementwise",
    "history",
    "interpolation",
    "reductions",
    "regression",
    "rivers",
    "roots",
    "windows",
]
