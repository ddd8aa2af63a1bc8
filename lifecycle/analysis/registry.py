"""The analyses that a study may name.

Each is `module:function` in this package, and is called as `function(model, **arguments, **run_keywords)`.
An argument arrives as plain data: a number, `true` or `false` where the graph's text is one and is not
quoted, and otherwise text, with each `file` made absolute.

The module may also have `check_<function>`, which raises the arguments' faults without running anything;
`lifecycle check` calls it. It is given every argument by name, with the function's own defaults filled in,
and those of `run` as the one mapping `keywords`. If it returns a Dataset with the result's names, labels and
units, the comparisons are checked against that.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

ANALYSES = {
    "compare": "compare:compare_runs",
    "evaluate": "evaluate.running:evaluate",
    "fit": "fit:fit",
    "sample": "sample:sample",
    "validate": "validate:validate",
    "equilibrium": "growth.equilibrium:equilibrium",
    "matrix": "growth.matrix:matrix",
    "optimize": "optimize.running:optimize",
    "sensitivity": "sensitivity.running:sensitivity",
    "solve": "solve:solve",
    "viability": "viability:viability",
}


def function_of(analysis: str, prefix: str = "") -> Callable[..., Any] | None:
    module, _, function = ANALYSES[analysis].partition(":")
    return getattr(import_module(f"lifecycle.analysis.{module}"), prefix + function, None)
