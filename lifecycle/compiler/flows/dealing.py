"""Under demographic chance, the edges out of a stage take its fish in turn, which makes their takes multinomial."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lifecycle.compiler.context import Context
from lifecycle.compiler.flows import taking
from lifecycle.compiler.flows.amounts import ROUNDING, fish
from lifecycle.compiler.flows.individuals import Fates
from lifecycle.compiler.values import Value
from lifecycle.model.model import Model
from lifecycle.model.parts import Edge, Stage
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
    takers = [edge for edge in model.edges.values() if takes_part(edge)]
    needed = {}
    for edge in takers:
        siblings = [other for other in takers if other.source == edge.source and other is not edge]
        reached = set(walk([equations[f"{edge.name}.taken"]])) if siblings else set()
        needed[edge.name] = sum(equations[f"{other.name}.taken"] in reached for other in siblings)
    return needed


def takes_part(edge: Edge) -> bool:
    return edge.takes_fish and edge.kind != "remainder"


def in_turn(context: Context, edges: Sequence[Edge]) -> list[Edge]:
    """By name, so that the order of a graph's entries changes no draw; but after any whose take it reads."""
    return sorted(filter(takes_part, edges), key=lambda edge: (context.siblings_needed[edge.name], edge.name))


def turn(context: Context, edge: Edge, after: Edge | None) -> Turn:
    stage = context.model.stages[edge.source]
    stock: Node = context.get(stage.name).node
    fates = Fates(context, edge.name, stage.unit)
    before = context.get(f"{after.name}:turn") if after else Turn(stock, stock, build.constant(1), stock)
    free, room = before.free, before.room
    wanted = context.get(f"{edge.name}:expected").node
    if edge.kind in taking.SHARES:
        share = context.get(f"{edge.name}:share").node
    else:
        share = build.ratio(wanted, stock, 0)
        if context.siblings_needed[
            edge.name
        ]:  # A count that knows what the others took is a share of the rest.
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
        least = build.multiply(build.add(build.apply("abs", context.get(stage.name).node), 1), -ROUNDING)
        over = build.apply("outside", last.room, least, math.inf)
        context.check(over, last.room, f"what the takes leave of `{stage.name}`", "below zero", stage.at)
    return last.left
