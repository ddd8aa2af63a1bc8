"""Parameters that are drawn from their priors, once for each replicate."""

from __future__ import annotations

import math
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from lifecycle.compiler.chance import RNG_KEY
from lifecycle.compiler.program import Program
from lifecycle.engine.binding import Binding
from lifecycle.engine.flags import diagnose
from lifecycle.engine.inputs import Layer
from lifecycle.engine.memory import require_room
from lifecycle.engine.ranges import warn_outside_range
from lifecycle.engine.sweep import Sweep
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn
from lifecycle.model.entries import ParameterSlice
from lifecycle.plan.interpreter import Interpreter
from lifecycle.plan.nodes import FAULT, Array, Input
from lifecycle.results.kinds import REPLICATE
from lifecycle.transforms.outputs import with_outputs


def draw_priors(binding: Binding, program: Program, luck: Array, varied: list[ParameterSlice]) -> None:
    """The draws lie beneath what scenarios and inputs set. A prior that names another parameter sees its draw."""
    if not program.priors:
        remedy = "Give a parameter one, as in `prior: lognormal(35000 cfs, 0.3)`."
        warn(
            LifecycleWarning("W551", f"No parameter of `{binding.model.name}` has a `prior` to draw.", remedy)
        )
    for name in priors_in_order(program):
        parts = [layer.part for layer in binding.layers.get(name, ()) if layer.blank is None] + varied
        if all(part.picks for part in parts if part.parameter == name):
            add_drawn(binding, _drawn(binding, program, name, read_by_prior(program, name), luck))


def priors_in_order(program: Program) -> list[str]:
    """Each after those that it names."""
    reads = {name: set(read_by_prior(program, name)) - {name} for name in program.priors}
    try:
        return [name for name in TopologicalSorter(reads).static_order() if name in reads]
    except CycleError as cycle:
        names = cycle.args[1][:-1]
        message = f"The priors of {listing(f'`{name}`' for name in names)} depend on each other."
        at = program.model.parameters[names[0]].at
        raise LifecycleError("E554", message, "Write a number in place of one of the names.", at) from None


def read_by_prior(program: Program, name: str) -> list[str]:
    """The parameters that it names, directly or through formulas."""
    nodes = program.plan.reachable([program.priors[name].node])
    return sorted({node.name for node in nodes if isinstance(node, Input)} - {RNG_KEY})


def program_of_prior(program: Program, name: str) -> Program:
    """Its equation `RNG_KEY` is a draw, and its only checks are the prior's."""
    prior = program.priors[name]
    return with_outputs(program, {RNG_KEY: prior.node}, prior.checks)


def add_drawn(binding: Binding, layer: Layer, over_scenarios: bool = False) -> None:
    binding.widen(layer.part, layer.axes)
    layers = binding.layers.setdefault(layer.part.parameter, [])
    layers.insert(sum(other not in binding.given for other in layers) * over_scenarios, layer)
    binding.drawn.append(layer)
    warn_outside_range(binding.model, layer, "drawn as")


def _drawn(binding: Binding, program: Program, name: str, reads: list[str], luck: Array) -> Layer:
    prior, whole = program.priors[name], binding.sweep
    used = {
        REPLICATE,
        *(dim for read in reads for layer in binding.layers.get(read, ()) for dim in layer.swept),
    }
    sweep = Sweep({dim: size for dim, size in whole.sizes.items() if dim in used}, whole.labels)
    drawing = program_of_prior(program, name)
    plan = drawing.plan
    shape, narrow = plan.shape(prior.node.dims), replace(binding, sweep=sweep)
    require_room(8.0 * sweep.size * math.prod(shape))
    values, varying = np.empty((*shape, sweep.size)), {RNG_KEY, *filter(binding.is_swept, reads)}
    kernel = Interpreter(plan, [RNG_KEY], varying)
    for start in range(0, sweep.size, kernel.batch):
        cells = slice(start, min(start + kernel.batch, sweep.size))
        status = np.zeros(cells.stop - start, np.uint8)
        inputs = {
            read: narrow.values(read, cells, len(status)) if read in varying else binding.fixed(read)
            for read in reads
        }
        inputs[RNG_KEY] = sweep.take(luck, [REPLICATE], cells)
        kernel(inputs, {RNG_KEY: values[..., cells]}, status)
        if (status & FAULT).any():
            found, *_ = diagnose(drawing, inputs, varying, False, lambda _: "")
            message = found.text.partition(" in every step")[0].rstrip(",.") + "."
            raise LifecycleError("E550", message, f"Mend the prior of `{name}`.", found.at)
    return Layer(
        ParameterSlice(name, name),
        plan.ordered(prior.node.dims),
        values.reshape(*shape, *sweep.shape),
        sweep.dims,
    )
