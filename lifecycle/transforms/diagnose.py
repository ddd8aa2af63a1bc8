"""Instrumenting checks: a kernel only marks a scenario, and these outputs say where and why."""

import math
from collections.abc import Sequence

from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Check, Node, Plan
from lifecycle.plan.rewrite import rewrite


def count_failures(plan: Plan, checks: Sequence[Check]) -> tuple[Plan, list[str]]:
    """An output for each check: how many times it fails, over all cells and steps."""
    cells = (build.reduce("add", check.failed, check.failed.dims - {TIME}) for check in checks)
    counts = {
        f"?count {n}": build.reduce_with_spin_up("add", c) if c.dims else c for n, c in enumerate(cells)
    }
    return rewrite(plan, outputs=counts, checks=()), list(counts)


def first_steps(plan: Plan, checks: Sequence[Check]) -> tuple[Plan, list[str]]:
    """Two outputs for each check, by cell: the step of its first failure (or the run's length), and the value."""
    steps = plan.axes[TIME]
    now = build.clock(plan.axes)
    outputs: dict[str, Node] = {}
    lagged: dict[str, Node] = {}
    for number, check in enumerate(checks):
        failed = check.failed
        if TIME in failed.dims:
            before = build.lag(f"?failed {number}", failed.dims, 1)
            lagged[f"?failed {number}"] = build.apply("max", before, failed)
            step = build.reduce_with_spin_up("min", build.choose(failed, now, steps))
            value = build.reduce_with_spin_up(
                "add", build.choose(build.apply("less", before, failed), check.value, 0)
            )
        else:
            step, value = build.choose(failed, 0, steps), build.choose(failed, check.value, 0)
        outputs |= {f"?step {number}": step, f"?value {number}": value}
    return rewrite(plan, outputs=lagged | outputs, checks=()), list(outputs)


def first_cells(plan: Plan) -> tuple[Plan, list[str]]:
    """For each check and step: the first cell that fails, or infinity; and the value there."""
    found: dict[str, Node] = {}
    for number, check in enumerate(plan.checks):
        axes = plan.ordered(check.failed.dims - {TIME})
        cell: Node = build.constant(0)
        for axis in axes:
            cell = build.add(build.multiply(cell, plan.axes[axis]), build.positions(axis, plan.axes[axis]))
        first = build.reduce("min", build.choose(check.failed, cell, math.inf), axes)
        value = build.reduce("add", build.choose(build.apply("equal", cell, first), check.value, 0), axes)
        found |= {f"=cell {number}": first, f"=value {number}": value}
    return rewrite(plan, outputs=found, checks=()), list(found)
