"""Adding outputs: a Program that also gives values with no name in the graph, such as the total of a flow."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from lifecycle.compiler.program import Program, Variable
from lifecycle.plan.nodes import Check, Input, Node
from lifecycle.plan.rewrite import Rule, rewrite
from lifecycle.quantities import PURE


def with_outputs(
    program: Program,
    nodes: Mapping[str, Node],
    checks: Iterable[Check] | None = None,
    inputs: Iterable[Input] = (),
    rule: Rule | None = None,
    like: Mapping[str, Variable] | None = None,
) -> Program:
    """Each is a pure number with its axes in the Plan's order, unless it is `like` a variable."""
    plan, axes = rewrite(program.plan, rule, nodes, checks, inputs), program.axes
    variables = dict(program.variables)
    for name, node in nodes.items():
        model = (like or {}).get(name) or Variable(tuple(map(axes.name_of, plan.ordered(node.dims))), PURE)
        variables[name] = replace(
            model, dims=tuple(dim for dim in model.dims if axes.axis_of(dim) in node.dims)
        )
    return replace(program, plan=plan, variables=variables)
