"""Routing within a step: a cycle of stages that moves fish down a river becomes a scan over its labels.

While the rules are worked out, a placeholder stands for the fish that each such move delivers. Afterwards, all that
lies between the placeholders and the moves becomes a scan's body, and the scan's results take their places.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifecycle.compiler.context import Context
from lifecycle.compiler.values import Value
from lifecycle.errors import LifecycleError
from lifecycle.model.drainage import loop_in, path_text, waves_of
from lifecycle.model.entries import Edge
from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.nodes import TIME, Node, walk
from lifecycle.plan.rewrite import dependents, substitute, substitution


@dataclass(frozen=True, eq=False)
class RiverMove:
    edge: Edge
    placeholder: Node
    moved: n.Scatter  # the move itself
    arrived: Node  # what that comes to in the target
    links: n.Constant


def river_move(context: Context, edge: Edge, placeholder: Node, arrived: Node) -> RiverMove:
    """The move is the last scatter on the way to `arrived`."""
    axis, moved = context.river_edges[edge.name], arrived
    while not isinstance(moved, n.Scatter):
        moved = moved.operands[0]
    index = build.repeat(moved.operands[1], [axis])
    links = None if TIME in index.dims else context.fixed(index)
    if links is None:
        raise LifecycleError(
            "E410",
            f"`{edge.name}` closes a cycle within a step, so the `{axis}` that it sends fish to must be fixed.",
            "It may differ by label, but not by time, within a sweep or a search, or with the fish. "
            "Write an edge for each way, and vary their `share`.",
            edge.at,
        )
    axes, where = context.axes.ordered(index.dims), context.get(f"{edge.name}:where")
    if where is not None:
        ever = context.fixed(build.repeat(build.reduce("max", where, where.dims - index.dims), axes))
        links = links if ever is None else np.where(ever, links, np.nan)
    return RiverMove(edge, placeholder, moved, arrived, build.constant(np.nan_to_num(links, nan=-1), *axes))


def close_cycles(context: Context) -> None:
    """Replaces every placeholder, in all that the context holds."""
    moves = [move for move in context.results.values() if isinstance(move, RiverMove)]
    waiting = list(_in_order(moves)) if moves else []
    while waiting:
        group, *waiting = waiting
        values = _solved(context, group)
        later = [node for moves in waiting for move in moves for node in (move.moved, move.arrived)]
        new = substitution([*context.watched(), *later], values)
        context.renew(new)
        waiting = [[_renewed(move, new) for move in moves] for moves in waiting]


def _renewed(move: RiverMove, new: dict[Node, Node]) -> RiverMove:
    moved = new.get(move.moved, move.moved)
    assert isinstance(moved, n.Scatter)
    return replace(move, moved=moved, arrived=new.get(move.arrived, move.arrived))


def _in_order(moves: Sequence[RiverMove]) -> Iterator[list[RiverMove]]:
    """The moves that need each other, after those that they only need."""
    import networkx as nx

    numbers = {move.placeholder: number for number, move in enumerate(moves)}
    graph = nx.DiGraph()
    graph.add_nodes_from(numbers.values())
    for number, move in enumerate(moves):
        graph.add_edges_from((numbers[node], number) for node in walk([move.moved]) if node in numbers)
    groups = nx.condensation(graph)
    for group in nx.topological_sort(groups):
        yield [moves[number] for number in sorted(groups.nodes[group]["members"])]


def _solved(context: Context, moves: Sequence[RiverMove]) -> dict[Node, Node]:
    """What takes the place of each placeholder."""
    axis, sent = moves[0].moved.axis, [move.moved.operands[0] for move in moves]
    _require_apart(context, moves, sent, axis)

    def arriving(values: Sequence[Node]) -> dict[Node, Node]:
        pairs = zip(moves, values, strict=True)
        return {move.placeholder: substitute([move.arrived], {move.moved: value})[0] for move, value in pairs}

    variables = [build.variable(move.moved.dims) for move in moves]
    moving = substitute([_unmasked(move.moved) for move in moves], arriving(variables))
    flows = zip(variables, moving, (move.links for move in moves), strict=True)
    scan = build.scan(axis, list(flows), _waves(context, moves, axis))
    names = [
        context.remember("passed_on", node, move.edge.name) for move, node in zip(moves, sent, strict=True)
    ]
    return arriving([build.scanned(scan, number, name) for number, name in enumerate(names)])


def _unmasked(moved: n.Scatter) -> Node:
    """What is sent, without the mask for missing labels: a scan sends nothing where it has no link."""
    sent, index = moved.operands
    match sent:
        case n.Apply(primitive="if", operands=(n.Apply(primitive="is_missing", operands=(label,)), _, count)):
            return count if label is index else sent
    return sent


def _waves(context: Context, moves: Sequence[RiverMove], axis: str) -> list[int]:
    size, makers = context.axes.sizes[axis], dict[tuple[int, int], Edge]()
    for move in moves:
        sources = np.indices(move.links.values.shape)[move.links.axes.index(axis)]
        linked = move.links.values >= 0
        pairs = zip(sources[linked].tolist(), move.links.values[linked].astype(int).tolist(), strict=True)
        makers |= dict.fromkeys(pairs, move.edge)
    waves = waves_of(size, makers)
    if loop := loop_in(waves, makers):
        edges = list(dict.fromkeys(makers[pair] for pair in zip(loop, [*loop[1:], loop[0]], strict=True)))
        path = path_text([str(context.axes.labels[axis][place]) for place in loop])
        named = " and ".join(f"`{edge.name}`" for edge in edges)
        remedy = "Leave out a move with `where:` or a missing label, or give its edge a `delay`."
        message = f"Within one step, {named} would move fish round a loop of `{axis}`: {path}."
        raise LifecycleError("E410", message, remedy, next((e.at for e in edges if e.into), edges[0].at))
    return waves


def _require_apart(context: Context, moves: Sequence[RiverMove], sent: Sequence[Node], axis: str) -> None:
    order = walk(sent)
    changing = dependents(order, [move.placeholder for move in moves])
    mixing = [node for node in order if node in changing and _mixes(node, axis)]
    others = [move.moved for move in moves if move.moved.axis != axis]
    if not mixing and not others:
        return
    within = dependents(walk(context.watched()), mixing[:1])
    named = (
        name for name, value in context.results.items() if isinstance(value, Value) and value.node in within
    )
    rule = context.rules.get(next(named, ""))
    subject, at = (rule.owner, rule.at) if rule else (moves[0].edge.name, moves[0].edge.at)
    raise LifecycleError(
        "E411",
        f"`{subject}` reads other labels of `{axis}` while fish are still moving along it.",
        f"Within the cycle, each `{axis}` knows only its own fish. Read the step before with `previous`.",
        at,
    )


def _mixes(node: Node, axis: str) -> bool:
    along = {node.axis} if isinstance(node, n.Reduce | n.Gather | n.Scatter | n.Cumulative) else set()
    along |= {node.into} if isinstance(node, n.Scatter) else set()
    return isinstance(node, n.Scan) or not along.isdisjoint([axis, TIME])
