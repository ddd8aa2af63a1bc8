"""Replay: a Program whose draws take stored luck where there is some, and new luck elsewhere."""

from collections.abc import Mapping

from lifecycle.compiler.program import Program
from lifecycle.plan import build
from lifecycle.plan.nodes import Dims, Input, Node
from lifecycle.plan.sites import Drawn
from lifecycle.plan.symbolic import Symbol, call, where
from lifecycle.transforms.coordinates import from_luck
from lifecycle.transforms.outputs import with_outputs


def luck_of(site: str) -> str:
    """The input that holds a site's stored luck, which is missing in the cells that have none."""
    return f"<luck of {site}>"


def mean_of(observation: str) -> str:
    return f"<mean of {observation}>"


def _centre(drawn: Drawn) -> Node:
    """One that needs neither an SD nor the size of a sample, which later years lack."""
    family, first = drawn.family, drawn.arguments[0]
    if family and family.is_composition:
        return build.repeat((first / first.sum(drawn.site.axis)).node, drawn.dims)
    if drawn.site.family in ("normal", "lognormal", "lognormal by median"):
        return build.repeat(first.node, drawn.dims)
    return drawn.mean


def replayed(program: Program, stored: Mapping[str, Dims], by_chance: bool = True) -> Program:
    """`program` has `sites`. Without `by_chance`, the other cells give their means. It gains `mean_of` each series."""
    inputs = {name: Input(dims, (), luck_of(name)) for name, dims in stored.items()}

    def rule(_: Node, node: Node) -> Node:
        if not isinstance(node, Drawn):
            return node
        otherwise = node.sampled if by_chance else node.mean
        if (luck := inputs.get(node.site.name)) is None:
            return otherwise
        # A mean is missing where an argument is impossible.
        usable = (1 - call("is_missing", luck)) * (1 - call("is_missing", node.mean))
        return where(usable, from_luck(node, Symbol(luck)), otherwise).node

    def made() -> Program:
        means = {mean_of(name): _centre(observed.drawn) for name, observed in program.observed.items()}
        return with_outputs(program, means, None, inputs.values(), rule)

    return program.derived.get(("replay", frozenset(stored.items()), by_chance), made)
