"""Under demographic chance, the edges out of a stage take its fish in turn, which makes their takes multinomial."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lifecycle.compiler.context import Context
from lifecycle.compiler.flows import taking
from lifecycle.compiler.flows.amounts import fish
from lifecycle.compiler.flows.demographic import DemographicDraws
from lifecycle.compiler.values import Value
from lifecycle.model.entries import Edge, Stage
from lifecycle.model.model import Model
from lifecycle.plan import build
from lifecycle.plan.nodes import Node, walk


@dataclass(frozen=True)
class Turn:
    taken: Node
    left: Node
    free: Node  # the share of the stock that this edge and those before it do not ask for
    room: Node  # the same as a count


def siblings_needed(model: Model, equations: Mapping[str, Node]) -> dict[str, int]:
    """For each edge that takes a share or a count: how many such siblings its amount depends on."""
    by_source: dict[str, dict[str, Node]] = defaultdict(dict)
    for edge in filter(takes_part, model.edges.values()):
        by_source[edge.source][edge.name] = equations[f"{edge.name}.taken"]
    needed = {}
    for takes in by_source.values():
        for name, taken in takes.items():
            reached = set(walk([taken])) if len(takes) > 1 else set()
            needed[name] = sum(node in reached for other, node in takes.items() if other != name)
    return needed


def takes_part(edge: Edge) -> bool:
    return edge.takes_fish and edge.kind != "remainder"


def in_turn(context: Context, edges: Sequence[Edge]) -> list[Edge]:
    """By name, so that the order of a graph's entries changes no draw; but after any whose take it reads."""
    return sorted(filter(takes_part, edges), key=lambda edge: (context.siblings_needed[edge.name], edge.name))


def turn(context: Context, edge: Edge, after: Edge | None) -> Turn:
    stage = context.model.stages[edge.source]
    stock: Node = context.get(stage.name).node
    fates = DemographicDraws(context, edge.name, stage.unit)
    before = context.get(f"{after.name}:turn") if after else Turn(stock, stock, build.constant(1), stock)
    free, room = before.free, before.room
    wanted = context.get(f"{edge.name}:expected").node
    if edge.kind in taking.SHARES:
        share = context.get(f"{edge.name}:share").node
    else:
        share = build.ratio(wanted, stock, 0)
        # A count that knows what the others took is a share of the rest.
        if context.siblings_needed[edge.name]:
            free, room = build.ratio(before.left, stock, 0), before.left
    taken = fates.some("take", before.left, share if after is None else build.ratio(share, free, 0))
    left = fates.without(before.left, taken)
    return Turn(taken, left, build.subtract(free, share), build.subtract(room, wanted))


def taken(context: Context, edge: Edge) -> Value:
    stage = context.model.stages[edge.source]
    return fish(context.get(f"{edge.name}:turn").taken, stage.unit, stage.dims)


def left(context: Context, stage: Stage, edges: Sequence[Edge]) -> Node:
    last: Turn = context.get(f"{edges[-1].name}:turn")
    if all(edge.kind in taking.SHARES for edge in edges):
        taking.left(context, stage, edges)  # for its checks
    else:
        taking.check_takes(context, stage, last.room)
    return last.left
