"""Forward-mode automatic differentiation: Jacobian-vector products. A Jacobian takes one lane for each column."""

from collections.abc import Mapping

from lifecycle.plan import build
from lifecycle.plan.nodes import Input, Lag, Node, Plan, walk
from lifecycle.plan.rewrite import rewrite
from lifecycle.transforms.linearisation import Linearisation, ThroughRounding


def tangent_of(name: str) -> str:
    """The input or the output that holds the change in another."""
    return f"<d {name}>"


def jvp(
    plan: Plan,
    outputs: Mapping[str, Node],
    inputs: Mapping[str, frozenset[str]],
    through_rounding: bool = False,
) -> Plan:
    """Adds `outputs` and their tangents, given a tangent for each of `inputs`, which come with their axes."""
    tangents = {name: Input(dims, (), tangent_of(name)) for name, dims in inputs.items()}
    read = (node for node in walk(outputs.values(), plan.equations.__getitem__) if isinstance(node, Input))
    seeds: dict[Node, Node] = {node: tangents[node.name] for node in read if node.name in tangents}
    lagged: dict[str, Node] = {}

    def lag(node: Lag) -> Node:
        lagged[name := f"<earlier {len(plan.equations)} {node.name}>"] = plan.equations[node.name]
        return build.lag(name, node.dims, node.steps, node.asked)

    changes = (ThroughRounding if through_rounding else Linearisation)(plan, outputs.values(), seeds).forward(
        seeds, lag
    )
    wanted = lagged | {tangent_of(name): node for name, node in outputs.items()}
    found = {
        name: build.repeat(changes.get(node, build.constant(0)), node.dims) for name, node in wanted.items()
    }
    return rewrite(plan, outputs={**outputs, **found}, inputs=tangents.values())
