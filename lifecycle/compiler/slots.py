"""Individuals in fixed slots: which draws each slot makes for itself, and selections that cost each slot one cell."""

from collections import defaultdict
from collections.abc import Iterable

from lifecycle.model.dependencies import reads
from lifecycle.model.entries import Edge
from lifecycle.model.model import Model
from lifecycle.plan import build
from lifecycle.plan.nodes import Apply, Node, Repeat, walk


def slots_among(model: Model, dims: Iterable[str]) -> list[str]:
    return [dim for dim in dims if dim in model.dimensions and model.dimensions[dim].slots]


def slots_of_edge(model: Model, edge: Edge) -> list[str]:
    source = model.stages.get(edge.source)
    return slots_among(model, source.dims if source else ())


def edges_with_slots_using(model: Model, formula: str) -> list[Edge]:
    """Those that name it, or name a formula that does."""

    def users() -> dict[str, list[Edge]]:
        edges = [edge for edge in model.edges.values() if slots_of_edge(model, edge)]
        sources, found = reads(model) if edges else {}, defaultdict[str, list[Edge]](list)
        for edge in edges:
            waiting = [edge.name]
            while waiting:
                for name in sources[waiting.pop()]:
                    if name in model.formulas and edge not in found[name]:
                        found[name].append(edge)
                        waiting.append(name)
        return found

    return model.derived.get("edges with slots", users).get(formula, [])


def gather_first(source: Node, axis: str, index: Node, slots: frozenset[str]) -> Node:
    """Selection pushdown: `(rate * weight)[segment=place]` is `rate[segment=place] * weight`.

    As written, it would work out every segment for each slot, and then keep one.
    """

    def is_wide(node: Node) -> bool:
        return type(node) in (Apply, Repeat) and axis in node.dims and not slots.isdisjoint(node.dims)

    if not is_wide(source):
        return build.gather(source, axis, index)
    wide, waiting = {source}, [source]
    while waiting:
        fresh = {operand for operand in waiting.pop().operands if is_wide(operand)} - wide
        wide |= fresh
        waiting += fresh
    leaves = dict.fromkeys(operand for node in wide for operand in node.operands if operand not in wide)
    new = {leaf: build.gather(leaf, axis, index) if axis in leaf.dims else leaf for leaf in leaves}
    for node in walk([source], known=leaves):
        operands = [new[operand] for operand in node.operands]
        new[node] = build.apply(node.primitive, *operands) if isinstance(node, Apply) else operands[0]
    return build.repeat(new[source], (source.dims - {axis}) | index.dims)
