"""The quantities that the page shows, thinned where they are vast, and the causes of loss among them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from lifecycle.compiler.program import Program
from lifecycle.compiler.slots import slots_among
from lifecycle.model.dependencies import calls, reads
from lifecycle.model.entries import OUTSIDE
from lifecycle.model.model import Model
from lifecycle.model.networks import subgraph_of
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Input, Lag, Node, walk

_MOST_CELLS, _MOST_OVER_REPLICATES = 25_000, 12_500_000  # of one quantity


@dataclass(frozen=True)
class Quantity:
    node: Node
    kind: str  # stage, trait, formula or flow
    owner: str
    pooled: tuple[str, ...] = ()  # the axes that it has lost


def quantities_of(program: Program, replicates: int = 0) -> dict[str, Quantity]:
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
    most = min(_MOST_CELLS, _MOST_OVER_REPLICATES // max(replicates, 1))
    return {name: _thinned(program, name, *about, most) for name, about in found.items()}


def _thinned(program: Program, name: str, kind: str, owner: str, most: int) -> Quantity:
    plan, variable = program.plan, program.variables[name]
    node = plan.equations[name]
    pooled: list[str] = []
    for axis in sorted(plan.ordered(node.dims - {TIME}), key=lambda axis: -plan.axes[axis]):
        cells = math.prod(plan.shape(node.dims.difference(pooled)))
        if (cells > most or slots_among(program.model, [axis])) and not variable.labels:
            pooled.append(axis)
    if pooled and kind == "trait":
        fish = plan.equations[owner]
        total = build.reduce("add", build.apply("multiply_or_zero", fish, node), pooled)
        node = build.divide(total, build.reduce("add", fish, pooled))
    elif pooled:
        cells = 1 if adds_up(program, name, kind) else math.prod(plan.shape(frozenset(pooled)))
        node = build.divide(build.reduce("add", node, pooled), cells)
    return Quantity(node, kind, owner, tuple(pooled))


def adds_up(program: Program, name: str, kind: str) -> bool:
    return kind in ("stage", "flow") or (kind == "formula" and program.variables[name].unit.is_count)


def standing(model: Model) -> set[str]:
    """The entries that may count the same fish in two steps, so that their total over time means nothing."""
    import networkx as nx

    moves = subgraph_of(model.graph, lambda edge: edge["takes_fish"])
    loops = {
        stage: loop
        for loop in nx.strongly_connected_components(moves)
        for stage in loop
        if len(loop) > 1 or moves.has_edge(stage, stage)
    }
    found = {*loops, *(name for name, stage in model.stages.items() if stage.given)}
    found |= {e.name for e in model.edges.values() if e.takes_fish and e.target in loops.get(e.source, ())}
    sources = reads(model)
    for name in model.formulas:
        if name in sources[name] or any(
            f.startswith(("running_", "cumulative")) for f in calls(model, model.formulas[name])
        ):
            found.add(name)
    while more := {name for name in model.formulas.keys() - found if not found.isdisjoint(sources[name])}:
        found |= more
    return found


def parameters_behind(program: Program, quantities: dict[str, Quantity]) -> dict[str, list[int]]:
    """For each quantity, the places among the parameters of those that can change it, in any step."""
    equations, places = program.plan.equations, range(len(program.model.parameters))
    bits = {name: 1 << place for place, name in enumerate(program.model.parameters)}
    nodes = walk([quantity.node for quantity in quantities.values()], equations.__getitem__)
    masks = {node: bits.get(node.name, 0) if isinstance(node, Input) else 0 for node in nodes}
    before = None
    while masks != before:  # Each round carries them across one more delay.
        before = masks.copy()
        for node in nodes:
            for operand in (equations[node.name],) if isinstance(node, Lag) else node.operands:
                masks[node] |= masks[operand]
    return {
        name: [p for p in places if masks[quantity.node] >> p & 1] for name, quantity in quantities.items()
    }


def survival_factors(program: Program) -> list[dict[str, Any]]:
    """Each cause of death or catch: it takes `lost` out of `entering`, less what `earlier` causes took."""
    model, factors = program.model, []
    drained = {edge.source for edge in model.edges.values()}
    for edge in model.edges.values():
        taken, died = f"{edge.name}.taken", f"{edge.name}.died"
        rows: list[tuple[str, str, list[str], str]] = []
        catches = edge.kind == "harvest" or (edge.kind == "take" and edge.target not in drained)
        if catches and edge.source != OUTSIDE:
            rows.append(("catch", edge.source, [], taken))
        causes = [cause for cause, _ in edge.survival if cause]
        deaths = [f"{died}.{cause}" for cause in causes]
        rows += [(cause, taken, deaths[:place], deaths[place]) for place, cause in enumerate(causes)]
        if edge.survivors or (edge.survival and not causes):
            rows.append(("", taken, [], died))
        route = f"{edge.source} → {edge.target}"
        factors += [
            {"title": route, "cause": cause, "entering": entering, "earlier": earlier, "lost": lost}
            for cause, entering, earlier, lost in rows
        ]
    return factors
