"""What no estimate can be made from, found before the search so that the message can name the cell."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from lifecycle.analysis.inference.density import term_of
from lifecycle.analysis.inference.estimated import Mask
from lifecycle.analysis.inference.joint import Joint, observed_as
from lifecycle.compiler.chance import RNG_KEY
from lifecycle.engine.kernels import kernel_for, run_kernel
from lifecycle.errors import LifecycleError, listing
from lifecycle.plan import build
from lifecycle.plan.interpreter import evaluate
from lifecycle.plan.nodes import Array, Input, Node
from lifecycle.plan.rewrite import rewrite
from lifecycle.plan.sites import Drawn, at_the_mean
from lifecycle.results.formatting import number
from lifecycle.transforms.tracing import traced


def require_possible(joint: Joint, start: Mapping[str, Array]) -> None:
    for name, data in joint.data.items():
        _require_counts(joint, name, data)
        _require_not_its_own_cause(joint, name)
    _require_no_cycle(joint)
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
    if not _data_reached(joint, name, [root]):
        return
    numbers = np.arange(seen.size).reshape(*seen.shape, 1)
    bits = (numbers >> np.arange(seen.size.bit_length())) & 1 == 1
    halves = np.concatenate([bits, ~bits], axis=-1) & seen[..., None]
    reached = _tracer(joint, [name], halves.shape[-1])({name: halves})[name]
    own = seen & (reached | ~halves).all(axis=-1)
    if own.any():
        message = f"How `{joint.label(name, root.dims, np.argwhere(own)[0])}` is observed depends on that very datum."
        remedy = f"Take `{name}` out of `given`, or wherever else the model reads it in the same step."
        raise LifecycleError("E746", message + _others(own), remedy, joint.observation(name).site.at)


def _require_no_cycle(joint: Joint) -> None:
    """Cells that no other depends on are peeled off, again and again. Only a cycle leaves any."""
    if not (names := feeds_the_model(joint)):
        return
    trace = _tracer(joint, names, 1)
    left = {name: ~np.isnan(joint.data[name])[..., None] for name in names}
    while True:
        fewer = {name: left[name] & reached for name, reached in trace(left).items()}
        if all((fewer[name] == left[name]).all() for name in names):
            break
        left = fewer
    if names := [name for name in names if left[name].any()]:
        drawn = joint.observation(names[0])
        cell = joint.label(names[0], drawn.dims, np.argwhere(left[names[0]][..., 0])[0])
        series = listing(f"`{name}`" for name in names)
        message = f"Cells of {series} are observed through each other's data, as at `{cell}`."
        remedy = (
            "Within a step, let only one of them read the other; or read the step before, with `previous`."
        )
        raise LifecycleError("E746", message, remedy, drawn.site.at)


def _tracer(
    joint: Joint, names: Sequence[str], count: int
) -> Callable[[Mapping[str, Mask]], dict[str, Mask]]:
    """From `count` sets of observed cells, along the last axis, to the data that each set reads within a step."""
    roots = {name: _causes(joint, name) for name in names}
    behind = {name: _data_reached(joint, name, [*roots.values()]) for name in names}
    wanted: dict[str, Node] = {
        f"<reached {source.name}>": source for found in behind.values() for source in found
    }
    inputs = {name: Input(root.dims, (), f"<seed {name}>") for name, root in roots.items()}
    seeds: dict[Node, Node] = {}
    for name, root in roots.items():  # Two series may have the same causes.
        seeds[root] = build.add(seeds.get(root, 0), inputs[name])
    luck = [node for node in joint.plan.nodes() if isinstance(node, Input) and node.name == RNG_KEY]
    plan = traced(joint.plan, seeds, wanted.values(), [*wanted.values(), *luck], wanted, False)
    kernel = kernel_for(plan, [*wanted], [each.name for each in inputs.values()], count, "numpy")

    def trace(cells: Mapping[str, Mask]) -> dict[str, Mask]:
        given = {inputs[name].name: cells[name].astype(float) for name in names}
        found, _ = run_kernel(kernel, plan, [*wanted], joint.values, given)
        return {
            name: np.all([found[f"<reached {source.name}>"] != 0 for source in sources], axis=0)
            & bool(sources)
            for name, sources in behind.items()
        }

    return trace
