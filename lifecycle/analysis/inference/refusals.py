"""What no estimate can be made from, found before the search so that the message can name the cell."""

from collections.abc import Mapping

import numpy as np

from lifecycle.analysis.inference.density import term_of
from lifecycle.analysis.inference.estimated import Mask
from lifecycle.analysis.inference.joint import Joint, observed_as
from lifecycle.compiler.chance import RNG_KEY
from lifecycle.engine.kernels import kernel_for, run_kernel
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.interpreter import evaluate
from lifecycle.plan.nodes import Array, Input, Node
from lifecycle.plan.rewrite import rewrite
from lifecycle.plan.sites import Drawn, at_the_mean
from lifecycle.results.formatting import number
from lifecycle.transforms.tracing import traced

_SEED = "<seed>"


def require_possible(joint: Joint, start: Mapping[str, Array]) -> None:
    for name, data in joint.data.items():
        _require_counts(joint, name, data)
        _require_not_its_own_cause(joint, name)
    for name, unknown in joint.unknowns.items():
        if (wrong := ~np.isfinite(start[term_of(name)])).any():
            drawn, cell = unknown.drawn, tuple(np.argwhere(wrong)[0])
            message = f"At the starting values, `{drawn.site.text}` can give no value for "
            message += f"`{joint.label(drawn.site.owner, drawn.dims, cell)}`{_arguments(joint, drawn, cell)}."
            raise LifecycleError(
                "E746", message, "Mend its arguments there, or start from other values.", drawn.site.at
            )
    for name, data in joint.data.items():
        if (wrong := ~np.isfinite(start[term_of(observed_as(name))])).any():
            drawn, cell = joint.observation(name), tuple(np.argwhere(wrong)[0])
            message = (
                f"`{joint.label(name, drawn.dims, cell)}` is {number(data[cell])}, which `{drawn.site.text}` "
            )
            message += f"cannot give at the starting values{_arguments(joint, drawn, cell)}.{_others(wrong)}"
            remedy = "Start from values at which the model has fish there, or leave that cell missing."
            if data[cell] == 0 and drawn.family and drawn.family.support in ("positive", "simplex", "unit"):
                remedy = "Use a draw that can give 0, such as `negative_binomial`, or leave it missing."
            raise LifecycleError("E746", message, remedy, drawn.site.at)


def _others(wrong: Mask) -> str:
    return f" The same holds for {wrong.sum() - 1} more." if wrong.sum() > 1 else ""


def _arguments(joint: Joint, drawn: Drawn, cell: tuple[int, ...]) -> str:
    own = drawn.operands[2 : -1 if drawn.site.other else None]
    nodes = {f"<argument {place}>": build.repeat(node, drawn.dims) for place, node in enumerate(own)}
    plan = rewrite(joint.plan, at_the_mean, nodes)
    values = evaluate(plan, [plan.equations[name] for name in nodes], joint.values)
    return f": its arguments are {' and '.join(number(array[cell]) for array in values)}" if values else ""


def _require_counts(joint: Joint, name: str, data: Array) -> None:
    drawn, observed = joint.observation(name), joint.program.observed[name]
    if drawn.family is None or not (drawn.family.support == "whole" or drawn.family.is_composition):
        return
    heads = data * drawn.site.scale
    wrong, broken = heads < 0, np.abs(heads - np.round(heads)) > 1e-6
    problem, remedy = "a count cannot be", "Round the counts, or use a continuous draw such as `lognormal`."
    if not drawn.family.is_composition:
        wrong |= broken
    elif not observed.shares_of:
        totals = np.nansum(heads, axis=joint.plan.ordered(drawn.dims).index(drawn.site.axis))
        if totals.max() < 1.05 and broken.any():
            wrong, problem = broken, "is a share and not a count"
            remedy = "Say how many fish were sampled: `multinomial(weights, dimension, size)`."
    if np.any(wrong):
        cell = tuple(np.argwhere(wrong)[0])
        message = (
            f"`{joint.label(name, drawn.dims, cell)}` is {data[cell]:g}, which {problem}.{_others(wrong)}"
        )
        raise LifecycleError("E746", message, remedy, drawn.site.at)


def _causes(joint: Joint, name: str) -> Node:
    """An observation's arguments, but for the size of a sample, which may well be counted from its data."""
    drawn = joint.observation(name)
    size = {"binomial": 0, "multinomial": 1}.get(drawn.site.family)
    parts = [node for place, node in enumerate(drawn.operands[2:]) if place != size]
    return build.repeat(build.add(*(build.reduce("add", p, p.dims - drawn.dims) for p in parts)), drawn.dims)


def _data_reached(joint: Joint, name: str, roots: list[Node]) -> list[Input]:
    """The parameters that give the data all their cells, if the roots reach every one: log(R / S) may depend on S."""
    dims = joint.observation(name).dims
    sources = [source for source in joint.sources(name) if source.dims == dims]
    return sources if set(sources) <= set(joint.plan.reachable(roots)) else []


def feeds_the_model(joint: Joint) -> list[str]:
    """The observed series that some observation depends on."""
    roots = [_causes(joint, name) for name in joint.data]
    return [name for name in joint.data if _data_reached(joint, name, roots)]


def _require_not_its_own_cause(joint: Joint, name: str) -> None:
    """Group testing: a cell that depends on itself is reached from each half of the cells that it is in."""
    root, seen = _causes(joint, name), ~np.isnan(joint.data[name])
    if not (sources := _data_reached(joint, name, [root])):
        return
    numbers = np.arange(seen.size).reshape(*seen.shape, 1)
    bits = (numbers >> np.arange(seen.size.bit_length())) & 1 == 1
    halves = np.concatenate([bits, ~bits], axis=-1) & seen[..., None]
    luck = [node for node in joint.plan.nodes() if isinstance(node, Input) and node.name == RNG_KEY]
    wanted: dict[str, Node] = {f"<reached {source.name}>": source for source in sources}
    plan = traced(joint.plan, {root: Input(root.dims, (), _SEED)}, sources, [*sources, *luck], wanted, False)
    kernel = kernel_for(plan, [*wanted], [_SEED], halves.shape[-1], "numpy")
    reached, _ = run_kernel(kernel, plan, [*wanted], joint.values, {_SEED: halves.astype(float)})
    own = seen & np.all([((found != 0) | ~halves).all(axis=-1) for found in reached.values()], axis=0)
    if own.any():
        message = f"How `{joint.label(name, root.dims, np.argwhere(own)[0])}` is observed depends on that very datum."
        remedy = f"Take `{name}` out of `given`, or wherever else the model reads it in the same step."
        raise LifecycleError("E746", message + _others(own), remedy, joint.observation(name).site.at)
