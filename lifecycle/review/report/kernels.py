"""What the page computes: the model's quantities, and why a run was flagged."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from lifecycle.backends.javascript import print_javascript
from lifecycle.backends.lowering.loops import Loops, statements
from lifecycle.backends.lowering.lower import lower
from lifecycle.compiler.program import Program
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node, Plan
from lifecycle.review.report.periods import Reading
from lifecycle.review.report.quantities import Quantity

_MOST_BYTES = 1e9
_QUICK = 3e6  # statements that a browser runs between two frames


def too_large(message: str) -> LifecycleError:
    return LifecycleError("E870", message, "Shorten the run with `--last` or `time=`, or use fewer labels.")


def kernels_of(
    program: Program, quantities: dict[str, Quantity], readings: list[Reading]
) -> tuple[str, dict[str, Any]]:
    """The script that defines `KERNELS`, and what the page must know to call them."""
    plan = program.plan
    results = {f"={name}": quantity.node for name, quantity in quantities.items()}
    results |= {f"=reading {number}": reading.position for number, reading in enumerate(readings)}
    main = _lowered(plan, results)
    diagnosis = _lowered(replace(plan, checks=()), _first_failures(program))
    needed = 8 * sum(buffer.size for loops in (main, diagnosis) for buffer in loops.buffers)
    if needed > _MOST_BYTES:
        raise too_large(
            f"This model needs {needed / 1e9:.1f} GB to run, and a page may use {_MOST_BYTES / 1e9:g} GB."
        )
    printed = {"main": print_javascript(main), "diagnosis": print_javascript(diagnosis)}
    script = (
        "const KERNELS = {\n" + ",\n".join(f"{key}: {code}" for key, (code, _) in printed.items()) + "\n};"
    )
    work = sum(times for _, times in statements([*main.shared, *main.each]))
    return script, {"slow": work > _QUICK} | {key: names for key, (_, names) in printed.items()}


def _lowered(plan: Plan, outputs: dict[str, Node]) -> Loops:
    return lower(replace(plan, equations={**plan.equations, **outputs}), list(outputs), ())


def _first_failures(program: Program) -> dict[str, Node]:
    """For each check and step: the first cell that fails, or infinity; and the value there."""
    plan = program.plan
    found: dict[str, Node] = {}
    for number, check in enumerate(plan.checks):
        axes = plan.ordered(check.failed.dims - {TIME})
        cell: Node = build.constant(0)
        for axis in axes:
            cell = build.add(build.multiply(cell, plan.axes[axis]), program.axes.positions(axis))
        first = build.reduce("min", build.choose(check.failed, cell, math.inf), axes)
        value = build.reduce("add", build.choose(build.apply("equal", cell, first), check.value, 0), axes)
        found |= {f"=cell {number}": first, f"=value {number}": value}
    return found
