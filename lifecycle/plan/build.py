"""Makes Plan nodes, working out their axes. Operations on plain numbers are done at once."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce as fold
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lifecycle.plan.nodes import (
    SPIN_UP,
    TIME,
    Alias,
    Apply,
    Clock,
    Constant,
    Cumulative,
    Gather,
    Iterate,
    Lag,
    LoopVariable,
    Node,
    Opening,
    Reduce,
    Repeat,
    Rounding,
    Scan,
    Scanned,
    Scatter,
    WholeReduce,
)
from lifecycle.plan.primitives import PRIMITIVES

Operand = Node | float


def constant(values: ArrayLike, *axes: str) -> Constant:
    return Constant(frozenset(axes), (), np.asarray(values, dtype=np.float64), axes)


def node_of(operand: Operand) -> Node:
    return operand if isinstance(operand, Node) else constant(operand)


def number_in(node: Node) -> float | None:
    """The node's value, if it is one plain number."""
    return float(node.values) if isinstance(node, Constant) and not node.axes else None


def positions(axis: str, size: int) -> Constant:
    return constant(np.arange(size), axis)


def apply(primitive: str, *operands: Operand) -> Node:
    nodes = tuple(node_of(operand) for operand in operands)
    numbers = [number_in(node) for node in nodes]
    if None not in numbers:
        return constant(PRIMITIVES[primitive].of_numbers(*numbers))
    neutral = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1}.get(primitive)
    if neutral is not None and numbers[1] == neutral:
        return nodes[0]
    if primitive in ("add", "multiply") and numbers[0] == neutral:
        return nodes[1]
    return Apply(frozenset().union(*(node.dims for node in nodes)), nodes, primitive)


def rounding(primitive: str, count: Operand) -> Node:
    node = apply(primitive, count)
    return Rounding(node.dims, node.operands, primitive) if isinstance(node, Apply) else node


def add(*operands: Operand) -> Node:
    return fold(lambda total, term: apply("add", total, term), operands, node_of(0))


def multiply(*operands: Operand) -> Node:
    return fold(lambda product, factor: apply("multiply", product, factor), operands, node_of(1))


def subtract(a: Operand, b: Operand) -> Node:
    return apply("subtract", a, b)


def divide(a: Operand, b: Operand) -> Node:
    return apply("divide", a, b)


def choose(test: Operand, a: Operand, b: Operand) -> Node:
    return apply("if", test, a, b)


def ratio(a: Operand, b: Operand, when_zero: Operand) -> Node:
    return choose(apply("equal", b, 0), when_zero, divide(a, b))


def clip(value: Operand, low: Operand, high: Operand) -> Node:
    return apply("min", apply("max", value, low), high)


def repeat(node: Node, axes: Iterable[str]) -> Node:
    dims = node.dims.union(axes)
    return node if dims == node.dims else Repeat(dims, (node,))


def alias(node: Node) -> Node:
    return Alias(node.dims, (node,))


def reduce(primitive: Literal["add", "multiply", "min", "max"], node: Node, axes: Iterable[str]) -> Node:
    """Time is folded last, so that a back end need keep only a running value."""
    for axis in sorted(axes, key=lambda name: (name == TIME, name)):
        node = Reduce(node.dims - {axis}, (repeat(node, [axis]),), primitive, axis)
    return node


def gather(source: Node, axis: str, index: Operand) -> Node:
    index = node_of(index)
    if axis not in source.dims:
        return repeat(source, index.dims)
    return Gather((source.dims - {axis}) | index.dims, (source, index), axis)


def scatter(source: Node, axis: str, index: Node, into: str = "") -> Node:
    source, into = repeat(source, index.dims | {axis}), into or axis
    return Scatter((source.dims - {axis}) | {into}, (source, index), axis, into)


def cumulative(
    source: Node, axis: str, key: Node | None, exclusive: bool, group: Node | None = None, groups: int = 0
) -> Node:
    given = [source] if key is None else [source, key]
    if group is not None:
        given = [source, key or constant(0), group]
    dims = frozenset([axis]).union(*(node.dims for node in given))
    return Cumulative(dims, tuple(repeat(node, dims) for node in given), axis, exclusive, groups)


def lag(name: str, dims: Iterable[str], steps: int, asked: int = 0) -> Node:
    return Lag(frozenset(dims) | {TIME}, (), name, steps, asked)


def opening(node: Node, steps: int) -> Node:
    if number_in(node) == 0 or steps == 0:
        return constant(0)
    return Opening(node.dims | {TIME}, (node,), steps)


def variable(dims: Iterable[str]) -> LoopVariable:
    return LoopVariable(frozenset(dims), ())


def iterate(
    loop: Sequence[tuple[LoopVariable, Operand, Operand]],
    done: Node,
    limit: int,
    zero: tuple[int, int] | None = None,
) -> Node:
    """`loop` holds each variable with its start and its update. `zero` numbers two of them, as `Iterate` says."""
    variables = tuple(entry[0] for entry in loop)
    starts, updates = ([node_of(entry[part]) for entry in loop] for part in (1, 2))
    places = zero and (1 + len(loop) + zero[0], 1 + len(loop) + zero[1])
    return Iterate(variables[0].dims, (done, *starts, *updates), variables, limit, places)


def scan(
    axis: str, flows: Sequence[tuple[LoopVariable, Node, Node]], waves: ArrayLike, pulls: bool = False
) -> Scan:
    """`flows` holds each variable with what is sent to it and its links."""
    variables = tuple(variable for variable, _, _ in flows)
    operands = (
        *(repeat(sent, variable.dims) for variable, sent, _ in flows),
        *(links for _, _, links in flows),
    )
    return Scan(variables[0].dims & {TIME}, operands, variables, axis, np.asarray(waves, np.float64), pulls)


def scanned(loop: Scan, number: int, sent: str = "") -> Node:
    return Scanned(loop.variables[number].dims, (loop,), number, sent)


def passed_on(loop: Scan, number: int, sent: Node) -> Node:
    """What one of a scan's variables would hold, if this were sent."""
    links = loop.links[number]
    assert isinstance(links, Constant)
    linked = constant(links.values >= 0, *links.axes)
    if loop.pulls:
        return choose(linked, gather(sent, loop.axis, links), 0)
    return scatter(choose(linked, sent, 0), loop.axis, links)


def clock(axes: Mapping[str, int]) -> Node:
    return Clock(frozenset([TIME]), ()) if SPIN_UP in axes else positions(TIME, axes[TIME])


def reduce_with_spin_up(primitive: Literal["add", "multiply", "min", "max"], node: Node) -> Node:
    """Over all steps that are run."""
    return WholeReduce(node.dims - {TIME}, (repeat(node, [TIME]),), primitive, TIME)
