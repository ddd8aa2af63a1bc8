"""What the page computes: the model's quantities, thinned where they are vast, and why a run was flagged."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from lifecycle.compiler.program import Program
from lifecycle.errors import LifecycleError
from lifecycle.model.parts import OUTSIDE
from lifecycle.native.javascript import print_javascript
from lifecycle.native.loops import Loops, statements
from lifecycle.native.lower import lower
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node, Plan

MOST_CELLS = 25_000  # of one quantity
_MOST_BYTES = 1e9
_QUICK = 3e6  # statements that a browser runs between two frames


@dataclass(frozen=True)
class Quantity:
    node: Node
    kind: str  # stage, trait, formula or flow
    owner: str
    pooled: tuple[str, ...] = ()  # the axes that it has lost


def quantities_of(program: Program) -> dict[str, Quantity]:
    model, found = program.model, {}
    for stage in model.stages.values():
        found[stage.name] = "stage", stage.name
        found |= {f"{stage.name}.{trait}": ("trait", stage.name) for trait in stage.traits}
    found |= {name: ("formula", name) for name in model.formulas}
    for edge in model.edges.values():
        parts = ["taken", "arrived", *["overflowed"] * bool(edge.overflow)]
        parts += ["died"] * bool(edge.survival or edge.survivors or (edge.advance and not edge.overflow))
        parts += [f"died.{cause}" for cause, _ in edge.survival if cause]
        found |= {f"{edge.name}.{part}": ("flow", edge.name) for part in parts}
    return {name: _thinned(program, name, *about) for name, about in found.items()}


def _thinned(program: Program, name: str, kind: str, owner: str) -> Quantity:
    plan, variable = program.plan, program.variables[name]
    node = plan.equations[name]
    pooled: list[str] = []
    for axis in sorted(plan.ordered(node.dims - {TIME}), key=lambda axis: -plan.axes[axis]):
        cells = math.prod(plan.shape(node.dims.difference(pooled)))
        if cells > MOST_CELLS and not variable.labels:
            pooled.append(axis)
    if pooled and kind == "trait":
        fish = plan.equations[owner]
        total = build.reduce("add", build.apply("weigh", fish, node), pooled)
        node = build.divide(total, build.reduce("add", fish, pooled))
    elif pooled:
        cells = 1 if adds_up(program, name, kind) else math.prod(plan.shape(frozenset(pooled)))
        node = build.divide(build.reduce("add", node, pooled), cells)
    return Quantity(node, kind, owner, tuple(pooled))


def adds_up(program: Program, name: str, kind: str) -> bool:
    return kind in ("stage", "flow") or (kind == "formula" and program.variables[name].unit.is_count)


def survival_factors(program: Program) -> list[dict[str, Any]]:
    """Each cause of death or catch: it takes `lost` out of `entering`, less what `earlier` causes took."""
    model, factors = program.model, []
    drained = {edge.source for edge in model.edges.values()}
    for edge in model.edges.values():
        route, taken, died = f"{edge.source} → {edge.target}", f"{edge.name}.taken", f"{edge.name}.died"
        if edge.source != OUTSIDE and (
            edge.kind == "harvest" or (edge.kind == "take" and edge.target not in drained)
        ):
            factors.append(
                {"title": route, "cause": "catch", "entering": edge.source, "earlier": [], "lost": taken}
            )
        causes = [cause for cause, _ in edge.survival if cause]
        for place, cause in enumerate(causes):
            earlier = [f"{died}.{other}" for other in causes[:place]]
            factors.append(
                {
                    "title": route,
                    "cause": cause,
                    "entering": taken,
                    "earlier": earlier,
                    "lost": f"{died}.{cause}",
                }
            )
        if edge.survivors or (edge.survival and not causes):
            factors.append({"title": route, "cause": "", "entering": taken, "earlier": [], "lost": died})
    return factors


def kernels_of(program: Program, quantities: dict[str, Quantity]) -> tuple[str, dict[str, Any]]:
    """The script that defines `KERNELS`, and what the page must know to call them."""
    plan = program.plan
    results = {f"={name}": quantity.node for name, quantity in quantities.items()}
    main = _lowered(plan, results)
    diagnosis = _lowered(replace(plan, checks=()), _first_failures(program))
    needed = 8 * sum(buffer.size for loops in (main, diagnosis) for buffer in loops.buffers)
    if needed > _MOST_BYTES:
        message = (
            f"This model needs {needed / 1e9:.1f} GB to run, and a page may use {_MOST_BYTES / 1e9:g} GB."
        )
        raise LifecycleError(
            "E870", message, "Shorten the run with `--last` or `time=`, or use fewer labels."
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
