"""Runs a prepared model for values that have no name in it, such as the total of a flow."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace

from lifecycle.compiler.program import Program, Variable
from lifecycle.engine.prepare import Prepared
from lifecycle.plan.nodes import Node
from lifecycle.quantities import PURE


def probing(prepared: Prepared, nodes: Mapping[str, Node], program: Program | None = None) -> Prepared:
    """The same run, whose outputs are `nodes` of `program`, with their axes in the Plan's order."""
    program = program or prepared.program
    keys = {name: f"?{name}" for name in nodes}
    plan = replace(program.plan, equations={**program.plan.equations, **{keys[n]: nodes[n] for n in nodes}})
    outputs = {
        name: Variable(tuple(map(program.axes.name_of, plan.ordered(node.dims))), PURE)
        for name, node in nodes.items()
    }
    variables = {**program.variables, **{keys[name]: outputs[name] for name in nodes}}
    probe = copy(prepared)
    probe.program = replace(program, plan=plan, variables=variables, kernels={})
    probe.equations, probe.outputs = keys, outputs
    return probe
